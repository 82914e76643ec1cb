"""Reads a fleet file and validates it as a whole, so that one run lists every mistake."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from edaemon.files import bundled, limits
from edaemon.files.fields import Fields
from edaemon.files.importers.pglib import is_pglib
from edaemon.files.network_reader import check_area, read_areas, read_losses, read_ties
from edaemon.files.site_reader import GRID_KEYS, STORAGE_KEYS, read_battery, read_grid, read_reserve
from edaemon.files.tables.reader import is_binary, parse_sheet
from edaemon.files.text import decode, parse_json, parse_toml, read_bytes
from edaemon.files.unit_reader import open_unit, read_unit, ripples
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Area, Fleet, Unit
from edaemon.model.readable import site_size_mw
from edaemon.model.site import Grid, Storage

_FLEET_KEYS = (
    *("name", "source", "note", "fuel_prices", "units", "areas", "ties", "losses"),
    *("storage", "grid", "reserve", "currency", "fuel_units"),
)
_SPREADSHEETS = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")


def load_fleet(source: str | os.PathLike[str]) -> Fleet:
    """Read a fleet file in TOML or JSON, a spreadsheet of units, or a bundled fleet by name.

    Raises InputError with every mistake.
    """
    path, name = bundled.locate(source, ".toml", "fleet"), os.fspath(source)
    data, suffix = read_bytes(path, limits.FLEET_BYTES), path.suffix.lower()
    if suffix == ".m":
        raise InputError(f"{name}: convert a MATPOWER case with `edaemon import` first")
    # Excel saves its Unicode text as .txt, which a fleet file may be called too.
    if suffix in _SPREADSHEETS or is_binary(data) or (suffix == ".txt" and b"[" not in data):
        return validated(_spreadsheet(data, name), name, path.stem)
    text = decode(data, str(path))
    is_json = suffix == ".json" or text.lstrip().startswith("{")
    keys = parse_json(text, name) if is_json else parse_toml(text, name)
    if is_pglib(keys):
        raise InputError(f"{name}: convert a pglib-uc instance with `edaemon import` first")
    return validated(keys, name, path.stem)


def parse_fleet(data: Mapping[str, Any]) -> Fleet:
    """Make a fleet from a dictionary with a fleet file's keys. Raises InputError with every mistake."""
    return validated(data, "fleet", "fleet")


def _spreadsheet(data: bytes, name: str) -> dict[str, Any]:
    """Nobody is here to be told what was left out, so nothing may be."""
    from edaemon.files.importers.spreadsheet import read_spreadsheet  # slow to import, and few fleets need it

    draft = read_spreadsheet(parse_sheet(data, name), None, None)
    if remarks := draft.notes + draft.warnings:
        raise InputError(f"{name}: convert it with `edaemon import`, which will report: {'; '.join(remarks)}")
    return draft.data


def validated(data: object, where: str, default_name: str) -> Fleet:
    fields = Fields(data, where, _FLEET_KEYS, [])
    name, source, note = fields.name("name"), fields.text("source"), fields.text("note")
    areas = read_areas(fields)
    ids: set[str] = set()
    units = _units(fields, areas, ids)
    sound = tuple(unit for unit in units if unit)
    _check_size(fields, sound)
    fleet = Fleet(
        name=name or default_name,
        source=source,
        note=note,
        units=sound,
        fuel_prices=_fuel_prices(fields),
        areas=areas,
        ties=read_ties(fields, areas),
        losses=read_losses(fields, units) if units else None,
        storage=_storage(fields, areas, ids),
        grid=_grid(fields, areas, ids) if "grid" in fields else None,
        reserve=read_reserve(fields) if "reserve" in fields else None,
        currency=fields.name("currency"),
        fuel_units=_fuel_units(fields),
    )
    if fields.problems:
        raise InputError(*dict.fromkeys(fields.problems))
    return replace(fleet, filed_size_mw=site_size_mw(fleet))


def _units(fleet: Fields, areas: Sequence[Area], ids: set[str]) -> list[Unit | None]:
    if fleet.raw("units", required=True) in ([], ()):
        fleet.complain("units is empty; a fleet needs at least one")
    units = []
    for number, entry in enumerate(fleet.items("units", limits.UNITS), 1):
        fields = open_unit(fleet, entry, number)
        units.append(read_unit(fields))
        _check_id_and_area(fields, fields.raw("id"), areas, ids)
    return units


def _storage(fleet: Fields, areas: Sequence[Area], ids: set[str]) -> tuple[Storage, ...]:
    if isinstance(fleet.raw("storage"), Mapping):
        fleet.complain("storage must be a list; in TOML, write [[storage]] above each battery")
        return ()
    batteries = []
    for number, entry in enumerate(fleet.items("storage", limits.BATTERIES), 1):
        fields = fleet.entry(entry, "battery", number, STORAGE_KEYS)
        batteries.append(read_battery(fields))
        _check_id_and_area(fields, fields.raw("id"), areas, ids)
    return tuple(batteries)


def _grid(fleet: Fields, areas: Sequence[Area], ids: set[str]) -> Grid:
    fields = fleet.child(fleet.raw("grid"), "grid", GRID_KEYS)
    grid = read_grid(fields)
    _check_id_and_area(fields, grid.id, areas, ids)
    for fuel in sorted({"import", "export"} & _fuels_named(fleet.raw("units"))):
        fields.complain(f"a fuel is named {fuel!r}, which is the name of one of the grid's prices; rename the fuel")
    return grid


def _check_id_and_area(fields: Fields, name: object, areas: Sequence[Area], ids: set[str]) -> None:
    """`ids` has those taken so far, and gains this one."""
    if isinstance(name, str):
        if name in ids:
            fields.complain(f"its id is used twice; only one unit, battery or grid can be {shown(name)}")
        ids.add(name)
    check_area(fields, "area", fields.raw("area", required=bool(areas)), areas)


def _fuel_prices(fleet: Fields) -> dict[str, float]:
    if "fuel_prices" not in fleet:
        return {}
    fields = fleet.child(fleet.raw("fuel_prices"), "fuel_prices", None)
    prices = {fuel: fields.number(fuel) or 0.0 for fuel in fields.names() if fuel in fields}
    burnt = _fuels_named(fleet.raw("units"))
    for fuel in prices.keys() - burnt:
        # A spare price is harmless. Beside an unpriced fuel it is most likely that fuel, misspelt.
        if unpriced := sorted(burnt - prices.keys()):
            fields.complain(
                f"no unit burns {shown(fuel)}, while other fuels have no price; {suggestion(str(fuel), unpriced)}"
            )
    return prices


def _fuel_units(fleet: Fields) -> dict[str, str]:
    if "fuel_units" not in fleet:
        return {}
    fields, burnt = fleet.child(fleet.raw("fuel_units"), "fuel_units", None), _fuels_named(fleet.raw("units"))
    labels = {fuel: fields.name(fuel) or "" for fuel in fields.names() if fuel in fields}
    for fuel in labels:
        if fuel not in burnt:
            advice = suggestion(str(fuel), sorted(burnt)) if burnt else "name it as the fuel in a unit's cost"
            fields.complain(f"no unit burns {shown(fuel)}; {advice}")
    return labels


def _fuels_named(units: object) -> set[str]:
    """Read from the raw entries, so that a unit with another mistake still counts."""
    fuels = set()
    for unit in units if isinstance(units, list | tuple) else ():
        if isinstance(unit, Mapping):
            segments = unit.get("segments")
            for curve in (unit.get("cost"), *(segments if isinstance(segments, list | tuple) else ())):
                if isinstance(curve, Mapping) and isinstance(curve.get("fuel"), str):
                    fuels.add(curve["fuel"])
    return fuels


def _check_size(fleet: Fields, units: Sequence[Unit]) -> None:
    if (count := sum(ripples(unit) for unit in units)) > limits.RIPPLES_PER_FLEET:
        fleet.complain(f"has {count:,.0f} valve ripples, beyond the limit of {limits.RIPPLES_PER_FLEET:,}")
    parts = sum(len(unit.prohibited_zones) for unit in units) + sum(
        1 + len(segment.cost.points) + (len(segment.emission.points) if segment.emission else 0)
        for unit in units
        for segment in unit.segments
    )
    if parts > limits.CURVE_PARTS_PER_FLEET:
        fleet.complain(
            f"has {parts:,} segments, points and zones, beyond the limit of {limits.CURVE_PARTS_PER_FLEET:,}"
        )
