"""Tables whose times run across the page are rewritten with a row for each time."""

import re
from dataclasses import replace
from itertools import groupby, zip_longest

from edaemon.files.load.table.table import Table
from edaemon.files.load.text.roles import role_of
from edaemon.files.load.text.stamps import clock_seconds, date_in, is_time, split_range, split_stamp
from edaemon.files.load.text.units import units_in
from edaemon.files.tables.numbers import is_number, is_placeholder
from edaemon.files.tables.sheet import Sheet, check_size

_FEWEST_ACROSS = 6  # more times than one row would use to state its own period
_FEWEST_NUMBERED = 23
_TITLE_ROWS = 30
_NUMBERED = re.compile(
    r"(h|he|hr|hour|hour ending|hora|p|sp|period|)[ _]?(\d{1,3})[h시時时]?(?: ?[(\[].*)?", re.IGNORECASE
)


def turned(sheet: Sheet, notes: list[str]) -> Sheet:
    """A sheet with times along one row and a named series in each row below it, turned on its side."""
    if len(sheet.rows) == 1 and len(only := sheet.rows[0]) >= _FEWEST_ACROSS and all(map(is_number, only)):
        notes.append("its one row of figures was read as a column")
        return replace(sheet, rows=[[cell] for cell in only], lines=range(1, len(only) + 1))
    for k, (corner, *across) in enumerate(sheet.rows[:_TITLE_ROWS]):
        cells, series = list(filter(None, across)), sheet.rows[k + 1 :]
        numbered = role_of(corner) in ("hour", "period") and all(map(str.isdecimal, cells))
        if len(cells) < _FEWEST_ACROSS or not (numbered or all(map(is_time, cells))):
            continue
        if not series or any(is_time(row[0]) or is_number(row[0]) or row[0] == corner for row in series):
            break
        check_size(sheet.name, len(across), len(across) * len(series))
        rows = [list(row) for row in zip_longest([corner if numbered else "time", *across], *series, fillvalue="")]
        if day := date_in(corner):
            rows = [[day if line else "date", *row] if any(row) else row for line, row in enumerate(rows)]
        notes.append("its times run across, so each row was read as a column, and line numbers count its columns")
        filled = [line for line, row in enumerate(rows, 1) if any(row)]
        title = " ".join([*map(" ".join, sheet.rows[:k]), corner])  # it may give the unit
        return replace(sheet, rows=[[title], *(rows[line - 1] for line in filled)], lines=[0, *filled])
    return sheet


def unfolded(table: Table, notes: list[str]) -> Table:
    """The table with one load in each row."""
    return _stacked(table, notes) or _days_across(table, notes) or _hours_across(table, notes)


def _stacked(table: Table, notes: list[str]) -> Table | None:
    """To save paper, the later hours are printed beside the earlier ones, under the same names."""
    headers = table.headers
    if role_of(headers[0]) not in ("hour", "period") or headers[0] not in headers[2:]:
        return None
    width = headers.index(headers[0], 2)
    firsts = range(0, len(headers), width)
    parts = [(line, row[k : k + width]) for k in firsts for line, row in zip(table.lines, table.rows, strict=True)]
    parts = [(line, row) for line, row in parts if any(row)]
    if headers != headers[:width] * len(firsts) or len({row[0] for _, row in parts}) < len(parts):
        return None
    notes.append(f"its {len(firsts)} tables side by side were read as one")
    return replace(table, headers=headers[:width], rows=[row for _, row in parts], lines=[line for line, _ in parts])


def _days_across(table: Table, notes: list[str]) -> Table | None:
    """A row for each hour or period, and a column for each day."""
    days = [k for k, header in enumerate(table.headers) if _is_day(header)]
    if len(days) < 2 or days[0] != 1 or not _tells_the_hour(table, 0) or any(map(date_in, table.sample(0))):
        return None
    cells = [(line, row, k) for k in days for line, row in zip(table.lines, table.rows, strict=True)]
    filled = [(line, row, k) for line, row, k in cells if not is_placeholder(row[k])]
    notes.append("each column was read as a day")
    return replace(
        table,
        headers=["date", table.headers[0], "load"],
        rows=[[table.headers[k], row[0], row[k]] for _, row, k in filled],
        lines=[line for line, _, _ in filled],
        remarks=[*table.remarks, table.headers[0]],
    )


def _is_day(header: str) -> bool:
    stamp = split_stamp(header)
    return bool(stamp and stamp[0] and not stamp[1].strip("0:"))


def _hours_across(table: Table, notes: list[str]) -> Table:
    """A table with a row for each day and a column for each hour or period, with a row for each of those."""
    across, header = _columns_across(table)
    lead = [column for column in range(across[0] if across else 0) if _describes_the_day(table, column)]
    if not lead or any(_tells_the_hour(table, column) for column in range(across[0])):
        return table
    check_size(table.name, len(table.rows) * len(across), 0)
    labels = {k: match[2] if (match := _NUMBERED.fullmatch(table.headers[k])) else table.headers[k] for k in across}
    if clock_seconds(labels[across[-1]]) == 0:  # a last column of 00:00 ends this day
        labels[across[-1]] = "24:00"
    cells = [(line, row, k) for line, row in zip(table.lines, table.rows, strict=True) for k in across]
    filled = [(line, row, k) for line, row, k in cells if not is_placeholder(row[k])]
    unit = "".join(f" ({each})" for each in sorted(set[str]().union(*(units_in(table.headers[k]) for k in across))))
    notes.append(f"each row was read as a day of up to {len(across)} periods")
    return replace(
        table,
        headers=[*(table.headers[column] for column in lead), header, f"load{unit}"],
        rows=[[*(row[column] for column in lead), labels[k], row[k]] for _, row, k in filled],
        lines=[line for line, _, _ in filled],
        remarks=[*table.remarks, *table.headers[: across[0]]],
    )


def _columns_across(table: Table) -> tuple[list[int], str]:
    """The columns that are named by times of day or numbered in order, and a name for what they count."""
    clocks = [k for k, header in enumerate(table.headers) if re.search(r"(?i):|\d ?[ap]m$", header) and is_time(header)]
    if len(clocks) >= _FEWEST_ACROSS:
        return clocks, "time"
    matches = {k: match for k, header in enumerate(table.headers) if (match := _NUMBERED.fullmatch(header))}
    for _, run in groupby(matches, key=lambda k: int(matches[k][2]) - k):
        if len(columns := list(run)) >= _FEWEST_NUMBERED and int(matches[columns[0]][2]) <= 1:
            return columns, "hour" if len(columns) <= 25 else "period"
    return [], ""


def _describes_the_day(table: Table, column: int) -> bool:
    """Any other figure beside the day's values, such as their total, is not a load."""
    return role_of(table.headers[column]) is not None or not all(map(is_number, table.sample(column)))


def _tells_the_hour(table: Table, column: int) -> bool:
    """Then the numbered columns are places or meters, not hours."""
    stamps = (split_stamp(cell) or (split_range(cell) or [None])[0] for cell in table.sample(column))
    return role_of(table.headers[column]) in ("hour", "period") or any(
        stamp and stamp[1].strip("0:") for stamp in stamps
    )
