"""The moments that a choice of sets is tried against: the present, the worst of late, and what is to come."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from edaemon.control.outlook import shifted
from edaemon.control.site.case import Moment, Moments
from edaemon.control.site.plan_job import SitePlan
from edaemon.control.site.reserve import ReserveRule
from edaemon.control.site.time_spans import TimeSpans
from edaemon.control.site.trials import narrowest
from edaemon.model.demand import Demand
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need, UnitLimits


@dataclass(frozen=True, slots=True, kw_only=True)
class Circumstances:
    """The demand and the renewables at one time, and lately. Nothing in it changes, so a thread may read it."""

    fleet: Fleet
    reserve: ReserveRule
    tolerance: float  # the share of the demand that may be noise
    spans: TimeSpans
    now: float
    demand: Demand
    level_mw: float
    peak_mw: float
    sun: Mapping[int, float]
    mean_sun: Mapping[int, float]  # of those that are measured
    least_sun: Mapping[int, float]
    limits: UnitLimits  # on all but the renewables
    fixed_reserve_mw: float | None  # the forecast's
    soon: Need | None  # the forecast's next period, if that is about to begin
    plan: SitePlan | None

    def moments(self) -> Moments:
        spans, margin_mw = self.spans, self.tolerance * abs(self.peak_mw)
        needed, soon = [self._moment(self.level_mw, self.sun, spans.bridge_s)], self.soon
        if soon:
            sun = {unit: min(mw, soon.limits.get(unit, (0.0, mw))[1]) for unit, mw in self.sun.items()}
            needed.append(self._moment(soon.demand.total_mw, sun, spans.bridge_s, soon))
        worst, nearly_worst = (
            [self._moment(self.peak_mw + mw, self.least_sun, spans.step_s), *needed[1:]]
            for mw in (margin_mw, margin_mw / 2)
        )
        typical = self._moment(self.level_mw, {**self.sun, **self.mean_sun}, spans.step_s)
        return Moments(needed, typical, worst, nearly_worst, cache(self._later))

    def _later(self, locked_s: float) -> list[Moment]:
        """The batteries must last for all of that time."""
        if locked_s <= self.spans.step_s:
            return []
        moments, plan = [self._moment(self.peak_mw, self.least_sun, locked_s)], self.plan
        if plan and self.now < plan.ends[-1]:
            first, last = (plan.index_at(time) for time in (self.now, self.now + locked_s))
            peak = first + int(np.argmax(plan.net_demands[first : last + 1]))
            demand_mw, sizes = float(plan.demands[peak]), {unit: self.fleet.units[unit].p_max for unit in self.sun}
            share = (demand_mw - float(plan.net_demands[peak])) / (sum(sizes.values()) or 1.0)
            moments.append(self._moment(demand_mw, {unit: mw * share for unit, mw in sizes.items()}, locked_s))
        return moments

    def _moment(self, demand_mw: float, sun: Mapping[int, float], battery_s: float, need: Need | None = None) -> Moment:
        limits = narrowest(self.limits, {unit: (-math.inf, mw) for unit, mw in sun.items()})
        if need:
            limits = narrowest(limits, {unit: each for unit, each in need.limits.items() if unit not in sun})
        demand = need.demand if need else shifted(self.demand, demand_mw - self.demand.total_mw)
        return Moment(
            demand,
            limits,
            self.reserve.base_mw(demand_mw, need.reserve_mw if need else self.fixed_reserve_mw),
            battery_s / 3600,
        )
