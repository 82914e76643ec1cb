"""A whole pglib-uc instance: a fleet that starts and stops its units, and the forecast of its hours."""

from collections.abc import Mapping
from typing import Any

from edaemon.files import limits
from edaemon.files.fields import Fields
from edaemon.files.importers.draft import Draft, some
from edaemon.files.importers.pglib import entries, is_set, thermal_units
from edaemon.model.errors import InputError, shown
from edaemon.model.outlook import MOST_PERIODS

# Both models count a start's ramp from p_min, and hold output plus reserve to the start and stop limits.
_COMMITMENT_KEYS = {
    "min_up": "time_up_minimum",
    "min_down": "time_down_minimum",
    "start_mw": "ramp_startup_limit",
    "stop_mw": "ramp_shutdown_limit",
}


def read_whole_pglib(data: Mapping[str, Any], name: str) -> Draft:
    fields, draft = Fields(data, name, None, []), Draft({"source": "A pglib-uc instance."})
    demand = _by_period(fields, "demand", None)
    reserves = _by_period(fields, "reserves", len(demand)) if "reserves" in fields else []
    if fields.number("time_periods") not in (None, len(demand)):
        fields.complain(f"time_periods is {shown(data['time_periods'])}, but demand has {len(demand):,} values")
    units, unstarted = [], []
    for unit, source in thermal_units(fields, draft):
        running = unit.pop("available", True)
        if not is_set(source, "must_run"):
            unit["commitment"] = _commitment(source, running)
        elif not running:
            unstarted.append(shown(unit["id"]))
        units.append(unit)
    by_period = {}
    for each, source in entries(fields, "renewable_generators"):
        least, most = (_by_period(source, f"power_output_{end}", len(demand)) for end in ("minimum", "maximum"))
        units.append({"id": each, "p_min": 0.0, "p_max": max(most, default=0.0), "renewable": True})
        by_period[each] = ({"p_min": least} if any(least) else {}) | {"p_max": most}
    if fields.problems:
        raise InputError(*fields.problems)
    if unstarted:
        draft.warnings.append(f"must run but are off, so their start's cost and limit are left out: {some(unstarted)}")
    draft.data |= ({"reserve": {"mw": reserves[0]}} if any(reserves) else {}) | {"units": units}
    series = {"reserve_mw": reserves if any(reserves) else None, "units": by_period}
    draft.forecast = {"step_minutes": 60, "mw": demand} | {key: value for key, value in series.items() if value}
    return draft


def _commitment(fields: Fields, running: bool) -> dict[str, Any]:
    steps = [fields.child(each, "startup", None) for each in fields.items("startup", limits.POINTS_PER_CURVE)]
    costs = [[step.not_negative("lag", required=True), step.number("cost", required=True)] for step in steps]
    if not costs:
        fields.lacks("startup")
    return {
        "start_cost": costs[0][1] if len(costs) == 1 else costs,
        **{key: fields.not_negative(theirs, required=True) for key, theirs in _COMMITMENT_KEYS.items()},
        "running": running,
        "since": fields.not_negative("time_up_t0" if running else "time_down_t0", required=True),
    }


def _by_period(fields: Fields, key: str, periods: int | None) -> list[float]:
    values = [fields.as_number(value, f"each value in {key}") or 0.0 for value in fields.items(key, MOST_PERIODS)]
    if not values:
        fields.lacks(key)
    elif periods and len(values) != periods:
        fields.complain(f"{key} has {len(values):,} values, but demand has {periods:,}")
    return values
