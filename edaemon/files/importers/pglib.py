"""A pglib-uc instance's thermal units, as they stand before its first period."""

from collections.abc import Iterator, Mapping
from typing import Any

from edaemon.files import limits
from edaemon.files.fields import Fields
from edaemon.files.importers.draft import Draft, covering, some
from edaemon.model.errors import InputError, shown
from edaemon.model.numbers import finite, plain


def is_pglib(data: object) -> bool:
    return isinstance(data, Mapping) and "thermal_generators" in data


def read_pglib(data: Mapping[str, Any], name: str) -> Draft:
    fields = Fields(data, name, None, [])
    draft = Draft({"source": "A pglib-uc instance, as it stands before its first period."})
    draft.notes.append(
        "left out start-up costs and ramps, least up and down times, must-run marks and reserves; "
        "--commitment keeps the instance whole"
    )
    units = draft.data["units"] = [unit for unit, _ in thermal_units(fields, draft)]
    if fields.problems:
        raise InputError(*fields.problems)
    demand = fields.raw("demand")
    if isinstance(demand, list) and demand and (first_mw := finite(demand[0])) is not None:
        draft.notes.append(f"left out the demand of {len(demand):,} periods, which starts at {plain(first_mw)} MW")
    if isinstance(renewable := fields.raw("renewable_generators"), Mapping) and renewable:
        draft.notes.append(
            f"left out {len(renewable):,} renewable units, whose limits change by period; net them off the demand"
        )
    if off := [shown(unit["id"]) for unit in units if "available" in unit]:
        draft.notes.append(f"marked as unavailable, being off at the start: {some(off)}")
    return draft


def thermal_units(fields: Fields, draft: Draft) -> list[tuple[dict[str, Any], Fields]]:
    """Each unit's keys, and what it was read from. One that is off at the start is not `available`."""
    read = [(*_unit(source, name), source) for name, source in entries(fields, "thermal_generators", required=True)]
    if extended := [shown(unit["id"]) for unit, is_extended, _ in read if is_extended]:
        draft.notes.append(f"extended the cost points to the limits, along their end lines: {some(extended)}")
    return [(unit, source) for unit, _, source in read]


def entries(fields: Fields, key: str, *, required: bool = False) -> Iterator[tuple[str, Fields]]:
    if fields.raw(key, required=required) is not None:
        table = fields.child(fields.raw(key), key, None)
        yield from ((name, fields.child(table.raw(name), f"unit {shown(name)}", None)) for name in table.names())


def is_set(fields: Fields, key: str) -> bool:
    if (value := fields.raw(key, required=True)) not in (0, 1, None):
        fields.complain(f"{key} must be 0 or 1, not {shown(value)}")
    return bool(value)


def _unit(fields: Fields, name: str) -> tuple[dict[str, Any], bool]:
    """The unit, and whether its cost points were extended."""
    p_min, p_max = (fields.number(f"power_output_{end}", required=True) for end in ("minimum", "maximum"))
    unit: dict[str, Any] = {"id": name, "p_min": p_min, "p_max": p_max}
    unit |= {"ramp_up": fields.number("ramp_up_limit"), "ramp_down": fields.number("ramp_down_limit")}
    running = is_set(fields, "unit_on_t0")
    unit |= {"p_initial": fields.number("power_output_t0")} if running else {"available": False}
    listed = fields.items("piecewise_production", limits.POINTS_PER_CURVE)
    tables = [fields.child(entry, "piecewise_production", None) for entry in listed]
    points = [(each.number("mw", required=True) or 0.0, each.number("cost", required=True) or 0.0) for each in tables]
    if not points:
        fields.lacks("piecewise_production")
    if not fields.sound or p_min is None or p_max is None:
        return unit, False
    line, extended = covering(points, p_min, p_max)
    return {key: value for key, value in unit.items() if value is not None} | {"cost": {"points": line}}, extended
