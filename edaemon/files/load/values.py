"""Which column is the load, and what each of its cells is worth."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table import Table
from edaemon.files.load.units import SCALES, Measured, units_in
from edaemon.files.tables.names import key, words
from edaemon.files.tables.numbers import decimal_mark, in_doubt, is_number, is_placeholder, number
from edaemon.model.errors import InputError, shown

_OWN_NAMES = (("load_mw", "demand_mw"), ("load_kw", "demand_kw"))  # in order of preference
_OWN_TIMES = {"hour", "hr", "h", "time", "timestamp", "datetime", "start", "ts", "minutes"}
_LOAD_WORDS = {"load", "demand", "consumption", "last", "verbrauch", "consommation", "demanda", "carga"}
_OTHER_WORDS = {
    *("id", "ptid", "code", "index", "price", "cost", "temperature", "temp", "humidity", "frequency", "hz", "voltage"),
    *("kv", "mvar", "kvar", "quality", "status", "flag", "weekday", "week", "holiday", "unnamed", "version"),
}
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d")
_SENTINELS = {-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9, -999.25, -32768.0, -2147483647.0, -2147483648.0}


def find_load_column(table: Table, taken: Collection[int], notes: list[str]) -> int:
    """The one column that can be the load. With several, the user has to choose."""
    free = [column for column in range(len(table.headers)) if column not in taken]
    numeric = [column for column in free if any(map(is_number, table.sample(column)))]
    if not numeric:
        times = f" beside the times in {table.listed(sorted(taken))}" if taken else ""
        odd = next((cell for column in free for cell in table.sample(column) if cell[0].isdigit()), None)
        advice = f"{shown(odd)} is not a number like 1250.5" if odd else f"it has no column of numbers{times}"
        raise InputError(f"{table.name}: holds no load; {advice}")
    likely = [column for column in free if is_likely_load(table, column)]
    own = ([column for column in likely if table.headers[column] in names] for names in _OWN_NAMES)
    found = next(columns for columns in (*own, likely, numeric) if columns)
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several columns could be the load; choose with --column (repeat it to add columns up) "
            f"from {table.listed(found)}"
        )
    if _OTHER_WORDS & set(words(table.headers[found[0]])):
        notes.append(f"{table.listed(found)} does not sound like a load, but no other column has numbers")
    return found[0]


def is_likely_load(table: Table, column: int) -> bool:
    # An empty column of actual load must not hand the choice to the forecast beside it.
    if speaks_of_load(table.headers[column]) and _is_numeric_or_empty(table, column):
        return True
    return any(map(is_number, table.sample(column))) and not _is_something_else(table, column)


def speaks_of_load(header: str) -> bool:
    return any(word in key(header) for word in _LOAD_WORDS)


def _is_numeric_or_empty(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return any(map(is_number, sample)) or all(map(is_placeholder, sample))


def _is_something_else(table: Table, column: int) -> bool:
    """By its name, or because it only numbers the rows."""
    header, cells = table.headers[column], [row[column] for row in table.rows[:100]]
    whole = len(cells) > 1 and all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    counts = whole and int(cells[0]) <= 1 and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
    in_mw = units_in(header) and not {"price", "cost"} & set(words(header))
    return not in_mw and (counts or bool(_OTHER_WORDS & set(words(header))))


def read_values(
    table: Table, columns: Sequence[int], unit: str, options: LoadOptions, notes: list[str]
) -> list[float | None]:
    """Each row's sum over the columns, in `unit`; None where any of them has no value."""
    read = [_read_column(table, column, unit, options, notes) for column in columns]
    if len(read) == 1:
        return read[0]
    return [None if None in parts else sum(parts) for parts in zip(*read, strict=True)]


def _read_column(table: Table, column: int, unit: str, options: LoadOptions, notes: list[str]) -> list[float | None]:
    cells, label = table.cells(column), table.label(column)
    decimal = options.decimal or decimal_mark(
        cells, table.sampled_cells, point_is_usual=_point_is_usual(table), where=f"{table.name}: {label}"
    )
    if not options.decimal and decimal == "point" and table.separator in (";", "\t") and (doubtful := in_doubt(cells)):
        notes.append(f"{shown(doubtful)} was read with a decimal point; if that is wrong, give --decimal comma")
    values = [number(cell, decimal) for cell in cells]
    for row, (cell, value) in enumerate(zip(cells, values, strict=True)):
        # Words stand for a missing value, as in `Bad Input`. Anything with a digit was meant as a number.
        if value is None and not is_placeholder(cell) and any(map(str.isdigit, cell)):
            example = "1250.5" if decimal == "point" else "1250,5"
            raise InputError(
                f"{table.at(row)}: {shown(cell)} is not a number like {example}; correct it, or leave it empty"
            )
        if value and isinstance(cell, Measured):
            values[row] = value * (SCALES[cell.unit] / SCALES[unit])
    negative = {value for value in values if value is not None and value < 0}
    if negative and negative <= _SENTINELS:
        notes.append(f"{min(negative):.10g} was taken to mean that there is no value")
        return [None if value in negative else value for value in values]
    return values


def _point_is_usual(table: Table) -> bool:
    """Where the decimal mark is a comma, files use semicolons or tabs. The documented headers keep the point."""
    *times, _ = table.headers
    own = all(header.lower() in _OWN_TIMES for header in times)
    return table.separator not in (";", "\t") or (own and not any(map(_DOTTED_DATE.match, table.rows[0])))
