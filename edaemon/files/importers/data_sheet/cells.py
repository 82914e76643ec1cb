"""Reads one row of a data sheet. A figure's unit is the one in its cell, or else the one in its column's name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from edaemon.files.importers.draft import some
from edaemon.files.importers.terms.columns import Column
from edaemon.files.importers.terms.measures import (
    FIGURE,
    HOUR,
    MW,
    PERCENT,
    POWER_FACTOR,
    Kind,
    Measure,
    measure_named,
    normal,
    rounded,
)
from edaemon.files.importers.terms.money import is_same_currency, money_unit, money_unit_in
from edaemon.files.importers.unit_cells import flag, text
from edaemon.files.importers.unit_table import NOTHING
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import Decimal, number
from edaemon.files.tables.sheet import Figure, Row
from edaemon.model.errors import InputError, shown

_CELL = re.compile(rf"(?P<before>[^\d\s.,+-]{{0,4}})\s*(?P<figure>{FIGURE})\s*(?P<after>.*)", re.IGNORECASE | re.DOTALL)
_SECOND_FIGURE = re.compile(r"\s*\([\d.,]+(?![\d.,]|\s*pf)[^()]*\)$", re.IGNORECASE)  # as in 500 kW (625 kVA)
_MULTIPLIER = re.compile(r"[x*\N{MULTIPLICATION SIGN}] ?10|(?<![\d.,])0{3}|1000|thousand")
_EXAMPLES: dict[Kind, str] = {"power": "kW", "apparent": "kVA", "energy": "kWh", "time": "min", "share": "%"}


class Measured(NamedTuple):
    value: float  # in MW, MVA, MWh, hours or wholes
    measure: Measure


@dataclass(slots=True)
class Reading:
    """What the rows of one table share."""

    file: str
    columns: Sequence[Column]
    decimal: Decimal
    bare_is_mw: bool
    currency: str | None = None
    assumed: dict[str, list[str]] = field(default_factory=dict)  # each remark, and the ids that go in its {}

    _fuels: dict[str, str] = field(default_factory=dict)

    def fuel_name(self, name: str) -> str:
        """As it was first spelt, so that Diesel and diesel are one fuel."""
        return self._fuels.setdefault(name.casefold(), name)

    def remarks(self) -> list[str]:
        return [remark.replace("{}", some(list(dict.fromkeys(ids)))) for remark, ids in self.assumed.items()]


def figure_in(cell: str) -> str:
    match = None if isinstance(cell, Figure) else _CELL.fullmatch(cell)
    return match["figure"] if match else cell


class Cells:
    """Each method gives None for an empty cell, and raises InputError for one that cannot be read."""

    def __init__(self, reading: Reading, row: Row, name: str, place: str) -> None:
        self.reading, self.row, self.id, self.place = reading, row, name, place
        self.unread = self._filled()

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.reading.file}: {self.place} ({self.id}): {problem}")

    def column_error(self, column: Column, problem: str) -> InputError:
        """It names no row, so that it is reported once."""
        return InputError(f"{self.reading.file}: {shown(column.header)} {problem}")

    def wrong(self, column: Column, advice: str) -> InputError:
        return self.error(f"{column.header} is {shown(self.row[column.place])}; {advice}")

    def assume(self, remark: str) -> None:
        self.reading.assumed.setdefault(remark, []).append(self.id)

    def _filled(self) -> list[Column]:
        cells = ((column, self.row[column.place]) for column in self.reading.columns)
        return [column for column, cell in cells if cell not in NOTHING and key(cell) not in ("na", "none")]

    def has(self, *names: str) -> bool:
        return any(column.name in names for column in self._filled())

    def every(self, name: str) -> list[Column]:
        """The columns of this name that the row has a value in. They now count as read."""
        self.unread = [column for column in self.unread if column.name != name]
        return [column for column in self._filled() if column.name == name]

    def one(self, name: str) -> Column | None:
        found = self.every(name)
        if len(found) > 1:
            raise self.error(f"{shown(found[0].header)} and {shown(found[1].header)} both give {name}; keep one")
        return found[0] if found else None

    def text(self, name: str) -> str | None:
        return text(self.row[column.place]) if (column := self.one(name)) else None

    def flag(self, name: str) -> bool | None:
        column = self.one(name)
        if column is None:
            return None
        cell = self.row[column.place]
        if (value := False if key(cell) == "stopped" else flag(cell)) is None:
            raise self.wrong(column, "write yes or no")
        return value

    def figure(self, column: Column) -> tuple[float, str]:
        """The number, and whatever unit is written with it."""
        cell, unit = self.row[column.place], ""
        if not isinstance(cell, Figure) and (match := _CELL.fullmatch(cell)):
            cell, unit = match["figure"], match["before"] + _SECOND_FIGURE.sub("", match["after"])
        value = number(cell, self.reading.decimal)
        if value is None:
            raise self.wrong(column, f"write a number like {'12.5' if self.reading.decimal == 'point' else '12,5'}")
        if value < 0 and not column.name.endswith("_price"):
            raise self.wrong(column, "it cannot be negative")
        if not unit and _MULTIPLIER.search(normal(column.header)):
            raise self.column_error(column, "has a multiplier, which is not read; write the figures in full")
        return value, unit

    def measured(self, column: Column, *kinds: Kind, bare: Measure | None = None) -> Measured:
        """`bare` is the measure of a figure that has none, if that leaves no doubt."""
        value, unit = self.figure(column)
        units = " or ".join(_EXAMPLES[kind] for kind in kinds)
        if unit:
            measure = measure_named(POWER_FACTOR.sub("", normal(unit)).strip(" @,()").removesuffix(" at"))
            if measure is None or measure.kind not in kinds:
                raise self.wrong(column, f"write a number, with a unit such as {units}")
        else:
            stated = [each for each in column.measures if each.kind in kinds]
            if len(set(stated)) > len({each.kind for each in stated}):
                raise self.column_error(column, "names two units; keep the one that its figures are in")
            if not stated and "power" in kinds and self.reading.bare_is_mw:
                bare = MW
            measure = stated[0] if stated else None if re.search(r"[(\[]", column.header) else bare
            if measure is None:
                if "kwm" in normal(column.header):
                    raise self.column_error(
                        column, "is the engine's own power; give the set's electrical rating, in kW"
                    )
                raise self.column_error(column, f"needs its unit, such as {units}; add it to the name or to each cell")
            if measure == PERCENT and (0 < value < 1 or (value == 1 and isinstance(self.row[column.place], Figure))):
                # A spreadsheet holds a cell that it shows as 30% as 0.3.
                self.assume(f"read the figures up to 1 in {shown(column.header)} as shares, so that 0.3 is 30%")
                return Measured(value, measure)
        return Measured(value * measure.size if measure.kind == "time" else rounded(value * measure.size), measure)

    def power(self, name: str, rating: float | None = None) -> float | None:
        """In MW. With a rating, it may be given as a share of that."""
        if (column := self.one(name)) is None:
            return None
        if rating is None:
            return self.measured(column, "power").value
        value, measure = self.measured(column, "power", "share")
        return rounded(value * rating) if measure == PERCENT else value

    def energy(self, name: str) -> float | None:
        return self.measured(column, "energy").value if (column := self.one(name)) else None

    def hours(self, name: str) -> float | None:
        if (column := self.one(name)) is None:
            return None
        if clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", self.row[column.place]):
            return (int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])) / 3600
        value, _ = self.measured(column, "time", bare=HOUR if column.header == name else None)  # as in a fleet file
        return rounded(value * 3600) / 3600

    def share(self, name: str) -> float | None:
        if (column := self.one(name)) is None:
            return None
        value, unit = self.figure(column)
        if unit or PERCENT in column.measures:
            value = self.measured(column, "share").value
        elif column.measures and column.measures[-1].kind != "time":
            raise self.column_error(column, "must be a share; give it in %")
        elif value > 1:
            value = rounded(value / 100)
        if value > 1:
            raise self.wrong(column, "it cannot be more than 100%")
        return value

    def money(self, column: Column) -> tuple[float, str]:
        """The sum, and what it is per. Its currency must be the table's."""
        value, in_cell = self.figure(column)
        in_header = money_unit_in(column.header)
        pers = []
        for unit in map(money_unit, (in_cell, in_header if not in_cell or money_unit(in_header) else "")):
            if unit is None:
                raise self.wrong(column, "its unit is not read; give it in a whole currency, like EUR, $/L or EUR/kWh")
            known = self.reading.currency
            if unit.currency and known and not is_same_currency(unit.currency, known):
                raise self.wrong(column, f"it is in {unit.currency} and other figures are in {known}; use one currency")
            self.reading.currency = unit.currency if known in (None, "$") and unit.currency else known
            pers.append(unit.per)
        return value, pers[0] or pers[1]

    def cost_of(self, event: str) -> float | None:
        """Of one start, or one stop."""
        if (column := self.one(f"{event}_cost")) is None:
            return None
        value, per = self.money(column)
        if per not in ("", event):
            raise self.column_error(column, f"must be the money for one {event}")
        return value

    def per_mwh(self, name: str) -> float | None:
        if (column := self.one(name)) is None:
            return None
        value, per = self.money(column)
        measure = measure_named(per)
        if measure is None or measure.kind != "energy":
            raise self.column_error(column, "could be per kWh or per MWh; add a unit like (EUR/kWh) to its name")
        return rounded(value / measure.size)
