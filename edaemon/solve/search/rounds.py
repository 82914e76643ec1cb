"""One round of a search: everything that costs less than a ceiling, fitted finely and merged."""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.curves.fit import fit
from edaemon.curves.fold import MOST_PIECES, Aim, Fold, clip, fold, locate
from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.prices import curves_total, shortlist
from edaemon.solve.search.budget import Budget, Outcome
from edaemon.solve.search.groups import Group, Relaxation, relax
from edaemon.solve.units import Costs

ROUND_WORK = 15_000  # what the Python around a round costs
PIECE_WORK = 20
# Prices on either side of the clearing price, as multiples of allowance / total range.
_PRICE_OFFSETS = np.array([0.0, *(sign * 8.0**k for k in range(1, 4) for sign in (1, -1))])


@dataclass(slots=True)
class Round:
    """One look at everything that costs less than `ceiling`."""

    costs: Costs
    root: Group
    best: Outcome
    ceiling: float
    floor: float = -math.inf  # proven by this round
    fit_error: float = 0.0  # at its answer
    cut_short: bool = False  # by the width

    def run(self, rough: Relaxation, tolerance: float, width: int, budget: Budget) -> None:
        costs = self.costs
        ranges = Ragged(*shortlist(*costs.rough, rough.prices, rough.minima, self.ceiling - rough.bound))
        curves = fit(costs.functions, np.full(costs.count, tolerance), MOST_PIECES, ranges)
        fitted = len(curves.items) if curves else MOST_PIECES
        budget.spend(ROUND_WORK + len(costs.rough.items) + PIECE_WORK * fitted)
        if curves is None:
            return
        fine = relax(curves, self.root)
        if fine is None or fine.bound >= self.ceiling:
            self.floor = self.ceiling
            return
        self.floor = fine.bound
        value, size = costs.total(fine.outputs)
        self.best.offer(fine.outputs, value, size)
        if value < math.inf and not costs.exact:
            error = value - curves_total(*curves, fine.outputs)
            if error > (value - fine.bound) * 0.9:  # the hulls are tight, so merging would add nothing
                self.fit_error = error
                return
        self.ceiling = min(self.ceiling, self.best.value)
        merged = _MergedGroup(curves, self.root, fine, 0.0, self.ceiling - fine.bound, width, budget)
        outputs = np.empty(costs.count)
        least = merged.split(self.root.lo, outputs)
        exact_below = self.ceiling - merged.lost
        self.floor = min(least, exact_below) if merged.lost == math.inf else max(fine.bound, min(least, exact_below))
        self.cut_short = exact_below < min(least, self.ceiling)
        if least < math.inf:
            value, size = costs.total(outputs)
            self.best.offer(outputs, value, size)
            self.fit_error = value - least if least < self.ceiling and value < math.inf else 0.0


class _MergedGroup:
    """A group's pruned merge. It is exact up to the allowance less `lost`."""

    def __init__(
        self,
        curves: Ragged,
        group: Group,
        relaxed: Relaxation,
        outside_price: float,
        allowance: float,
        width: int,
        budget: Budget,
    ) -> None:
        price = relaxed.group_prices[group]
        self._unit_count = len(curves.starts) - 1
        self._children = [
            _MergedGroup(curves, child, relaxed, price, allowance, width, budget) for child in group.children
        ]
        self.lost: float = max((child.lost for child in self._children), default=0.0)
        self._fold: Fold | None = None
        terms = group.units
        if self._children:
            if not all(child._fold for child in self._children):
                return
            clipped = [
                clip(merged._fold.merged, child.lo, child.hi)
                for merged, child in zip(self._children, group.children, strict=True)
                if merged._fold
            ]
            if not all(map(len, clipped)):
                return
            curves = curves.followed_by(Ragged.of(clipped))
            terms = np.concatenate([terms, self._unit_count + np.arange(len(clipped))])
        widths = curves.items["hi"][curves.starts[terms + 1] - 1] - curves.items["lo"][curves.starts[terms]]
        prices = price + _PRICE_OFFSETS * (allowance / max(float(widths.sum()), 1e-6))
        ceiling = relaxed.group_bounds[group] + allowance
        aim = Aim(group.lo, group.hi, outside_price, ceiling, prices)
        self._fold = fold(curves, terms[np.argsort(widths, kind="stable")], aim, width, budget.left / 2)
        budget.spend(self._fold.work + ROUND_WORK * (1.5 if self._children or outside_price else 0.5))
        self.lost = max(self.lost, ceiling - self._fold.exact_below)

    def split(self, total: float, outputs: Floats) -> float:
        """Write the members' outputs at this total and return their fitted cost; infinite if it was pruned."""
        index = locate(self._fold.merged, total) if self._fold else -1
        if self._fold is None or index < 0:
            return math.inf
        parts, order = self._fold.split(np.array([index]), np.array([total]))[0], self._fold.order
        own = order < self._unit_count
        outputs[order[own]] = parts[own]
        for term, part in zip(order[~own], parts[~own], strict=True):
            if self._children[term - self._unit_count].split(float(part), outputs) == math.inf:
                return math.inf
        piece = self._fold.merged[index]
        u = total - piece["lo"]
        return float(piece["value"] + u * (piece["slope"] + u * piece["curvature"]))
