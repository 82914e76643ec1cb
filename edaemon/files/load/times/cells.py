"""Reads the cells of the columns that tell the time, and names the first that cannot be read."""

import re
from collections.abc import Sequence

from edaemon.files.load.table.table import Table
from edaemon.files.load.text.stamps import Stamp, are_ranges, clock_seconds, split_range, split_stamp
from edaemon.files.load.times.columns import TimeColumns
from edaemon.files.tables.names import words
from edaemon.files.tables.numbers import lone_number
from edaemon.files.tables.sheet import carried_on
from edaemon.model.errors import InputError, shown

_LABELLED = re.compile(r"[a-z ]{0,8}(\d{1,4})(?:\s*-\s*\d\d?|\s*[a-z*]{1,3})?", re.IGNORECASE)  # HE 7, 02X, 06-07
_LENGTH_UNITS_S = {"minutes": 60, "min": 60, "h": 3600, "hours": 3600, "s": 1, "sec": 1, "seconds": 1}
_LARGEST_COUNT, _LONGEST_PERIOD = 1e9, 1e6


class TimeCells:
    def __init__(self, table: Table, columns: TimeColumns) -> None:
        self.table, self.columns, self.numbered = table, columns, dict(columns.numbered)
        self.used: set[int] = set()

    def header(self, role: str) -> str:
        return self.table.label(self.numbered[role])

    def texts(self, column: int, *, carried: bool = False) -> list[str]:
        """A day is often written once, beside the first of its rows, and has to be `carried` down."""
        self.used.add(column)
        return carried_on(self.table.cells(column)) if carried else self.table.cells(column)

    def stamps(self, column: int | None) -> tuple[list[Stamp], list[Stamp]]:
        """The column's stamps; or, where it holds ranges, their starts and their ends."""
        if column is None:
            return [], []
        is_date = column == self.columns.date
        cells = self.texts(column, carried=is_date and column != self.columns.clock and len(self.columns.all) > 1)
        pairs = list(map(split_range, cells)) if are_ranges(self.table.sample(column)) else []
        stamps = [pair and pair[0] for pair in pairs] or list(map(split_stamp, cells))
        for row, stamp in enumerate(stamps):
            if not stamp or (is_date and not stamp[0]):
                raise self._unreadable(row, cells[row], "a time", "the others, or like 2026-01-05 09:00")
        return list(filter(None, stamps)), [pair[1] for pair in pairs if pair]

    def clocks_s(self, stamps: Sequence[Stamp]) -> list[float]:
        seconds = {clock: clock_seconds(clock) for clock in {clock for _, clock, _ in stamps}}
        if None in seconds.values():
            row = next(row for row, (_, clock, _) in enumerate(stamps) if seconds[clock] is None)
            raise self._unreadable(row, stamps[row][1], "a time of day", "09:30")
        return [seconds[clock] or 0.0 for _, clock, _ in stamps]

    def numbers(self, role: str) -> list[float]:
        cells = self.texts(self.numbered[role], carried=role == "day")
        values = {cell: _count(cell) for cell in set(cells)}
        if wrong := {cell for cell, value in values.items() if value is None or abs(value) > _LARGEST_COUNT}:
            row = next(row for row, cell in enumerate(cells) if cell in wrong)
            raise self._unreadable(row, cells[row], f"a value for {self.header(role)!r}", "7")
        return [values[cell] or 0.0 for cell in cells]

    def lengths_s(self) -> list[float]:
        header, lengths = self.header("minutes"), self.numbers("minutes")
        unit_s = next((_LENGTH_UNITS_S[word] for word in words(header) if word in _LENGTH_UNITS_S), None)
        if unit_s is None:
            raise InputError(f"{self.table.name}: {shown(header)} has no unit; add (min), (h) or (s) to its name")
        for row, length in enumerate(lengths):
            if not 0 < length <= _LONGEST_PERIOD:
                raise InputError(f"{self.table.at(row)}: {header} must be above 0 and at most {_LONGEST_PERIOD:g}")
        return [length * unit_s for length in lengths]

    def _unreadable(self, row: int, cell: str, what: str, example: str) -> InputError:
        return InputError(f"{self.table.at(row)}: {shown(cell)} is not {what}; write it like {example}")


def _count(cell: str) -> float | None:
    value = lone_number(cell)
    return float(match[1]) if value is None and (match := _LABELLED.fullmatch(cell)) else value
