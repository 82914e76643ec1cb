"""When to plan, from what, and what the plan in force asks of the next setpoints."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edaemon.control.clock import CLOCKS
from edaemon.control.inputs import Forecast
from edaemon.control.outlook.bias import ForecastBias
from edaemon.control.outlook.expected import ExpectedDemand
from edaemon.control.outlook.plan_job import Plan, PlanJob, period_ends
from edaemon.control.plant import Conditions
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.control.steering import DemandOutlook, PlanTarget
from edaemon.curves.piece import Floats
from edaemon.model.demand import Demand
from edaemon.model.fleet import Unit
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.outlook import UnitLimits
from edaemon.model.readable import zoned_time
from edaemon.model.times import iso
from edaemon.solve import as_limits, loss_shares

_WARM_SHARE = 0.1  # of the usual work, for a plan that starts from the last one
_RETRY_S = 60.0
_DRIFT = 0.05  # of a unit's rating
_LOOK_AHEAD_H = 1.0


class Planning:
    def __init__(self, expected_demand: ExpectedDemand, conditions: Conditions, policy: Policy) -> None:
        self.expected_demand, self._conditions, self._policy = expected_demand, conditions, policy
        self.plan: Plan | None = None
        self.failure: str | None = None
        self._bias = ForecastBias(policy.interval_s)
        self._due, self._count, self._has_changed = -math.inf, 0, False
        self._next_allowed = -math.inf
        self._planned_for: dict[int, tuple[bool, float, float]] = {}  # each unit as it last outdated the plan
        self._limited: set[int] = set()  # the units that the forecast has limits for
        self._changed: dict[int, int] = {}  # units that the plan is wrong about, and the jobs begun before each changed

    @property
    def forecast_payload(self) -> bytes:
        return self.expected_demand.forecast.payload if self.expected_demand.forecast else b""

    def accept(self, forecast: Forecast, now: float | None) -> None:
        """Raises Rejected, having changed nothing."""
        known = self.expected_demand.forecast
        if now is not None and forecast.end <= now:
            raise Rejected(
                "stale", f"the forecast ended at {zoned_time(forecast.end, self._policy.zone)}; send a newer one"
            )
        if known and known.ts is not None and forecast.ts is not None and forecast.ts < known.ts:
            raise Rejected("late", f"ts {iso(forecast.ts)} is before that of the forecast in force, {iso(known.ts)}")
        if forecast != known:
            self._due, self._has_changed = -math.inf, True
            self._bias.restart()
        self.expected_demand.forecast = forecast
        self._limited = {unit for need in forecast.needs for unit in need.limits}

    def withdraw(self) -> None:
        """The forecast has been cleared."""
        if self.expected_demand.forecast:
            self.expected_demand.forecast, self._due, self._limited = None, -math.inf, set()

    def outdate(self, *units: int) -> None:
        """The fleet has changed. The plan in force goes on steering until the next one is ready."""
        self._due, self._has_changed = min(self._due, self._next_allowed), True
        self._changed |= dict.fromkeys(units, self._count)

    def note_unit(self, index: int, unit: Unit, rating: float) -> None:
        """A limit that only drifts is no reason to plan again."""
        known, standing = self._planned_for.get(index), (unit.available, unit.p_min, unit.p_max)
        if (
            known is None
            or known[0] != unit.available
            or max(abs(known[1] - unit.p_min), abs(known[2] - unit.p_max)) > _DRIFT * rating
        ):
            self._planned_for[index] = standing
            self.outdate(index)

    def discard(self) -> None:
        self.plan, self._due = None, -math.inf

    def limits_at(self, time: float) -> UnitLimits:
        return self._conditions.binding(self.expected_demand.limits_at(time))

    def is_due(self, now: float) -> bool:
        return now >= self._due - 1e-3 or (self.plan is not None and now >= self.plan.ends[-1])

    def job(self, now: float, positions_at: Callable[[float], Floats], renewables: UnitLimits) -> PlanJob | None:
        """Call when a plan is due. None if nothing is expected, and then no plan is in force.

        `renewables` are what those have now. That is taken to last, wherever the forecast says nothing of them.
        """
        policy, has_changed = self._policy, self._has_changed
        needs = self.expected_demand.ahead(now, policy.horizon_h * 3600, policy.interval_s)
        self._due, self._has_changed = now + policy.roll_every_s, False
        if not needs or (self.plan and now >= self.plan.ends[-1]):
            self.plan = self.failure = None
        if not needs:
            return None
        if has_changed and self.plan:
            self._next_allowed = now + CLOCKS[policy.clock].replan_gap_s
        needs = [
            replace(need, demand=shifted(need.demand, self._bias.expected_mw(need.start or now))) for need in needs
        ]
        needs = [replace(need, limits=self._conditions.binding({**renewables, **need.limits})) for need in needs]
        earlier, share = None, 1.0
        if self.plan:
            ends = period_ends(needs)
            earlier = np.column_stack([np.interp(ends, self.plan.ends, column) for column in self.plan.outputs.T])
            share = 1.0 if has_changed else _WARM_SHARE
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
        if self.plan and (expected := self.expected_demand.demand_at(now)) is not None:
            self._bias.note(now, self._error_mw(now, demand_mw, expected))

    def _error_mw(self, now: float, demand_mw: float, expected: float) -> float:
        """A forecast may mean steps or slopes, so any demand between the two readings of it is no error."""
        stepped = (self.expected_demand.at(now) or (None,))[0]
        return demand_mw - sorted((demand_mw, expected, stepped.demand.total_mw if stepped else expected))[1]

    def outlook(self, now: float, demand_mw: float) -> DemandOutlook | None:
        """How demand may move over the coming intervals. None unless the forecast is off, or limits change."""
        expected_demand, interval_s = self.expected_demand, self._policy.interval_s
        if self.plan is None or (expected := expected_demand.demand_at(now)) is None:
            return None
        error, unit_count = self._error_mw(now, demand_mw, expected), self.plan.outputs.shape[1]
        steps = max(1, round(_LOOK_AHEAD_H * 3600 / interval_s))
        times = now + interval_s * np.unique(np.linspace(1, steps, min(steps, 12)).round())
        known = [
            (time, mw - expected) for time in times.tolist() if (mw := expected_demand.demand_at(time)) is not None
        ]
        if not known:
            return None
        times, changes = np.array(known).T
        hours = (times - now) / 3600
        margins = self._bias.margin_mw(hours)
        ahead = [self.limits_at(time) for time in times]
        if max(abs(error), margins.max()) <= BALANCE_TOLERANCE_MW and ahead == [self.limits_at(now)] * len(ahead):
            return None
        unlimited = np.full(unit_count, -math.inf), np.full(unit_count, math.inf)
        limits = np.array([as_limits(each, unit_count) or unlimited for each in ahead])
        return DemandOutlook(hours, changes - margins, changes + margins, limits[:, 0], limits[:, 1])

    def plan_target(self, reach_by: float) -> PlanTarget | None:
        """What the plan wants next after this time."""
        plan = self.plan
        if plan is None or reach_by <= plan.start - (plan.ends[0] - plan.start) or reach_by > plan.ends[-1] + 1e-3:
            return None
        index = int(np.searchsorted(plan.ends, reach_by + 1e-3))
        if index == len(plan.ends):  # the last period leads nowhere
            return PlanTarget(plan.outputs[-1], math.inf, np.zeros(plan.outputs.shape[1], bool), plan.uncurtailed[-1])
        outputs, after = plan.outputs[index], plan.outputs[min(index + 1, len(plan.ends) - 1)]
        # A plan made while a unit was off has it at zero too, and that is no reason to unload it.
        outage_ahead = np.zeros(len(outputs), bool)
        outage_ahead[list(self._limited - self._changed.keys())] = True
        falling = outage_ahead & ((outputs == 0) | (after < outputs))
        return PlanTarget(outputs, (float(plan.ends[index]) - reach_by) / 3600, falling, plan.uncurtailed[index])


def shifted(demand: Demand, mw: float) -> Demand:
    """With this much more, shared among the areas as the demand is."""
    if mw == 0:
        return demand
    if len(demand.by_area_mw) == 1:
        return Demand(demand.total_mw + mw, (demand.total_mw + mw,))
    by_area = np.array(demand.by_area_mw)
    return Demand(demand.total_mw + mw, tuple((by_area + mw * loss_shares(by_area)).tolist()))
