"""What may be done with each set now, and the moments that a choice of sets is tried against."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edaemon.control.outlook import shifted
from edaemon.control.plant import Conditions
from edaemon.control.policy import Policy
from edaemon.control.site.case import Moment, Moments, SetView
from edaemon.control.site.plan_job import SitePlan
from edaemon.control.site.sets import RETRY_S, Sets
from edaemon.control.site.time_spans import TimeSpans
from edaemon.control.site.trials import narrowest
from edaemon.model.demand import Demand
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import Need, UnitLimits
from edaemon.model.ratings import rating_mw
from edaemon.model.site import Reserve

_UNLOADED = 0.05  # of its rating: this near to its least output, a set has unloaded
_PATIENCE = 2  # intervals beyond its ramp, after which a set counts as unloaded whatever its meter says
_EPSILON_S = 1e-3


class SetViews:
    """For one fleet as it stands."""

    def __init__(self, conditions: Conditions, sets: Sets, policy: Policy, spans: TimeSpans) -> None:
        self.fleet, self.sets, self._conditions, self._policy, self._spans = (
            conditions.fleet,
            sets,
            conditions,
            policy,
            spans,
        )
        kinds: dict[Unit, int] = {}
        self.kinds, self.least_mw = dict[int, int](), dict[int, float]()
        for index, rules in sets.rules.items():
            unit = self.fleet.units[index]
            alike = replace(unit, id="", p_initial=None, commitment=replace(rules, running=True, since_h=0.0))
            self.kinds[index], self.least_mw[index] = kinds.setdefault(alike, len(kinds)), unit.allowed_ranges()[0][0]

    def view(
        self, index: int, now: float, position: float, *, is_measured: bool, is_out: bool, is_free: bool
    ) -> SetView:
        """Unless it `is_free`, something else forbids a stop."""
        record, rules, unit = self.sets.records[index], self.sets.rules[index], self.fleet.units[index]
        phase, calm_s, lasted_s = record.phase, self._spans.calm_s, now - record.since + _EPSILON_S
        is_ours, must_run = self._conditions.dispatchable(index), self._conditions.must_run(index)
        told_s, least_s = now - record.commanded_at + _EPSILON_S, max(3600 * rules.min_up_h, 0.0 if is_out else calm_s)
        costs = [cost for off_h, cost in rules.start_costs if lasted_s >= 3600 * off_h] or [rules.start_costs[0][1]]
        return SetView(
            name=unit.id,
            phase=phase,
            command=record.command,
            kind=self.kinds[index],
            may_start=is_ours and not is_out and (phase != "stopped" or lasted_s >= 3600 * rules.min_down_h),
            may_stop=record.is_on_load and is_ours and is_free and not must_run and lasted_s >= least_s,
            must_run=must_run and is_ours,
            is_out=is_out,
            is_shown=self.sets.is_shown(index, now),
            has_failed=self.sets.has_failed(index, now),
            is_overdue=record.is_overdue,
            failed_at=record.failed_at,
            is_last_choice=not record.is_on_load and now - record.unasked_at < RETRY_S,
            is_suspect=record.has_failed,
            is_rested=phase == "stopped" and lasted_s >= calm_s,
            is_unloaded=record.is_on_load and self._is_unloaded(index, position, told_s, is_measured=is_measured),
            is_lingering=record.command == "stop" and told_s >= self._policy.interval_s,
            hours=record.hours_at(now),
            start_time_h=rules.start_time_h,
            start_cost=costs[-1],
            stop_cost=rules.stop_cost,
            least_mw=self.least_mw[index],
        )

    def _is_unloaded(self, index: int, position: float, told_s: float, *, is_measured: bool) -> bool:
        """With no meter, it is given an interval to get there."""
        unit, interval_s, least_mw = self.fleet.units[index], self._policy.interval_s, self.least_mw[index]
        rate = math.inf if unit.ramp_down is None else unit.ramp_down / 3600
        most_mw = min(
            least_mw + min(_UNLOADED * rating_mw(unit), rate * interval_s),
            max(self.sets.rules[index].stop_mw, least_mw),
        )
        told_s *= self.sets.records[index].command == "unload"
        is_overdue = rate > 0 and told_s >= _PATIENCE * interval_s + (unit.p_max - least_mw) / rate
        return is_overdue or (position <= most_mw + 1e-6 and (is_measured or told_s >= interval_s))


@dataclass(frozen=True, slots=True, kw_only=True)
class Weather:
    """The demand and the renewables at one time, and lately. Nothing in it changes, so a thread may read it."""

    fleet: Fleet
    rule: Reserve
    policy: Policy
    spans: TimeSpans
    now: float
    demand: Demand
    level_mw: float
    peak_mw: float
    sun: Mapping[int, float]
    mean_sun: Mapping[int, float]  # of those that are measured
    least_sun: Mapping[int, float]
    limits: UnitLimits  # on all but the renewables
    reserve_mw: float | None  # the forecast's
    soon: Need | None  # the forecast's next period, if that is about to begin
    plan: SitePlan | None

    def moments(self) -> Moments:
        spans, margin_mw = self.spans, self.policy.follow_tolerance * abs(self.peak_mw)
        needed, soon = [self._moment(self.level_mw, self.sun, spans.bridge_s)], self.soon
        if soon:
            sun = {unit: min(mw, soon.limits.get(unit, (0.0, mw))[1]) for unit, mw in self.sun.items()}
            needed.append(self._moment(soon.demand.total_mw, sun, spans.bridge_s, soon))
        worst, nearly_worst = (
            [self._moment(self.peak_mw + mw, self.least_sun, spans.step_s), *needed[1:]]
            for mw in (margin_mw, margin_mw / 2)
        )
        typical = self._moment(self.level_mw, {**self.sun, **self.mean_sun}, spans.step_s)
        return Moments(needed, typical, worst, nearly_worst, self._later())

    def _later(self) -> list[Moment]:
        rules = [unit.commitment for unit in self.fleet.units if unit.commitment]
        locked_s = 3600 * max((each.min_down_h + each.start_time_h for each in rules), default=0.0)
        if self.plan is None or locked_s <= self.spans.step_s:
            return []
        first, last = (self.plan.index_at(time) for time in (self.now, self.now + locked_s))
        peak = first + int(np.argmax(self.plan.net_demands[first : last + 1]))
        demand_mw, sun_mw = float(self.plan.demands[peak]), float(self.plan.demands[peak] - self.plan.net_demands[peak])
        sizes = {unit: self.fleet.units[unit].p_max for unit in self.sun}
        sun = {unit: mw * sun_mw / (sum(sizes.values()) or 1.0) for unit, mw in sizes.items()}
        return [self._moment(demand_mw, sun, self.spans.step_s)]

    def _moment(self, demand_mw: float, sun: Mapping[int, float], battery_s: float, need: Need | None = None) -> Moment:
        limits = narrowest(self.limits, {unit: (-math.inf, mw) for unit, mw in sun.items()})
        if need:
            limits = narrowest(limits, {unit: each for unit, each in need.limits.items() if unit not in sun})
        demand = need.demand if need else shifted(self.demand, demand_mw - self.demand.total_mw)
        return Moment(
            demand,
            limits,
            base_reserve_mw(self.rule, demand_mw, need.reserve_mw if need else self.reserve_mw),
            battery_s / 3600,
        )


def base_reserve_mw(rule: Reserve, demand_mw: float, given_mw: float | None) -> float:
    """What is needed before the renewables' part."""
    return (rule.mw if given_mw is None else given_mw) + rule.demand_share * demand_mw
