"""The last look at setpoints before they go out, by the checker that shares no code with the solvers."""

import math
from collections.abc import Iterator

from edaemon.curves.piece import Floats
from edaemon.model.checker import plant_faults
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.outlook import UnitLimits
from edaemon.model.pricing import TOLERANCE_MW
from edaemon.model.wire import Json


class UnsafeError(Exception):
    pass


def guard(fleet: Fleet, result: Json, demand_mw: float, positions: Floats, limits: UnitLimits) -> None:
    """Raises UnsafeError. `result` is a dispatch's JSON form, and `limits` are the forecast's for now."""
    known = [None if math.isnan(mw) else mw for mw in positions.tolist()]
    faults = [*plant_faults(fleet, result, known), *_live_faults(fleet, result, limits)]
    if result["demand_mw"] != demand_mw:
        faults.append(f"it is for {plain(result['demand_mw'])} MW, not for {plain(demand_mw)} MW")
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
        elif mw > most + TOLERANCE_MW and output["limit"] != "transit":
            yield f"{unit.id}: {plain(mw)} MW is above its forecast limit of {plain(most)} MW"
