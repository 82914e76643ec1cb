"""The bound on a nonconvex schedule: from prices at once, and from split costs when there is time."""

import math
from functools import cached_property

from edaemon.curves.piece import Floats, Ragged
from edaemon.model.numbers import relative_gap
from edaemon.plan.bound.kernels import compile_split_bound
from edaemon.plan.bound.prices import bound_by_unit, bound_without_ramps
from edaemon.plan.bound.refine import Refinement
from edaemon.plan.bound.relaxation import Relaxation
from edaemon.plan.convex import Candidate
from edaemon.plan.effort import Effort
from edaemon.plan.horizon import Horizon
from edaemon.solve import Costs

_SMALL = 2000  # periods times units
_CLOSED_GAP = 1e-5  # where the split bound stops, unless a gap is asked for
_FIXED_S, _FIXED_FOR_GAP_S = 0.5, 30.0  # the split bound's work without a time limit
_SEARCH_FIRST_S = 10.0  # until then, a cheaper schedule is worth more than a tighter bound
_SEARCH_FIRST_RUNS = 32
_PAUSE_SHARE = 0.6  # of the time that is left when the search pauses
_LAST_SHARE = 0.97  # of a time limit; the rest is for describing the schedule


class Proof:
    """`functions` lie under each unit's cost wherever it can be, in transit too. `prices` are a first guess."""

    def __init__(self, horizon: Horizon, functions: Ragged, prices: Floats, effort: Effort, gap: float | None) -> None:
        self._horizon, self._functions, self._prices, self._effort, self._gap = horizon, functions, prices, effort, gap
        self._may_split = effort.tight_bound and not horizon.dispatcher.losses
        self._relaxation: Relaxation | None = None
        self._priced, self._has_prices = -math.inf, False
        self._paused = False

    @cached_property
    def _refinement(self) -> Refinement:
        return Refinement(self._horizon)

    def ends_search(self, best: Candidate, runs: int) -> bool:
        """Whether the gap asked for is proven. Once in a long search, this takes its time to raise the bound.

        A bound holds for the demand that is served, so it waits for a schedule that serves all of it.
        """
        effort = self._effort
        if not self._may_split or not effort.time_limit_s or best.miss_mwh or runs < _SEARCH_FIRST_RUNS:
            return False
        used = effort.used()
        if not self._paused and (self._gap is not None or used * effort.time_limit_s >= _SEARCH_FIRST_S):
            self._paused = True
            self._raise(best, used + _PAUSE_SHARE * (1 - used))
        return self._gap is not None and self._is_within(best.score, self._gap)

    def finish(self, best: Candidate) -> float:
        self._raise(best, _LAST_SHARE)
        return self._bound()

    def _bound(self) -> float:
        return max(self._priced, self._refinement.bound) if self._relaxation else self._priced

    def _is_within(self, objective: float, gap: float) -> bool:
        return math.isfinite(self._bound()) and relative_gap(objective, min(self._bound(), objective)) <= gap

    def _raise(self, best: Candidate, until: float) -> None:
        """`until` is a fraction of the time limit."""
        horizon, effort = self._horizon, self._effort
        served, objective = horizon.served(best.outputs), horizon.objective(best.outputs)
        if not self._has_prices:
            self._price(best, served)
        goal = _CLOSED_GAP if self._gap is None else self._gap
        if not self._may_split or effort.over(until) or self._is_within(objective, goal):
            return
        if not self._refinement.is_worth(self._left_s(until)):
            return
        if self._relaxation is None:
            with effort.uncounted():
                compile_split_bound()
            self._relaxation = Relaxation(horizon, self._functions, best.outputs, self._prices, served)
        while not self._is_within(objective, goal) and self._refinement.advance(
            self._relaxation, self._priced, objective, self._left_s(until), effort.over
        ):
            if effort.progress and effort.time_limit_s:
                effort.progress(min(effort.used(), 1.0), objective)

    def _price(self, best: Candidate, served: Floats) -> None:
        horizon, effort = self._horizon, self._effort
        bound, self._prices = bound_by_unit(horizon, Costs(self._functions).rough, best, self._prices, served, effort)
        if not best.miss_mwh and horizon.los.size <= _SMALL and best.score - bound > 0.005 * abs(best.score):
            bound = max(bound, bound_without_ramps(horizon, self._functions, effort.over))
        self._priced, self._has_prices = bound, True

    def _left_s(self, until: float) -> float:
        effort = self._effort
        if effort.time_limit_s:
            return (until - effort.used()) * effort.time_limit_s
        return (_FIXED_S if self._gap is None else _FIXED_FOR_GAP_S) * effort.share - self._refinement.spent_s
