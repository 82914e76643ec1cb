"""Finds the table among a sheet's titles, header rows, totals and footers.

The data shows where it is: most rows have times or numbers in the same columns. The fullest column of times, or
else the first of numbers, is the key, and a row with words there is not data.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from edaemon.files.load.table.table import Table
from edaemon.files.load.text.stamps import is_time
from edaemon.files.load.text.units import units_in
from edaemon.files.tables.names import is_summary, is_unit_label
from edaemon.files.tables.numbers import is_number, is_placeholder, lone_number
from edaemon.files.tables.sheet import Row, Sheet, carried_on, check_size, spread
from edaemon.model.errors import InputError, shown

_REMARKED = re.compile(r"(about|approx\.?|ca?\.?|est\.?|[~<>])\s*[\d.,]+", re.IGNORECASE)  # a value, not a name
_YEARS = range(1990, 2051)
_FEWEST_BESIDE_A_STRAY = 3
_TOTAL_ROUNDING = 1e-3


class _Body:
    """What a row of data looks like."""

    def __init__(self, rows: Sequence[Row]) -> None:
        counts: Counter[tuple[int, Callable[[str], bool]]] = Counter(
            (column, test)
            for row in spread(rows)
            for column, cell in enumerate(row)
            if (test := is_number if is_number(cell) else is_time if is_time(cell) else None)
        )
        most = max(counts.values(), default=0)
        # Rising in count, so that the commoner kind stays where a column has both.
        self.tests = dict(
            pair for pair, count in reversed(counts.most_common()) if 2 * count + (pair[1] is is_time) > most
        )
        times = [column for column, test in sorted(self.tests.items()) if test is is_time]
        self.key = max(times, key=lambda column: counts[column, is_time], default=min(self.tests, default=0))
        self.others = [column for column in self.tests if column != self.key]

    def fits(self, row: Row, column: int) -> bool:
        return column < len(row) and self.tests[column](row[column])

    def key_cell(self, row: Row) -> str:
        return row[self.key] if self.key < len(row) else ""

    def has_values(self, row: Row) -> bool:
        return any(self.fits(row, column) for column in self.others)

    def is_typical(self, row: Row) -> bool:
        return self.fits(row, self.key) and 2 * sum(self.fits(row, each) for each in self.others) >= len(self.others)

    def is_data(self, row: Row) -> bool:
        """A mistyped key counts, so that it is reported rather than passed over as a title or a footer."""
        mistyped = self.key_cell(row)[:1].isdigit() and (self.has_values(row) or len(row) == 1 == len(self.tests))
        return (mistyped or self.fits(row, self.key)) and not self.sums_up(row)

    def is_header(self, row: Row) -> bool:
        names = [row[column] if column < len(row) else "" for column in self.tests]
        return all(name[:1].isalpha() and not is_placeholder(name) for name in names)

    def sums_up(self, row: Row) -> bool:
        return any(column < len(row) and is_summary(row[column]) for column in self.tests)


def find_table(sheet: Sheet, notes: list[str]) -> Table:
    rows, body = sheet.rows, _Body(sheet.rows)
    if not body.tests:
        raise InputError(f"{sheet.name}: holds no load; it needs a column of numbers, with their times or without")
    first = next((k for k, row in enumerate(rows) if body.is_typical(row)), len(rows) - 1)
    while first and _continues_upward(rows, first - 1, body):
        first -= 1
    last = next((k for k in range(len(rows) - 1, first, -1) if body.is_data(rows[k])), first)
    headers, titles = _headers([row for row in rows[:first] if any(map(str.isalnum, "".join(row)))], body)
    kept, skipped = list[int](), list[int]()
    for k in range(first, last + 1):
        row = rows[k]
        passed = body.others and not body.key_cell(row)[:1].isdigit() and _is_aside(row, rows[:first], body)
        (skipped if passed else kept).append(k)
        if passed and k < last and body.is_header(row) and body.is_data(rows[k + 1]) and row not in rows[:first]:
            raise InputError(f"{sheet.name}: line {sheet.lines[k]} heads a second table; keep just one in the file")
    if not body.others:
        skipped += _strays(rows, kept, body.key)
        kept = [k for k in kept if k not in skipped]
    if not kept:
        raise InputError(f"{sheet.name}: holds no load; no row has both a time and a number")
    if skipped := [*skipped, *range(last + 1, len(rows))]:
        more = f" and {len(skipped) - 1:,} more" * (len(skipped) > 1)
        text = " ".join(filter(None, rows[skipped[0]]))
        notes.append(f"left out as not data: line {sheet.lines[skipped[0]]} ({shown(text)}){more}")
    remarks = [*titles, *map(" ".join, rows[last + 1 :])]
    table = Table(sheet.name, headers, rows, sheet.lines, remarks, sheet.separator).keeping(kept)
    return _squared(table)


def _continues_upward(rows: Sequence[Row], k: int, body: _Body) -> bool:
    row = rows[k]
    if body.is_data(row):
        return len(row) > 1 or not k or len(rows[k + 1]) == 1
    if not body.others:
        cell = body.key_cell(row)
        below_a_name = k > 0 and _REMARKED.fullmatch(cell) and not any(map(str.isdigit, "".join(rows[k - 1])))
        return bool(below_a_name) or (is_placeholder(cell) and any(map(str.isalpha, cell)))
    # Columns may be named by numbers, but not below a full row of names.
    return k > 0 and body.is_header(rows[k - 1]) and body.has_values(row)


def _is_aside(row: Row, above: Sequence[Row], body: _Body) -> bool:
    """A subtotal, a remark, or the header again where two files were joined."""
    if body.fits(row, body.key):
        return False
    commented = row[0].startswith("#") and not is_placeholder(row[0])
    return commented or body.sums_up(row) or row in above or not body.has_values(row)


def _strays(rows: Sequence[Row], kept: Sequence[int], column: int) -> list[int]:
    """In a bare column, a year or a total may stand on the first line or the last, with no word beside it."""
    values = {k: value for k in kept if (value := lone_number("".join(rows[k][column : column + 1]))) is not None}
    inner = [value for k, value in values.items() if k not in (kept[0], kept[-1])]
    if len(inner) < _FEWEST_BESIDE_A_STRAY:
        return []
    # Only a figure that is far from all the others can be told from a load.
    far = [k for k in (kept[0], kept[-1]) if k in values and not min(inner) / 2 <= values[k] <= 2 * max(inner)]
    years = [k for k in far if rows[k][column].isdecimal() and values[k] in _YEARS]
    everything = math.fsum(value for k, value in values.items() if k not in years)
    rounding = _TOTAL_ROUNDING * everything
    return sorted({*years, *(k for k in far if abs(2 * values[k] - everything) < rounding)})


def _headers(above: list[Row], body: _Body) -> tuple[list[str], list[str]]:
    """The columns' names, and the text of the rows above them."""
    names: Row = []
    if above and (not body.others or (len(above[-1]) > 1 and any(above[-1][1:]))):
        names = above.pop()
        while above and _is_second_line(names, above[-1], body):
            pairs = zip_longest(above.pop(), names, fillvalue="")
            names = [
                f"{top} ({low.strip('()[]')})" if top and not is_placeholder(low) else top or low for top, low in pairs
            ]
        if above and len(above[-1]) == len(names) > 2 and all(above[-1]):  # only a unit needs the name over it
            names = [
                f"{top} ({low})" if units_in(low) and is_unit_label(low) else low
                for top, low in zip(above[-1], names, strict=True)
            ]
        repeated = {name for name, count in Counter(filter(None, names)).items() if count > 1}
        if repeated and above and len(above[-1]) > 1:  # a group's name stands over its first column only
            groups = carried_on([*above[-1], *[""] * len(names)])
            names = [
                f"{group} {name}" if name in repeated else name for group, name in zip(groups, names, strict=False)
            ]
    return [" ".join(name.removeprefix("#").split()) for name in names], [" ".join(row) for row in above]


def _is_second_line(row: Row, over: Row, body: _Body) -> bool:
    """Whether the row only adds to the names over it: with units, or under cells that span both lines."""
    if len(over) <= max(body.tests) or not any(over[column] for column in body.others or body.tests):
        return False
    return all(map(is_unit_label, row)) or (not body.key_cell(row) and all(over[column] for column in body.tests))


def _squared(table: Table) -> Table:
    width = len(table.headers) or Counter(map(len, spread(table.rows))).most_common(1)[0][0]
    check_size(table.name, len(table.rows), len(table.rows) * width)
    for k, row in enumerate(table.rows):
        if len(row) != width:
            # A workbook's cells cannot slip sideways, so there this is only a remark beside the table.
            if table.separator and any(row[width:]):
                raise InputError(
                    f"{table.at(k)} has {len(row)} cells where the table has {width} columns; "
                    f"name every column, and put quotes around any value that holds {shown(table.separator)}"
                )
            row[:] = row[:width] + [""] * (width - len(row))
    return replace(table, headers=table.headers or [""] * width)
