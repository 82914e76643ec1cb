"""The last look at setpoints before they go out, by the checker that shares no code with the solvers."""

import math
from collections.abc import Iterator

from edaemon.curves.piece import Floats
from edaemon.model.checker import plant_faults
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import UnitLimits
from edaemon.model.pricing import unit_tolerance_mw
from edaemon.model.ratings import physical_range
from edaemon.model.readable import PowerUnit
from edaemon.model.wire import Json


class UnsafeError(Exception):
    pass


def guard(filed: Fleet, fleet: Fleet, result: Json, demand_mw: float, positions: Floats, limits: UnitLimits) -> None:
    """Raises UnsafeError. `fleet` is `filed` with its overrides, and `result` is a dispatch's JSON form."""
    known = [None if math.isnan(mw) else mw for mw in positions.tolist()]
    faults = [*plant_faults(fleet, result, known), *_live_faults(fleet, result, limits), *_impossible(filed, result)]
    if result["demand_mw"] != demand_mw:
        precise = PowerUnit.for_fleet(filed).precise
        faults.append(f"it is for {precise(result['demand_mw'])}, not for {precise(demand_mw)}")
    if faults:
        raise UnsafeError("; ".join(faults[:3]))


def _live_faults(fleet: Fleet, result: Json, limits: UnitLimits) -> Iterator[str]:
    """What the checker has to take on trust in a result, and what is known here."""
    for index, (unit, output) in enumerate(zip(fleet.units, result["units"].values(), strict=True)):
        mw, most = output["mw"], limits[index][1] if index in limits else math.inf
        if not math.isfinite(mw):
            yield f"{unit.id}: its output is not a number"
        elif output["limit"] == "unavailable":
            if unit.available and most >= unit.allowed_ranges()[0][0]:
                yield f"{unit.id}: is marked unavailable, but is not"
        elif mw > most + unit_tolerance_mw(unit) and output["limit"] != "transit":
            precise = PowerUnit.for_fleet(fleet).precise
            yield f"{unit.id}: {precise(mw)} is above its present limit of {precise(most)}"


def _impossible(filed: Fleet, result: Json) -> Iterator[str]:
    """This rests on the fleet file alone, so no reading, override or mark can excuse it."""
    for unit, output in zip(filed.units, result["units"].values(), strict=True):
        mw = output["mw"]
        if not unit.p_min <= mw <= unit.p_max:
            (least, most), tolerance = physical_range(unit), unit_tolerance_mw(unit)
            if not least - tolerance <= mw <= most + tolerance:
                power = PowerUnit.for_fleet(filed)
                yield f"{unit.id}: {power.precise(mw)} is outside its physical range, {power.span(least, most)}"
