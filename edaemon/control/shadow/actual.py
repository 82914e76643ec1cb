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


def is_spilling(actual: Controller, units: Json) -> bool:
    """Whether the plant can take no more from its renewables, so that they are what balances it.

    Every generator is then at its least output, and each battery is idle or charges as fast as it can.
    """
    filed = actual.filed
    for index, unit in enumerate(actual.conditions.fleet.units):
        mw, noise_mw = units[unit.id]["mw"], actual.policy.follow_tolerance * rating_mw(unit)
        if unit.renewable or not units[unit.id]["running"]:
            continue
        is_battery = 0 <= index - len(filed.units) < len(filed.storage)
        if mw is None or (mw > unit.p_min + noise_mw and not (is_battery and abs(mw) <= noise_mw)):
            return False
    return True
