"""The metrics that are read off the daemon's state at each scrape, and so cost a dispatch nothing."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, get_args

from prometheus_client.metrics_core import GaugeMetricFamily
from prometheus_client.registry import Collector

from edaemon.control import Controller, Setpoints, Shadow, SiteController, State, overview
from edaemon.model.dispatch import Dispatch
from edaemon.model.numbers import relative_gap
from edaemon.model.pricing import fuel_per_hour
from edaemon.model.times import parse_time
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
    "unit_running": ("unit", "1 for a set that is shown to be on load."),
    "unit_run_command": ("unit", "1 for a set that is told to start or to keep running."),
    "unit_start_failed": ("unit", "1 for a set whose last start did not come."),
    "unit_running_seconds": ("unit", "How long each set has been on load, in all."),
    "unit_starts": ("unit", "How often each set has come on load, in all."),
    "next_start_seconds": ("unit", "Time until each set's next planned start."),
    "next_stop_seconds": ("unit", "Time until each set's next planned stop."),
    "soc_ratio": ("unit", "Each battery's charge, from 0 to 1."),
    "soc_reported": ("unit", "0 for a battery whose charge is only counted from its power."),
    "reserve_megawatts": (None, "The reserve that the last setpoints hold."),
    "reserve_needed_megawatts": (None, "The reserve that they should hold."),
    "curtailed_megawatts": (None, "What the renewables are known to have, and are told not to give."),
    "hourly_fuel": ("fuel", "Fuel burnt per hour at the last setpoints, in the units of its curves."),
    "input_age_seconds": ("input", "Time since the last accepted input of each kind."),
    "stale_after_seconds": (None, "The age at which a demand lapses."),
    "plan_age_seconds": (None, "Time since the plan in force was made."),
    "plan_roll_seconds": (None, "How often a plan is due."),
    "state": ("state", "1 for the state that the daemon is in."),
    "leader": (None, "1 while this instance may publish setpoints."),
    "shadow": (None, "1 for a daemon that only advises."),
    "advised_hourly_cost": (None, "In shadow mode, the cost per hour of the last advice."),
    "actual_hourly_cost": (None, "In shadow mode, the cost per hour of the measured outputs at that time."),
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
        controller, now = self.current.controller, self.current.time()
        published = self.activity.published if self.health.leads() else None
        of_mode = _of_advice(published) if isinstance(controller, Shadow) else _of_control(controller, published, now)
        for name, value, label in (*self._of_daemon(), *_of_units(controller.actual, now), *of_mode):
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
        yield _Sample("leader", self.health.leads() and controller.policy.mode == "control")
        yield _Sample("shadow", controller.policy.mode == "shadow")
        yield _Sample("store_healthy", not self.health.store.faults)
        if controller.planning.plan:
            yield _Sample("plan_age_seconds", now - self.activity.planned_at)


def _of_units(controller: Controller, now: float) -> Iterator[_Sample]:
    for index, unit in enumerate(controller.conditions.fleet.units):
        yield _Sample("unit_available", unit.available, unit.id)
        if (reading := controller.positions.readings.get(index)) and reading.metered:
            if controller.policy.mode == "control":
                yield _Sample("unit_following", index not in controller.following.flags, unit.id)
            yield _Sample("reading_megawatts", reading.mw, unit.id)
            yield _Sample("reading_age_seconds", max(now - reading.time, 0.0), unit.id)


def _of_advice(advice: Setpoints | None) -> Iterator[_Sample]:
    """The advised plant is not the real one, so it has no part in the gauges that alerts are raised on."""
    if advice:
        yield _Sample("advised_hourly_cost", advice.dispatch.cost_per_hour)
    if advice and (cost := advice.beside["actual_cost_per_hour"]) is not None:
        yield _Sample("actual_hourly_cost", cost)


def _of_control(controller: Controller, published: Setpoints | None, now: float) -> Iterator[_Sample]:
    if published:
        yield from _of_dispatch(published.dispatch)
    if isinstance(controller, SiteController):
        yield from _of_site(controller, published, now)


def _of_site(controller: SiteController, published: Setpoints | None, now: float) -> Iterator[_Sample]:
    site = overview(controller, now)
    for name, each in site["sets"].items():
        yield _Sample("unit_running", each["phase"] in ("running", "unloading"), name)
        yield _Sample("unit_run_command", each["run"], name)
        yield _Sample("unit_start_failed", each["failed_to_start"], name)
        yield _Sample("unit_running_seconds", 3600 * each["hours"], name)
        yield _Sample("unit_starts", each["starts"], name)
    firsts = {(each["change"], each["unit"]): each["time"] for each in reversed(site["next_changes"])}
    for (change, name), time_text in firsts.items():
        yield _Sample(f"next_{change}_seconds", (parse_time(time_text) or now) - now, name)
    for name, each in site["batteries"].items():
        yield _Sample("soc_reported", each["source"] == "reported", name)
        if each["soc"] is not None:
            yield _Sample("soc_ratio", each["soc"], name)
    if published and "reserve_mw" in (body := published.checked):
        yield from (
            _Sample(f"{key}_megawatts", body[f"{key}_mw"]) for key in ("reserve", "reserve_needed", "curtailed")
        )
        yield from (
            _Sample("hourly_fuel", rate, fuel) for fuel, rate in fuel_per_hour(controller.filed, body["units"]).items()
        )


def _of_dispatch(dispatch: Dispatch) -> Iterator[_Sample]:
    yield _Sample("demand_megawatts", dispatch.demand_mw)
    yield _Sample("imbalance_megawatts", dispatch.imbalance_mw)
    yield _Sample("hourly_cost", dispatch.cost_per_hour)
    yield _Sample("marginal_price", dispatch.marginal_price)
    if dispatch.lower_bound is not None:
        yield _Sample("gap_ratio", relative_gap(dispatch.objective, dispatch.lower_bound))
    yield from (_Sample("setpoint_megawatts", unit.mw, name) for name, unit in dispatch.units.items())
