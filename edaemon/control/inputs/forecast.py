"""A forecast of the demand, of limits on units, and of a site's prices and reserve: its payload, and its checks."""

import math
from dataclasses import dataclass, field, replace

from edaemon.control.inputs.demand import outside_demand_range
from edaemon.control.inputs.payloads import decode, time_field
from edaemon.control.rejection import Rejected
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite
from edaemon.model.outlook import Need, resolve_needs, with_series
from edaemon.model.readable import PowerUnit

LARGEST_FORECAST_BYTES = 4_000_000


@dataclass(frozen=True, slots=True)
class Forecast:
    start: float
    step_s: float
    needs: tuple[Need, ...]
    ts: float | None = field(compare=False)
    payload: bytes = field(compare=False, repr=False)

    @property
    def end(self) -> float:
        return self.start + self.step_s * len(self.needs)

    def at(self, time: float) -> tuple[Need, float] | None:
        """The period that holds this time, and its end."""
        index = math.floor((time - self.start + 1e-3) / self.step_s)
        return (self.needs[index], self.start + (index + 1) * self.step_s) if 0 <= index < len(self.needs) else None


def parse_forecast(fleet: Fleet, payload: bytes, allowed_mw: tuple[float, float]) -> Forecast:
    body = decode(payload, LARGEST_FORECAST_BYTES)
    if not isinstance(body, dict) or not {"start", "step_minutes", "mw"} <= body.keys():
        raise Rejected("malformed", 'a forecast is like {"start": ts, "step_minutes": 60, "mw": [...]}')
    start, step = time_field(body, "start"), finite(body["step_minutes"])
    if start is None:
        raise Rejected("malformed", 'start must be a time, like "2026-01-05T09:00:00Z"')
    if step is None or not 1 / 60 <= step <= 1440:
        allowed = "a number from 1/60 (a second) to 1440 (a day)"
        raise Rejected("malformed", f"step_minutes must be {allowed}, not {shown(body['step_minutes'])}")
    # A unit that the fleet file has off may return while this forecast is in force.
    fleet = replace(
        fleet, units=tuple(unit if unit.available else replace(unit, available=True) for unit in fleet.units)
    )
    try:
        needs = resolve_needs(fleet, body["mw"], step, body.get("units") or {}, start, plannable=False)
        if fleet.site_features:
            needs = with_series(fleet, needs, body.get("prices") or {}, body.get("reserve_mw"))
    except InputError as error:
        raise Rejected("malformed", "; ".join(error.problems[:3])) from None
    for number, need in enumerate(needs, 1):
        if not allowed_mw[0] <= need.demand.total_mw <= allowed_mw[1]:
            reason = outside_demand_range(need.demand.total_mw, allowed_mw, PowerUnit.for_fleet(fleet))
            raise Rejected("out_of_range", f"period {number}: {reason}")
    return Forecast(start, step * 60, tuple(needs), time_field(body, "ts"), payload)
