"""A bound from splitting each unit's cost in each period between two easier problems.

One part goes to the unit's path, which keeps its ramps and ignores the demand. The rest goes to the period's
dispatch, which meets the demand and ignores the ramps. For any split, the sum of all those optima is a bound.

Both problems are solved on a grid, and the result is still a proof. Take any real schedule, and round each output
at random to one of the two nodes around it, with chances that keep its mean. The nodes' costs are set so that the
mean cost is then no more than the real one (grid.py). That mean depends only on each output's own chances, so the
paths and the periods may each tie the roundings together in their own way:

- A path adds one random fraction of a step to all of its outputs, and rounds down. Then no change exceeds its
  ramp, rounded up to whole steps.
- A period adds one random fraction to the running sums of its outputs, and rounds those down. Then the total
  is one of the two whole numbers of steps around the demand, and its mean is the demand.

So every rounded path and dispatch is one that its problem allows, and costs at least that problem's optimum. So
does the mean. Nothing need lie on the grid: ramps, limits, zones and demands that miss it only loosen the bound.

A sweep improves the split, period by period. It gives the dispatch each unit's cost with its best past and
future, finds the least total for each node, and hands each path back an equal share of that. The dispatch is left
with its cost less the mean of some least totals, which cannot be negative. So after a whole sweep, whatever split
it began from, the bound is the sum of the paths' optima, less the charges that the totals include (period.py).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from edaemon.curves.piece import Floats, Ints
from edaemon.plan.bound.grid import Nodes, in_steps, nodes_under, resampled
from edaemon.plan.bound.kernels import sliding_minima
from edaemon.plan.bound.period import PeriodProblem
from edaemon.plan.bound.relaxation import Relaxation

# Before each round, the split is carried on by a share of its last change. That takes a third of the rounds.
# The share grows from zero, and does so anew whenever the bound falls: on a long horizon it can overshoot without end.
_MOST_MOMENTUM, _MOMENTUM_ROUNDS = 0.9, 10


class InterruptedSweepError(Exception):
    """The work was stopped, or no dispatch on the nodes is left. The split is of no more use."""


class Split:
    """On one grid. It begins from `coarser`, whose step is twice as long, or else with all costs in the paths."""

    def __init__(
        self, relaxation: Relaxation, step_mw: float, stop: Callable[[], bool], coarser: "Split | None" = None
    ) -> None:
        self.step_mw, self._constant = step_mw, relaxation.constant
        self._up, self._down = (np.ceil(in_steps(mw, step_mw)).astype(np.int64) for mw in relaxation.ramps)
        self._nodes: list[Nodes] = []
        self._periods: list[PeriodProblem] = []
        self._path_costs: list[Floats] = []
        for t, total in enumerate(in_steps(relaxation.totals, step_mw).tolist()):
            if stop():
                raise InterruptedSweepError
            nodes = nodes_under(relaxation.curves(t), step_mw)
            self._nodes.append(nodes)
            self._periods.append(PeriodProblem(nodes, total))
            self._path_costs.append(
                resampled(coarser._path_costs[t], coarser._nodes[t], nodes) if coarser else nodes.costs
            )
        self._earlier_costs, self._rounds, self._bound = list(self._path_costs), 0, -math.inf
        # For each node, the least cost of the unit's path on the side that the last sweep came from.
        self._beyond = [np.empty(0)] * len(self._nodes)

    def improve(self, stop: Callable[[], bool]) -> float:
        """One round, of a sweep each way. Returns the bound that it proves."""
        forward = range(len(self._nodes))
        momentum = min(max(self._rounds - 1, 0) / (self._rounds + _MOMENTUM_ROUNDS), _MOST_MOMENTUM)
        for t in forward:
            now, earlier = self._path_costs[t], self._earlier_costs[t]
            change = np.subtract(now, earlier, out=np.zeros_like(now), where=np.isfinite(now) & np.isfinite(earlier))
            self._path_costs[t], self._earlier_costs[t] = now + momentum * change, now
        self._sweep(forward[::-1], stop, splitting=False)
        bound = max(self._sweep(order, stop, splitting=True) for order in (forward, forward[::-1]))
        self._rounds, self._bound = self._rounds + 1 if bound >= self._bound else 0, bound
        return bound

    def _sweep(self, order: Sequence[int], stop: Callable[[], bool], *, splitting: bool) -> float:
        """Find each unit's best path up to each node. The result is a bound only if `splitting`."""
        last, paths, charges = None, np.empty(0), 0.0
        for t in order:
            if stop():
                raise InterruptedSweepError
            before = np.zeros_like(self._nodes[t].costs) if last is None else self._within_reach(paths, last, t)
            if splitting:
                charges += self._split(t, before + self._beyond[t])
            last, paths, self._beyond[t] = t, before + self._path_costs[t], before
        return float(self._nodes[order[-1]].minima(paths).sum()) - charges + self._constant

    def _within_reach(self, values: Floats, source: int, t: int) -> Floats:
        """For each node of period t, the least value at the nodes of a neighbouring period that ramps join it to."""
        theirs, own = self._nodes[source], self._nodes[t]
        lower, higher = (self._up[t], self._down[t]) if source < t else (self._down[source], self._up[source])
        offsets: Ints = own.firsts - theirs.firsts
        least, queue = np.empty_like(own.costs), np.empty(len(values), np.int64)
        sliding_minima(values, theirs.starts, offsets - lower, offsets + higher, least, own.starts, queue)
        return least

    def _split(self, t: int, elsewhere: Floats) -> float:
        """`elsewhere` is the least cost of the rest of the unit's path, for each node. Returns the period's charge."""
        nodes, sizes = self._nodes[t], self._nodes[t].sizes
        costs = nodes.costs + elsewhere
        minima = nodes.minima(costs)
        if not math.isfinite(minima.sum()):
            raise InterruptedSweepError
        floors = minima.repeat(sizes)
        totals, charge = self._periods[t].least_totals(costs - floors)
        possible = np.isfinite(totals)
        if not possible.any():
            raise InterruptedSweepError
        free = sizes > 1
        shares = (free / max(1, int(free.sum()))).repeat(sizes)
        with np.errstate(invalid="ignore"):  # only at nodes that are not possible
            self._path_costs[t] = np.where(possible, floors + shares * totals - elsewhere, math.inf)
        return charge
