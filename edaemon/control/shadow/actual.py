"""What the plant is really doing, in the form of a dispatch's `units`."""

import math
from collections.abc import Set

from edaemon.control.controller import Controller
from edaemon.control.site import SiteController
from edaemon.model.fleet import Unit
from edaemon.model.ratings import rating_mw
from edaemon.model.wire import Json

_IDLE = 0.025  # of its rating


def stopped_below_mw(unit: Unit) -> float:
    """A unit with no commitment has no breaker to report. Under this output it is off; it may be minus infinity."""
    has_floor = unit.p_min > 2 * _IDLE * rating_mw(unit) and not unit.renewable and unit.commitment is None
    return _IDLE * rating_mw(unit) if has_floor else -math.inf


def actual_units(actual: Controller, stopped: Set[int], now: float) -> Json:
    """`mw` is None where no fresh reading shows it. What is known to be off needs no reading."""
    records = actual.sets.records if isinstance(actual, SiteController) else {}
    units: Json = {}
    for index, (unit, mw) in enumerate(zip(actual.fleet.units, actual.positions.measured(now).tolist(), strict=True)):
        is_running = bool(actual.conditions.connected[index]) and index not in stopped
        is_off = not is_running and (index not in records or records[index].was_shown or not unit.available)
        units[unit.id] = {"mw": (0.0 if is_off else None) if math.isnan(mw) else mw, "running": is_running}
    for charge in actual.charges.values() if isinstance(actual, SiteController) else ():
        held = charge.at(now) if charge.source(now) == "reported" else None
        units[charge.battery.id]["soc"] = held and held.soc
    return units
