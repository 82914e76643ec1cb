"""When to plan, from what, and what the plan in force asks of the next setpoints."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edaemon.control.forecast import Expectations, Forecast
from edaemon.control.headroom import LOOK_AHEAD_H, ForecastError, Prospect
from edaemon.control.messages import Rejected
from edaemon.control.policy import Policy
from edaemon.control.steering import Waypoint
from edaemon.curves.piece import Floats
from edaemon.model.demand import Demand
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.outlook import Need
from edaemon.model.times import iso
from edaemon.plan.effort import Effort
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.freedom import as_limits
from edaemon.solve.problem import loss_shares

_WARM_SHARE = 0.1  # of the usual work, for a plan that starts from the last one
_RETRY_S = 60.0


@dataclass(frozen=True, slots=True)
class Plan:
    start: float
    ends: Floats  # of the periods
    outputs: Floats  # by period and unit
    body: dict[str, Any] | bytes  # the schedule's JSON form, or that already encoded


@dataclass(frozen=True, slots=True)
class PlanJob:
    """All that a plan depends on, so that it can be worked out in another process."""

    now: float
    needs: list[Need]
    positions: Floats
    earlier: Floats | None
    share: float
    seed: int
    time_limit_s: float | None

    def run(self, dispatcher: Dispatcher, cores: int) -> Plan:
        from edaemon.plan.planner import plan

        effort = Effort(self.time_limit_s, self.seed, self.share, cores)
        schedule = plan(dispatcher, self.needs, self.positions, effort, self.earlier)
        outputs = [[unit.mw for unit in period.dispatch.units.values()] for period in schedule.periods]
        return Plan(self.needs[0].start or 0.0, _ends(self.needs), np.array(outputs), schedule.to_dict())


class Planning:
    def __init__(self, expectations: Expectations, policy: Policy) -> None:
        self.expectations, self._policy = expectations, policy
        self.plan: Plan | None = None
        self.failure: str | None = None
        self._error = ForecastError(policy.interval_s)
        self._due, self._count, self._is_news = -math.inf, 0, False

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

    def withdraw(self) -> None:
        """The forecast has been cleared."""
        if self.expectations.forecast:
            self.expectations.forecast, self._due = None, -math.inf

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
        needs = [_shifted(need, self._error.expected_mw(need.start or now)) for need in needs]
        earlier, share = None, 1.0
        if self.plan:
            ends = _ends(needs)
            earlier = np.column_stack([np.interp(ends, self.plan.ends, column) for column in self.plan.outputs.T])
            share = 1.0 if news else _WARM_SHARE
        self._count += 1
        return PlanJob(
            now, needs, positions_at(needs[0].start or now), earlier, share, self._count, policy.time_limit_s
        )

    def adopt(self, plan: Plan) -> None:
        self.plan, self.failure = plan, None

    def fail(self, cause: str, now: float) -> None:
        kept = "the old plan is kept" if self.plan else "there is no plan"
        self.failure, self._due = f"planning failed, so {kept}: {cause}", min(self._due, now + _RETRY_S)

    def prospect(self, now: float, demand_mw: float, unit_count: int) -> Prospect | None:
        """How demand may move over the coming intervals. None unless the forecast is off, or limits change."""
        expectations, interval_s = self.expectations, self._policy.interval_s
        if self.plan is None or (expected := expectations.demand_at(now)) is None:
            return None
        # A forecast may mean steps or slopes, so any demand between the two readings of it is no error.
        stepped = (expectations.at(now) or (None,))[0]
        error = demand_mw - sorted((demand_mw, expected, stepped.demand.total_mw if stepped else expected))[1]
        self._error.note(now, error)
        steps = max(1, round(LOOK_AHEAD_H * 3600 / interval_s))
        times = now + interval_s * np.unique(np.linspace(1, steps, min(steps, 12)).round())
        known = [(time, mw - expected) for time in times.tolist() if (mw := expectations.demand_at(time)) is not None]
        if not known:
            return None
        times, changes = np.array(known).T
        hours = (times - now) / 3600
        margins = self._error.margin_mw(hours)
        ahead = [expectations.limits_at(time) for time in times]
        if max(abs(error), margins.max()) <= BALANCE_TOLERANCE_MW and ahead == [expectations.limits_at(now)] * len(
            ahead
        ):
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
        return Waypoint(outputs, (float(plan.ends[index]) - reach_by) / 3600, (outputs == 0) | (after < outputs))


def _shifted(need: Need, mw: float) -> Need:
    if mw == 0:
        return need
    by_area = np.array(need.demand.by_area_mw)
    return replace(
        need, demand=Demand(need.demand.total_mw + mw, tuple((by_area + mw * loss_shares(by_area)).tolist()))
    )


def _ends(needs: list[Need]) -> Floats:
    return np.array([(need.start or 0.0) + need.minutes * 60 for need in needs])
