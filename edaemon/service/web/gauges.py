"""The metrics that are read off the daemon's state at each scrape, and so cost a dispatch nothing."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, get_args

from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.registry import Collector

from edaemon.control import Controller, State
from edaemon.model.dispatch import Dispatch
from edaemon.model.numbers import relative_gap
from edaemon.service.current import RunningController
from edaemon.service.health import Health
from edaemon.service.monitoring import Activity


class _Sample(NamedTuple):
    name: str
    value: float
    label: str | None = None


# By name: its label, if it has one, and its meaning.
GAUGES = {
    "demand_megawatts": (None, "The demand last dispatched."),
    "imbalance_megawatts": (None, "Generation less losses and demand."),
    "hourly_cost": (None, "Fuel cost per hour."),
    "marginal_price": (None, "The cost of one more MWh."),
    "gap_ratio": (None, "How far the dispatch can be from optimal, as proven."),
    "setpoint_megawatts": ("unit", "Each unit's last setpoint."),
    "unit_available": ("unit", "0 for a unit that is off."),
    "unit_following": ("unit", "0 for a metered unit that does not follow its setpoints."),
    "reading_megawatts": ("unit", "Each metered unit's last reading."),
    "reading_age_seconds": ("unit", "Time since each metered unit's last reading."),
    "input_age_seconds": ("input", "Time since the last accepted input of each kind."),
    "stale_after_seconds": (None, "The age at which a demand lapses."),
    "plan_age_seconds": (None, "Time since the plan in force was made."),
    "plan_roll_seconds": (None, "How often a plan is due."),
    "state": ("state", "1 for the state that the daemon is in."),
    "leader": (None, "1 while this instance may publish setpoints."),
    "store_healthy": (None, "0 while the state database has a fault."),
}


@dataclass(frozen=True, eq=False)
class Gauges(Collector):
    current: RunningController
    health: Health
    activity: Activity

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """One that has no value yet has no sample, since zero would be a claim."""
        families = {
            name: GaugeMetricFamily(f"edaemon_{name}", meaning, labels=[label] if label else [])
            for name, (label, meaning) in GAUGES.items()
        }
        published, units = self.activity.published, _of_units(self.current.controller, self.current.time())
        dispatched = _of_dispatch(published.dispatch) if published and self.health.leads() else ()
        for name, value, label in (*self._of_daemon(), *units, *dispatched):
            families[name].add_metric([] if label is None else [label], value)
        yield from families.values()

    def _of_daemon(self) -> Iterator[_Sample]:
        controller, state, now = self.current.controller, self.health.status().state, time.time()
        heard = self.activity.heard
        if controller.policy.clock == "wall" and controller.intake.time is not None:
            heard = heard | {"demand": controller.intake.time}  # a demand counts from its own time
        yield from (_Sample("state", each == state, each) for each in get_args(State) if each != "offline")
        yield from (_Sample("input_age_seconds", now - at, kind) for kind, at in heard.items())
        yield _Sample("stale_after_seconds", controller.policy.stale_after_s)
        yield _Sample("plan_roll_seconds", controller.policy.roll_every_s)
        yield _Sample("leader", self.health.leads())
        yield _Sample("store_healthy", not self.health.store.faults)
        if controller.planning.plan:
            yield _Sample("plan_age_seconds", now - self.activity.planned_at)


def _of_units(controller: Controller, now: float) -> Iterator[_Sample]:
    for index, unit in enumerate(controller.conditions.fleet.units):
        yield _Sample("unit_available", unit.available, unit.id)
        if (reading := controller.positions.readings.get(index)) and reading.metered:
            yield _Sample("unit_following", index not in controller.following.flags, unit.id)
            yield _Sample("reading_megawatts", reading.mw, unit.id)
            yield _Sample("reading_age_seconds", max(now - reading.time, 0.0), unit.id)


def _of_dispatch(dispatch: Dispatch) -> Iterator[_Sample]:
    yield _Sample("demand_megawatts", dispatch.demand_mw)
    yield _Sample("imbalance_megawatts", dispatch.imbalance_mw)
    yield _Sample("hourly_cost", dispatch.cost_per_hour)
    yield _Sample("marginal_price", dispatch.marginal_price)
    if dispatch.lower_bound is not None:
        yield _Sample("gap_ratio", relative_gap(dispatch.objective, dispatch.lower_bound))
    yield from (_Sample("setpoint_megawatts", unit.mw, name) for name, unit in dispatch.units.items())
