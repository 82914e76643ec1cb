"""What each cell of a column is worth."""

import re

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.roles import PLAIN_TIME_NAMES
from edaemon.files.load.text.units import SCALES, Measured
from edaemon.files.tables.numbers import decimal_mark, in_doubt, is_placeholder, number
from edaemon.model.errors import InputError, shown

_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d")
_SENTINELS = {-999.0, -9999.0, -99999.0, -999999.0, -999.9, -9999.9, -999.25, -32768.0, -2147483647.0, -2147483648.0}


def read_values(table: Table, column: int, unit: str, options: LoadOptions, notes: list[str]) -> list[float | None]:
    """By row, in `unit`. None where a cell has no value."""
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
            where = table.with_lines_of(column).at(row)
            raise InputError(f"{where}: {shown(cell)} is not a number like {example}; correct it, or leave it empty")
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
    own = all(header.lower() in PLAIN_TIME_NAMES for header in times)
    return table.separator not in (";", "\t") or (own and not any(map(_DOTTED_DATE.match, table.rows[0])))
