"""The daemon's state as one JSON object, for the page and for /api/state."""

import functools
import math
import time
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from edaemon.control import Controller, Plan, Setpoints, SiteController, overview
from edaemon.display.bands import Bands, bands_of
from edaemon.display.clock import page_zone
from edaemon.display.figures import decimals_in
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import relative_gap
from edaemon.model.pricing import fuel_per_hour
from edaemon.model.readable import PowerUnit
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.service.current import RunningController
from edaemon.service.health import Health
from edaemon.service.monitoring import Activity
from edaemon.service.settings import Settings

_DAY_S = 86_400
_ZONE_DAYS = 400  # before and after today, for which the page is told of the clock's changes


def starting_state(settings: Settings, fleet: Fleet, now: float = 0.0) -> Json:
    return {
        "site": settings.site,
        "fleet": fleet.name,
        "mode": settings.mode,
        "instance": settings.instance if settings.failover.etcd else None,
        "interval_s": settings.dispatch.interval_s,
        "state": "waiting",
        "reasons": ["starting; the first start compiles the solver, which takes up to a minute"],
        "clock": settings.clock,
        "time": None,
        "connected": False,
        "setpoints": None,
        "proven_gap": None,
        "plan": None,
        "units": [],
        "fuel_prices": fleet.prices,
        "operation": None,
        "events": [],
        "rejected": [],
        "rejected_total": 0,
        "display": _display(fleet, _zone_around(settings.zone, (now or time.time()) // _DAY_S)),
    }


def _display(fleet: Fleet, zone: Json) -> Json:
    """How the page is to show the state's figures, which are themselves in MW and UTC."""
    unit = PowerUnit.for_fleet(fleet)
    return {
        "power_unit": unit.name,
        "per_mw": unit.per_mw,
        "decimals": decimals_in(unit),
        "price_unit": unit.for_prices.energy_name,
        "price_units_per_mwh": unit.for_prices.per_mw,
        "grid_prices": ["import", "export"] if fleet.grid else [],
        "currency": fleet.currency,
        "fuel_units": dict(fleet.fuel_units),
        "zone": zone,
    }


@functools.lru_cache(maxsize=1)
def _zone_around(zone: tzinfo, day: float) -> Json:
    return page_zone(zone, (day - _ZONE_DAYS) * _DAY_S, (day + _ZONE_DAYS) * _DAY_S)


@dataclass(slots=True)
class Page:
    """What the page shows once the daemon is running."""

    settings: Settings
    current: RunningController
    health: Health
    activity: Activity
    _bands: tuple[Fleet, Bands] | None = None

    def state(self) -> Json:
        controller, events, now = self.current.controller, self.activity.events, self.current.time()
        last, plan = self.activity.published if self.health.leads() else None, controller.planning.plan
        bound = last.dispatch.lower_bound if last else None
        return starting_state(self.settings, controller.filed, now) | {
            **self.health.status().to_dict(),
            "time": iso(now) if now else None,
            "connected": "broker" not in self.health.faults,
            "setpoints": last.to_dict() if last else None,
            "proven_gap": None if last is None or bound is None else relative_gap(last.dispatch.objective, bound),
            "plan": _plan(plan, now) if plan else None,
            "units": [_unit(controller, index, now) for index in range(len(controller.fleet.units))],
            "fuel_prices": {**controller.conditions.fleet.fuel_prices, **controller.forecast_prices},
            "operation": _operation(controller, last, now) if isinstance(controller, SiteController) else None,
            "events": list(events.recent),
            "rejected": list(events.rejected),
            "rejected_total": events.rejected_total,
        }

    def schedule(self) -> Json | bytes | None:
        plan = self.current.controller.planning.plan
        return plan.body if plan else None

    def chart(self) -> Json:
        controller = self.current.controller
        if self._bands is None or self._bands[0] is not controller.fleet:
            self._bands = controller.fleet, bands_of(controller.filed)
        return self.activity.chart.data(controller, self._bands[1], self.current.time())


def _operation(controller: SiteController, last: Setpoints | None, now: float) -> Json:
    fuel = fuel_per_hour(controller.filed, last.checked["units"]) if last else {}
    return overview(controller, now) | {"fuel_per_hour": fuel, "fuel_units": dict(controller.filed.fuel_units)}


def _plan(plan: Plan, now: float) -> Json:
    starts, unmet = np.append(plan.start, plan.ends[:-1]), np.flatnonzero((plan.imbalances != 0) & (plan.ends > now))
    first = next(({"start": iso(float(starts[k])), "imbalance_mw": float(plan.imbalances[k])} for k in unmet), None)
    return {"until": iso(float(plan.ends[-1])), "periods": len(plan.ends), "first_unmet": first}


def _unit(controller: Controller, index: int, now: float) -> Json:
    filed, unit = controller.fleet.units[index], controller.conditions.unit(index)
    report, known = controller.conditions.states.get(index), controller.actual.positions.readings.get(index)
    reading = known if known and known.metered else None
    position = float(controller.sent.positions[index]) if controller.sent else math.nan
    hours, window = controller.policy.interval_s / 3600, None
    if unit.ramp_limited and controller.conditions.connected[index] and not math.isnan(position):
        sides = (-1, unit.ramp_down), (1, unit.ramp_up)
        window = [None if rate is None else position + way * rate * hours for way, rate in sides]
    limits = {} if unit.renewable else controller.planning.limits_at(now)  # a forecast of the sun is no limit
    least, most = limits.get(index, (-math.inf, math.inf))
    allowed = [(max(lo, least), min(hi, most)) for lo, hi in unit.allowed_ranges() if unit.available]
    return {
        "id": unit.id,
        "area": unit.area,
        "p_min": filed.p_min,
        "p_max": filed.p_max,
        "available": unit.available,
        "overrides": report.value.to_dict() if report else {},
        "allowed": [(lo, hi) for lo, hi in allowed if lo <= hi],
        "window": window,
        "reading": {"mw": reading.mw, "ts": iso(reading.time)} if reading else None,
        "following": index not in controller.following.flags if reading and controller.actual is controller else None,
    }
