"""A site's plan, and the job that works one out."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from edaemon.control.outlook import Plan, PlanJob, plan_from_schedule
from edaemon.curves.piece import Flags, Floats
from edaemon.model.fleet import Fleet
from edaemon.model.future_costs import FutureCosts
from edaemon.model.outlook import Need
from edaemon.model.wire import Json

_KEPT_H = 1.0  # of future costs, beyond the time of the plan after next


@dataclass(frozen=True, slots=True, eq=False)
class SitePlan(Plan):
    running: Flags  # by period and output; true for whatever has no commitment
    socs: Floats  # likewise, at each period's end; NaN for all but batteries
    prices: Floats  # marginal, by period
    net_demands: Floats  # less all that the renewables have
    future: FutureCosts | None

    def index_at(self, time: float) -> int:
        return min(int(np.searchsorted(self.ends, time + 1e-3)), len(self.ends) - 1)


def site_plan_from(
    fleet: Fleet, schedule: Json, body: Json | bytes, future: FutureCosts | None = None
) -> SitePlan | None:
    """None unless the schedule is for this site's outputs."""
    if (plan := plan_from_schedule(fleet, schedule, body)) is None:
        return None
    periods, ids = schedule["periods"], fleet.output_ids
    entries = [[period["units"][name] for name in ids] for period in periods]
    sun = plan.outputs[:, : len(fleet.units)] @ np.array([unit.renewable for unit in fleet.units])
    return SitePlan(
        **{each.name: getattr(plan, each.name) for each in fields(plan)},
        running=np.array([[each.get("running", each["limit"] != "unavailable") for each in row] for row in entries]),
        socs=np.array([[each.get("soc") for each in row] for row in entries], float),
        prices=np.array([period["marginal_price"] for period in periods], float),
        net_demands=plan.demands - sun - np.array([period.get("curtailed_mw", 0.0) for period in periods]),
        future=future,
    )


@dataclass(frozen=True, slots=True)
class SitePlanJob(PlanJob):
    """The schedule is for `needs`, which is the mean of the possible `days`. The fleet holds the present state."""

    days: Sequence[Sequence[Need]]
    order: Sequence[int]  # the units, by their running hours

    def run(self) -> SitePlan:
        from edaemon.plan import Effort
        from edaemon.plan.site import plan_ahead, value_future

        fleet, policy = self.fleet, self.policy
        effort = Effort(policy.time_limit_s, self.seed, self.share)
        schedule = plan_ahead(fleet, policy.goal, policy.emission_price, self.needs, effort, self.order).to_dict()
        kept_h = (2 * policy.roll_every_s + policy.interval_s) / 3600 + _KEPT_H
        future = value_future(fleet, policy.goal, policy.emission_price, self.days, kept_h)
        made = site_plan_from(fleet, schedule, schedule, future)
        assert made
        return made
