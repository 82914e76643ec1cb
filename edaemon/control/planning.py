"""When to plan, from what, and what the plan in force asks of the next setpoints."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edaemon.control.conditions import Conditions
from edaemon.control.forecast import Expectations, Forecast
from edaemon.control.headroom import LOOK_AHEAD_H, ForecastError, Prospect
from edaemon.control.messages import Rejected
from edaemon.control.policy import Policy
from edaemon.control.steering import Waypoint
from edaemon.curves.piece import Floats
from edaemon.model.demand import Demand
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.outlook import Need, UnitLimits
from edaemon.model.times import iso, parse_time
from edaemon.solve import Dispatcher, as_limits, loss_shares

_WARM_SHARE = 0.1  # of the usual work, for a plan that starts from the last one
_RETRY_S = 60.0
_CHANGE_GAP_S = 5.0  # between plans for changed limits or prices, which some plants report every second


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    start: float
    ends: Floats  # of the periods
    demands: Floats
    imbalances: Floats
    outputs: Floats  # by period and unit
    body: dict[str, Any] | bytes  # the schedule's JSON form, or that already encoded


def plan_from_schedule(fleet: Fleet, schedule: dict[str, Any], body: bytes) -> Plan | None:
    """None unless the schedule is for these units."""
    periods, ids = schedule["periods"], [unit.id for unit in fleet.units]
    if periods[0]["units"].keys() != set(ids):
        return None
    starts = np.array([parse_time(period["start"]) for period in periods], float)
    minutes, demands, imbalances = (
        np.array([period[key] for period in periods], float) for key in ("minutes", "demand_mw", "imbalance_mw")
    )
    outputs = np.array([[period["units"][name]["mw"] for name in ids] for period in periods], float)
    return Plan(float(starts[0]), starts + 60 * minutes, demands, imbalances, outputs, body)


@dataclass(frozen=True, slots=True)
class PlanJob:
    """All that a plan depends on, so that it can be worked out in another process."""

    fleet: Fleet
    policy: Policy
    now: float
    needs: list[Need]
    positions: Floats
    earlier: Floats | None
    share: float
    seed: int

    def run(self) -> Plan:
        from edaemon.plan import Effort, plan

        dispatcher = Dispatcher(self.fleet, self.policy.goal, self.policy.emission_price)
        effort = Effort(self.policy.time_limit_s, self.seed, self.share)
        schedule = plan(dispatcher, self.needs, self.positions, effort, self.earlier)
        outputs = [[unit.mw for unit in period.dispatch.units.values()] for period in schedule.periods]
        demands = np.array([need.demand.total_mw for need in self.needs])
        imbalances = np.array([period.dispatch.imbalance_mw for period in schedule.periods])
        return Plan(
            self.needs[0].start or 0.0, _ends(self.needs), demands, imbalances, np.array(outputs), schedule.to_dict()
        )


class Planning:
    def __init__(self, expectations: Expectations, conditions: Conditions, policy: Policy) -> None:
        self.expectations, self._conditions, self._policy = expectations, conditions, policy
        self.plan: Plan | None = None
        self.failure: str | None = None
        self._error = ForecastError(policy.interval_s)
        self._due, self._count, self._is_news = -math.inf, 0, False
        self._calm_from = -math.inf
        self._limited: set[int] = set()  # the units that the forecast has limits for
        self._changed: dict[int, int] = {}  # units that the plan is wrong about, and the jobs begun before each changed

    @property
    def forecast_payload(self) -> bytes:
        return self.expectations.forecast.payload if self.expectations.forecast else b""

    def accept(self, forecast: Forecast, now: float | None) -> None:
        """Raises Rejected, having changed nothing."""
        known = self.expectations.forecast
        if now is not None and forecast.end <= now:
            raise Rejected("stale", f"the forecast ended at {iso(forecast.end)}")
        if known and known.ts is not None and forecast.ts is not None and forecast.ts < known.ts:
            raise Rejected("late", f"ts {iso(forecast.ts)} is before that of the forecast in force, {iso(known.ts)}")
        if forecast != known:
            self._due, self._is_news = -math.inf, True
            self._error.restart()
        self.expectations.forecast = forecast
        self._limited = {unit for need in forecast.needs for unit in need.limits}

    def withdraw(self) -> None:
        """The forecast has been cleared."""
        if self.expectations.forecast:
            self.expectations.forecast, self._due, self._limited = None, -math.inf, set()

    def outdate(self, *units: int) -> None:
        """The fleet has changed. The plan in force goes on steering until the next one is ready."""
        self._due, self._is_news = min(self._due, self._calm_from), True
        self._changed |= dict.fromkeys(units, self._count)

    def discard(self) -> None:
        self.plan, self._due = None, -math.inf

    def limits_at(self, time: float) -> UnitLimits:
        return self._conditions.binding(self.expectations.limits_at(time))

    def is_due(self, now: float) -> bool:
        return now >= self._due - 1e-3 or (self.plan is not None and now >= self.plan.ends[-1])

    def job(self, now: float, positions_at: Callable[[float], Floats]) -> PlanJob | None:
        """Call when a plan is due. None if nothing is expected, and then no plan is in force."""
        policy, news = self._policy, self._is_news
        needs = self.expectations.ahead(now, policy.horizon_h * 3600, policy.interval_s)
        self._due, self._is_news = now + policy.roll_every_s, False
        if not needs or (self.plan and now >= self.plan.ends[-1]):
            self.plan = self.failure = None
        if not needs:
            return None
        if news and self.plan and policy.clock == "wall":
            self._calm_from = now + _CHANGE_GAP_S
        needs = [_shifted(need, self._error.expected_mw(need.start or now)) for need in needs]
        needs = [replace(need, limits=self._conditions.binding(need.limits)) for need in needs]
        earlier, share = None, 1.0
        if self.plan:
            ends = _ends(needs)
            earlier = np.column_stack([np.interp(ends, self.plan.ends, column) for column in self.plan.outputs.T])
            share = 1.0 if news else _WARM_SHARE
        self._count += 1
        positions = positions_at(needs[0].start or now)
        return PlanJob(self._conditions.fleet, policy, now, needs, positions, earlier, share, self._count)

    def adopt(self, plan: Plan) -> None:
        self.plan, self.failure = plan, None
        self._changed = {unit: count for unit, count in self._changed.items() if count == self._count}

    def fail(self, cause: str, now: float) -> None:
        kept = "the old plan is kept" if self.plan else "there is no plan"
        self.failure, self._due = f"planning failed, so {kept}: {cause}", min(self._due, now + _RETRY_S)

    def note_demand(self, now: float, demand_mw: float) -> None:
        if self.plan and (expected := self.expectations.demand_at(now)) is not None:
            self._error.note(now, self._error_mw(now, demand_mw, expected))

    def _error_mw(self, now: float, demand_mw: float, expected: float) -> float:
        """A forecast may mean steps or slopes, so any demand between the two readings of it is no error."""
        stepped = (self.expectations.at(now) or (None,))[0]
        return demand_mw - sorted((demand_mw, expected, stepped.demand.total_mw if stepped else expected))[1]

    def prospect(self, now: float, demand_mw: float) -> Prospect | None:
        """How demand may move over the coming intervals. None unless the forecast is off, or limits change."""
        expectations, interval_s = self.expectations, self._policy.interval_s
        if self.plan is None or (expected := expectations.demand_at(now)) is None:
            return None
        error, unit_count = self._error_mw(now, demand_mw, expected), self.plan.outputs.shape[1]
        steps = max(1, round(LOOK_AHEAD_H * 3600 / interval_s))
        times = now + interval_s * np.unique(np.linspace(1, steps, min(steps, 12)).round())
        known = [(time, mw - expected) for time in times.tolist() if (mw := expectations.demand_at(time)) is not None]
        if not known:
            return None
        times, changes = np.array(known).T
        hours = (times - now) / 3600
        margins = self._error.margin_mw(hours)
        ahead = [self.limits_at(time) for time in times]
        if max(abs(error), margins.max()) <= BALANCE_TOLERANCE_MW and ahead == [self.limits_at(now)] * len(ahead):
            return None
        unlimited = np.full(unit_count, -math.inf), np.full(unit_count, math.inf)
        limits = np.array([as_limits(each, unit_count) or unlimited for each in ahead])
        return Prospect(hours, changes - margins, changes + margins, limits[:, 0], limits[:, 1])

    def waypoint(self, reach_by: float) -> Waypoint | None:
        """What the plan wants next after this time."""
        plan = self.plan
        if plan is None or reach_by <= plan.start - (plan.ends[0] - plan.start) or reach_by > plan.ends[-1] + 1e-3:
            return None
        index = int(np.searchsorted(plan.ends, reach_by + 1e-3))
        if index == len(plan.ends):  # the last period leads nowhere
            return Waypoint(plan.outputs[-1], math.inf, np.zeros(plan.outputs.shape[1], bool))
        outputs, after = plan.outputs[index], plan.outputs[min(index + 1, len(plan.ends) - 1)]
        # A plan made while a unit was off has it at zero too, and that is no reason to unload it.
        outage_ahead = np.zeros(len(outputs), bool)
        outage_ahead[list(self._limited - self._changed.keys())] = True
        falling = outage_ahead & ((outputs == 0) | (after < outputs))
        return Waypoint(outputs, (float(plan.ends[index]) - reach_by) / 3600, falling)


def _shifted(need: Need, mw: float) -> Need:
    if mw == 0:
        return need
    by_area = np.array(need.demand.by_area_mw)
    return replace(
        need, demand=Demand(need.demand.total_mw + mw, tuple((by_area + mw * loss_shares(by_area)).tolist()))
    )


def _ends(needs: list[Need]) -> Floats:
    return np.array([(need.start or 0.0) + need.minutes * 60 for need in needs])
