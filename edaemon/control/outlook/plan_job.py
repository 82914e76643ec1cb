"""A plan, and the job that works one out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edaemon.control.policy import Policy
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.times import parse_time
from edaemon.solve import Dispatcher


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
            self.needs[0].start or 0.0,
            period_ends(self.needs),
            demands,
            imbalances,
            np.array(outputs),
            schedule.to_dict(),
        )


def period_ends(needs: list[Need]) -> Floats:
    return np.array([(need.start or 0.0) + need.minutes * 60 for need in needs])
