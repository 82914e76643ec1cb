"""One period's dispatch on the nodes: for every node of every unit, the least total cost with the unit there.

The units are merged in pairs, and those in pairs, up to the whole fleet. Then, on the way back down, each group
gets the least cost of all the units outside it. That takes three merges for each unit.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.plan.bound.grid import Nodes
from edaemon.plan.bound.kernels import MERGE, run_merges


class _Stretch(NamedTuple):
    """Where the least costs of some units are kept, for each total of their node numbers from lo to hi."""

    start: int
    lo: int
    hi: int

    @property
    def size(self) -> int:
        return self.hi - self.lo + 1


class _Group(NamedTuple):
    stretch: _Stretch  # only the totals that the other units can make up to the demand
    lo: int  # of all its totals
    hi: int
    halves: tuple[int, ...] = ()


class PeriodProblem:
    """The outputs add up to `total` steps. So their node numbers add up to the whole number below it, or the next."""

    def __init__(self, nodes: Nodes, total: float) -> None:
        self._below, self._count = math.floor(total), len(nodes.firsts)
        self._chance_above = total - self._below
        self._size, self._merges = len(nodes.costs), list[tuple[int, ...]]()
        ranges = zip(nodes.starts.tolist(), nodes.firsts.tolist(), nodes.sizes.tolist(), strict=False)
        stretches = [_Stretch(start, first, first + size - 1) for start, first, size in ranges]
        # With an empty group, even a single unit has something to be merged with.
        groups = [_Group(each, each.lo, each.hi) for each in (*stretches, self._reserved(0, 0))]
        self._join(groups)
        self._fleet, upward = groups[-1].stretch, len(self._merges)
        # What lies outside a group is kept by minus the group's total, so that going down is a merge too.
        self._charges = self._reserved(-self._below - 1, -self._below)
        outside = {len(groups) - 1: self._charges}
        for k in range(len(groups) - 1, self._count, -1):
            for own, other in (groups[k].halves, groups[k].halves[::-1]):
                wanted = groups[own].stretch
                outside[own] = self._merged(outside[k], groups[other].stretch, -wanted.hi, -wanted.lo)
        self._others = np.concatenate([outside[i].start + np.arange(outside[i].size)[::-1] for i in range(self._count)])
        self._upward, self._downward = np.split(np.array(self._merges, MERGE), [upward])
        self._merges.clear()

    def _join(self, groups: list[_Group]) -> None:
        """Add groups, each of the two narrowest that are left, until one holds the whole fleet."""
        least, most = sum(group.lo for group in groups), sum(group.hi for group in groups)
        left = sorted((group.stretch.size, k) for k, group in enumerate(groups))
        while len(left) > 1:
            halves = heapq.heappop(left)[1], heapq.heappop(left)[1]
            a, b = (groups[k] for k in halves)
            lo, hi = a.lo + b.lo, a.hi + b.hi
            stretch = self._merged(a.stretch, b.stretch, *self._useful(lo, hi, least, most, whole=not left))
            heapq.heappush(left, (stretch.size, len(groups)))
            groups.append(_Group(stretch, lo, hi, halves))

    def _useful(self, lo: int, hi: int, least: int, most: int, *, whole: bool) -> tuple[int, int]:
        first, last = self._below - (most - hi), self._below + 1 - (least - lo)
        return (first, last) if whole else (max(lo, first), min(hi, last))

    def _reserved(self, lo: int, hi: int) -> _Stretch:
        stretch = _Stretch(self._size, lo, max(lo, hi))
        self._size += stretch.size
        return stretch

    def _merged(self, a: _Stretch, b: _Stretch, lo: int, hi: int) -> _Stretch:
        out = self._reserved(lo, hi)
        a, b = (a, b) if a.size <= b.size else (b, a)
        self._merges.append((a.start, a.size, b.start, b.size, out.start, out.size, lo - a.lo - b.lo))
        return out

    def least_totals(self, costs: Floats) -> tuple[Floats, float]:
        """Of costs that are nowhere negative; and the mean charge that the totals include.

        The cheaper of the two sums is charged the difference, so that nothing is gained by serving less or more.
        """
        values = np.zeros(self._size, np.float32)
        values[: len(costs)] = costs
        run_merges(values, self._upward)
        below, above = values[self._fleet.start : self._fleet.start + 2].tolist()
        difference = above - below if math.isfinite(above - below) else 0.0
        charges = values[self._charges.start : self._charges.start + 2]
        charges[:] = max(-difference, 0.0), max(difference, 0.0)
        run_merges(values, self._downward)
        charge = self._chance_above * float(charges[0]) + (1 - self._chance_above) * float(charges[1])
        # Single precision is twice as fast. No term is negative, so each rounding adds at most a known share.
        rounding = (self._count + 3) * float(np.finfo(np.float32).eps)
        return (values[: len(costs)] + values[self._others]).astype(np.float64) * (1 - rounding), charge
