"""Tries a choice of sets against one moment, with the solver that will dispatch them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from edaemon.control.site.case import Case, Moment
from edaemon.curves.piece import Floats
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.outlook import UnitLimits
from edaemon.solve import Costs, as_limits, held_at, limited

_EFFORT = 0.05  # of one dispatch's work budget
_SHORT_WEIGHT = 10.0  # a MW short is as bad as this many too much


class Trial(NamedTuple):
    short_mw: float
    surplus_mw: float
    lack_mw: float  # of reserve
    objective: float  # per hour

    @property
    def misses(self) -> tuple[float, float]:
        """Demand comes before reserve."""
        return round(_SHORT_WEIGHT * self.short_mw + self.surplus_mw, 6), round(self.lack_mw, 6)

    @property
    def covers(self) -> bool:
        return not (self.short_mw or self.lack_mw)


class Trials:
    def __init__(self, case: Case) -> None:
        self._case, self._dispatcher = case, case.future.dispatcher
        self._known: dict[tuple[frozenset[int], int], Trial] = {}

    def covers(self, running: frozenset[int], moments: Iterable[Moment]) -> bool:
        return all(self.run(running, moment).covers for moment in moments)

    def misses(self, running: frozenset[int], moments: Sequence[Moment]) -> tuple[float, float]:
        return max(self.run(running, moment).misses for moment in moments)

    def run(self, running: frozenset[int], moment: Moment) -> Trial:
        if (key := (running, id(moment))) not in self._known:
            self._known[key] = self._run(running, moment)
        return self._known[key]

    def _run(self, running: frozenset[int], moment: Moment) -> Trial:
        case, dispatcher, stopped = self._case, self._dispatcher, frozenset(self._case.sets.keys() - running)
        batteries = {
            unit: clipped(case.ranges[unit], each.limits_mw(moment.battery_h)) for unit, each in case.charges.items()
        }
        ranges = case.future.ranges(running, stopped, is_convex=False)
        limits = as_limits({**moment.limits, **case.ranges, **batteries}, len(case.tops))
        ranges = limited(dispatcher.formulas, ranges, limits)
        held = {unit: mw for unit, mw in case.held.items() if unit not in stopped}
        costs = (held_at(dispatcher.formulas, ranges, held) if held else ranges).costs
        tops = tops_of(case, stopped, {unit: hi for unit, (_, hi) in moment.limits.items() if unit not in case.ranges})

        def solve(costs: Costs) -> Floats:
            return dispatcher.optimise(costs, moment.demand, _EFFORT).outputs

        outputs = solve(costs)
        if case.reserve.can_be_raised and case.reserve.lack_mw(outputs, tops, moment.reserve_mw):
            outputs = case.reserve.raised(solve, costs, outputs, tops, moment.reserve_mw)
        imbalances = dispatcher.problem(costs, moment.demand).route(outputs).imbalances
        short_mw, surplus_mw = (float(np.maximum(way * imbalances, 0.0).sum()) for way in (-1, 1))
        return Trial(
            short_mw * (short_mw > BALANCE_TOLERANCE_MW),
            surplus_mw * (surplus_mw > BALANCE_TOLERANCE_MW),
            case.reserve.lack_mw(outputs, tops, moment.reserve_mw),
            costs.total(outputs)[0],
        )


def tops_of(case: Case, stopped: Iterable[int], lower: Mapping[int, float]) -> list[float]:
    tops = list(case.tops)
    for unit, mw in lower.items():
        tops[unit] = min(tops[unit], mw)
    for unit in stopped:
        tops[unit] = 0.0
    return tops


def clipped(wanted: tuple[float, float], allowed: tuple[float, float]) -> tuple[float, float]:
    """The part of one range that lies in another, or else the nearest end of that."""
    return min(max(wanted[0], allowed[0]), allowed[1]), max(min(wanted[1], allowed[1]), allowed[0])


def narrowest(*limits: UnitLimits) -> dict[int, tuple[float, float]]:
    """Where they leave no output, the upper limit wins."""
    merged: dict[int, tuple[float, float]] = {}
    for each in limits:
        for unit, (lo, hi) in each.items():
            before = merged.get(unit, (-math.inf, math.inf))
            hi = min(hi, before[1])
            merged[unit] = min(max(lo, before[0]), hi), hi
    return merged
