"""The unit of a column, from a flag or from what the table says."""

import re
from collections.abc import Sequence
from itertools import chain

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.units import OTHER_QUANTITY, SCALES, Measured, is_energy, unit_named, units_in
from edaemon.files.tables.names import key, words
from edaemon.files.tables.numbers import is_number
from edaemon.model.errors import InputError, shown

_ENERGY_WORDS = {"energy", "energie", "energia", "energi", "arbeit", "usage", "volume"}
_WATTS = re.compile(r"(?i)[(\[]w[)\]]|watt|\b(in|unit|unite|einheit|name)\W+w\b|(load|power|demand)[_ ]w$")
# Home Assistant names an InfluxDB measurement for its unit, and InfluxDB 1 calls that column `name`.
_UNIT = re.compile(r"(?i)(?<![a-z])unit(?!ed)|uom|einheit|eenheid|unidad|^_measurement$|^name$")
_FLAG = "--unit W, kW, MW, GW, kWh or MWh"


def assumed_unit(options: LoadOptions) -> str:
    """For a column of which nothing says."""
    return "kWh" if options.meter == "total" else "MW"


def unit_flag(given: str) -> str:
    if (unit := unit_named(given)) is None:
        raise InputError(f"--unit {shown(given)} is not known; give {_FLAG}")
    return unit


def own_unit(table: Table, column: int, named: set[str]) -> str | None:
    """What the column's cells say, or else the units that are `named` for it. Of several in its cells, the largest."""
    in_cells = {cell.unit for cell in table.cells(column) if isinstance(cell, Measured)}
    stated = in_cells or named
    if len({is_energy(unit) for unit in in_cells} or named) > 1:
        raise InputError(
            f"{table.name}: {table.listed([column])} would mix {' and '.join(sorted(stated))}; keep to one of them"
        )
    return max(stated, key=SCALES.__getitem__, default=None)


def load_unit(
    table: Table, columns: Sequence[int], options: LoadOptions, *, scaled: bool, notes: list[str]
) -> str | None:
    """None if nothing says. A load that is to be `scaled` to a peak needs no unit of power."""
    in_cells = [own_unit(table, column, set()) for column in columns]
    if any(in_cells):
        if len({unit and is_energy(unit) for unit in in_cells}) > 1:
            raise InputError(f"{table.name}: the columns' cells do not all state their units alike; write them alike")
        if options.unit is not None:
            notes.append("its cells state their own units, so --unit changed nothing")
        return max(filter(None, in_cells), key=SCALES.__getitem__)
    headers, labels = [table.headers[column] for column in columns], _labels(table, columns)
    stated = set().union(*map(units_in, headers)) or _in_a_column(table, labels)
    if len(stated) > 1 and all(len(units_in(header)) < 2 for header in headers) and any(map(units_in, headers)):
        units = " and ".join(sorted(stated))
        raise InputError(f"{table.name}: {table.listed(columns)} are in {units}; only columns in one unit can be added")
    if options.unit is not None:
        unit = unit_flag(options.unit)
        if stated and unit not in stated:
            notes.append(f"it says {' and '.join(sorted(stated))}, but was read as {unit}, as --unit asks")
        return unit
    assumed = assumed_unit(options)
    if len(stated) > 1:
        raise InputError(f"{table.name}: the load is given in {' and '.join(sorted(stated))}; say which with {_FLAG}")
    if stated - {assumed} and any(map(units_in, headers)) and not all(map(units_in, headers)):
        raise InputError(f"{table.name}: only some of the columns say {min(stated)}; if all are, say so with {_FLAG}")
    beside = [] if stated else [cell for column in labels for cell in dict.fromkeys(table.sample(column))]
    odd = next(chain(filter(_is_odd, headers), filter(OTHER_QUANTITY.fullmatch, beside)), None)
    if odd and not scaled:
        raise InputError(f"{table.name}: {shown(odd)} may not be in {assumed}; give {_FLAG}, or rescale it with --peak")
    if not stated and (around := _mentioned(table.remarks, beside) - {assumed}):
        total = ", and --meter total if it is a running total" * (is_energy(min(around)) and not options.meter)
        raise InputError(
            f"{table.name}: the text around the load mentions {min(around)}; give its unit with {_FLAG}{total}"
        )
    return next(iter(stated), None)


def check_megawatts(table: Table, columns: Sequence[int], *, hourly: bool, scaled: bool) -> None:
    """A load with no unit is taken as MW, unless something speaks against that."""
    for header in (table.headers[column] for column in columns):
        if not hourly and _ENERGY_WORDS & set(words(header)):
            raise InputError(f"{table.name}: {shown(header)} could be energy or power; say which with {_FLAG}")
    if not scaled and any(key(header) == "entityid" or header.startswith("sensor.") for header in table.headers):
        raise InputError(f"{table.name}: Home Assistant's export does not say the sensor's unit; give {_FLAG}")


def _is_odd(header: str) -> bool:
    """A lone W may as well be the west."""
    west = units_in(header) == {"W"} and not _WATTS.search(header)
    return west or bool(OTHER_QUANTITY.search(header))


def _mentioned(remarks: Sequence[str], labels: Sequence[str]) -> set[str]:
    """A lone W counts only where something calls it a unit."""
    texts = [*remarks, *labels]
    found = set[str]().union(*map(units_in, texts))
    return found if any(map(_WATTS.search, texts)) or _UNIT.search(" ".join(remarks)) else found - {"W"}


def _labels(table: Table, columns: Sequence[int]) -> list[int]:
    """The columns of text that may give the load's unit. One of units right after the load is its own."""
    texts = [k for k in range(len(table.headers)) if k not in columns and not any(map(is_number, table.sample(k)))]
    return [k for k in texts if k - 1 in columns and _UNIT.search(table.headers[k])] or texts


def _in_a_column(table: Table, labels: Sequence[int]) -> set[str]:
    """Historians put the unit beside each value, alone or in brackets. A column of W may name a region instead."""
    found = set[str]()
    for column in labels:
        sample = {re.sub(r".*[(\[](.+)[)\]]$", r"\1", cell[-100:]) for cell in table.sample(column)}
        if sample in ({"W"}, {"w"}) and not _UNIT.search(table.headers[column]):
            continue
        if sample and all(map(unit_named, sample)):
            found.update(*map(units_in, set(table.cells(column))))
    return found
