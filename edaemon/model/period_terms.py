"""The limits, prices and reserve that a result was planned with, as the checker reads them."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edaemon.model.demand import Demand
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import Need, UnitLimits, resolve_limits, with_series
from edaemon.model.pricing import is_running, unit_tolerance_mw
from edaemon.model.readable import PowerUnit
from edaemon.model.result_shape import Json

NO_LIMITS = (-math.inf, math.inf)


class Terms(NamedTuple):
    """Of one period."""

    limits: UnitLimits | None = None  # None if they were not given, so that outages are unknown
    prices: Mapping[str, float] = {}
    reserve_mw: float | None = None


class Series(NamedTuple):
    """Of all periods, in the forms that `edaemon.schedule` takes."""

    limits: object = None
    prices: object = None
    reserve_mw: object = None

    def by_period(self, fleet: Fleet, count: int) -> list[Terms]:
        if all(each is None for each in self):
            return [Terms()] * count
        limits = resolve_limits(fleet, {} if self.limits is None else self.limits, count)
        blank = [Need(0.0, Demand(0.0, ()), own) for own in limits]
        needs = with_series(fleet, blank, {} if self.prices is None else self.prices, self.reserve_mw)
        return [Terms(None if self.limits is None else need.limits, need.prices, need.reserve_mw) for need in needs]


def with_outages_marked(fleet: Fleet, period: Json, limits: UnitLimits | None) -> Json:
    """A stopped unit is `unavailable` wherever its limits say so, however the result marks it."""
    entries = period["units"]
    stopped = [
        unit.id
        for index, (_, p_max) in (limits or {}).items()
        if (unit := fleet.units[index]).commitment and _has_outage(unit, p_max) and not entries[unit.id]["running"]
    ]
    marked = {name: {**entries[name], "limit": "unavailable"} for name in stopped}
    return {**period, "units": {**entries, **marked}} if marked else period


def limit_faults(fleet: Fleet, entries: Json, limits: UnitLimits) -> Iterator[str]:
    for index, unit in enumerate(fleet.units):
        entry, (lo, hi) = entries[unit.id], limits.get(index, NO_LIMITS)
        mw, mark, tolerance = entry["mw"], entry.get("limit"), unit_tolerance_mw(unit)
        if not is_running(unit, entry):
            if mark == "unavailable" and unit.available and not _has_outage(unit, hi):
                yield f"{unit.id}: is marked unavailable, but has no outage"
        elif mark == "transit" and not (unit.commitment and _has_outage(unit, hi)):
            continue  # it may still be on its way to these limits
        elif hi < unit.allowed_ranges()[0][0] - tolerance:
            yield f"{unit.id}: runs during an outage"
        elif not lo - tolerance <= mw <= hi + tolerance:
            power = PowerUnit.for_fleet(fleet)
            ends = power.span(max(lo, unit.p_min), min(hi, unit.p_max))
            yield f"{unit.id}: {power.precise(mw)} is outside its limits for the period, {ends}"


def _has_outage(unit: Unit, p_max: float) -> bool:
    """`p_max` is the period's own."""
    return p_max < unit.p_max and (p_max <= 0 or p_max < unit.allowed_ranges()[0][0])
