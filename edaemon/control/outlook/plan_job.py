"""A plan, and the job that works one out."""

from dataclasses import dataclass

import numpy as np

from edaemon.control.policy import Policy
from edaemon.curves.piece import Flags, Floats
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.times import parse_time
from edaemon.model.wire import Json
from edaemon.solve import Dispatcher


@dataclass(frozen=True, slots=True, eq=False)
class Plan:
    start: float
    ends: Floats  # of the periods
    demands: Floats
    imbalances: Floats
    outputs: Floats  # by period and unit
    uncurtailed: Flags  # likewise: the renewables that give all they have
    body: Json | bytes  # the schedule's JSON form, or that already encoded


def plan_from_schedule(fleet: Fleet, schedule: Json, body: Json | bytes) -> Plan | None:
    """None unless the schedule is for these units."""
    periods, ids = schedule["periods"], fleet.output_ids
    if periods[0]["units"].keys() != set(ids):
        return None
    starts = np.array([parse_time(period["start"]) for period in periods], float)
    minutes, demands, imbalances = (
        np.array([period[key] for period in periods], float) for key in ("minutes", "demand_mw", "imbalance_mw")
    )
    outputs = np.array([[period["units"][name]["mw"] for name in ids] for period in periods], float)
    return Plan(float(starts[0]), starts + 60 * minutes, demands, imbalances, outputs, _uncurtailed(ids, periods), body)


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
        schedule = plan(dispatcher, self.needs, self.positions, effort, self.earlier).to_dict()
        made = plan_from_schedule(self.fleet, schedule, schedule)
        assert made
        return made


def _uncurtailed(ids: list[str], periods: list[Json]) -> Flags:
    def gives_all(unit: Json) -> bool:
        return "ceiling_mw" in unit and (unit["ceiling_mw"] > unit["mw"] or unit["limit"] == "max")

    return np.array([[gives_all(period["units"][name]) for name in ids] for period in periods])


def period_ends(needs: list[Need]) -> Floats:
    return np.array([(need.start or 0.0) + need.minutes * 60 for need in needs])
