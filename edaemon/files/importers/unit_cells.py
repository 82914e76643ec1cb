"""Reads the cells of a spreadsheet of units."""

import re
from typing import Any

from edaemon.files.importers.unit_columns import Column
from edaemon.files.importers.unit_table import NOTHING, UnitTable
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import Decimal, decimal_mark, number
from edaemon.files.tables.sheet import Row, Sheet
from edaemon.model.cells import from_text
from edaemon.model.errors import shown

COST_TERMS = ("c0", "c1", "c2", "c3", "valve_amplitude", "valve_frequency", "points")
_TEXTS, _PAIRS = ("id", "fuel"), ("points", "prohibited_zones")
_FLAGS = {
    word: available
    for available, spellings in {
        True: "true yes y 1 on online inservice available operating running wahr vrai",
        False: "false no n 0 off offline outofservice unavailable outage maintenance retired falsch faux",
    }.items()
    for word in spellings.split()
}
_OPTIONAL = ("ramp", "ramp_up", "ramp_down", "p_initial", "prohibited_zones")
_CURRENCY = re.compile(r"^[$€£₹]\s*|\s*[$€£₹]$")
_TIMES_TEN = re.compile(r"\s*[x*·\N{MULTIPLICATION SIGN}]\s*10\s*(?:\^|(?=[-\N{MINUS SIGN}\N{EN DASH}⁻]))")
_FIGURE = re.compile(r"(?<![\d.,])-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?", re.IGNORECASE)

Values = dict[str, Any]


class UnitCells:
    """Reads the cells of each row, noting every mistake instead of stopping at one."""

    def __init__(self, table: UnitTable, columns: dict[str, Column], decimal: Decimal | None) -> None:
        self.name, self.problems, self._place = table.sheet.name, list[str](), table.place
        self.columns = {name: column for name, column in columns.items() if name != "remark"}
        numeric = [(name, column) for name, column in self.columns.items() if name not in (*_TEXTS, *_PAIRS)]
        figures = [_bare(name, row[column.place]) for _, row in table.rows for name, column in numeric]
        self.decimal = decimal or table_decimal(table.sheet, figures)

    def complain(self, line: int, problem: str) -> None:
        self.problems.append(f"{self.name}: {self._place(line)}: {problem}")

    def values(self, line: int, row: Row) -> Values:
        values: Values = {}
        for name, column in self.columns.items():
            if (cell := row[column.place]) in NOTHING or (name in _OPTIONAL and key(cell) in ("none", "na", "nil")):
                continue
            value, expected = self._value(name, cell, column.scale)
            if value is None:
                self.complain(line, f"{column.header} is {shown(cell)}; write {expected}")
            for each in ("ramp_up", "ramp_down") if name == "ramp" else (name,):
                values.setdefault(each, value)
        return values

    def check_complete(self, line: int, values: Values) -> None:
        missing = [self.columns[name].header for name in ("p_min", "p_max") if name not in values]
        if values.keys().isdisjoint(COST_TERMS):
            missing.append("its cost")
        for what in missing:
            self.complain(line, f"{what} is empty; write 0 if that is meant")
        self.check_linear_term(line, values)

    def check_linear_term(self, line: int, values: Values) -> None:
        """It is the one term of a formula that is hardly ever 0."""
        is_formula = not values.keys().isdisjoint(COST_TERMS) and "points" not in values
        if is_formula and "c1" in self.columns and "c1" not in values:
            self.complain(line, f"{self.columns['c1'].header} is empty; write 0 if that is meant")

    def _value(self, name: str, cell: str, scale: float) -> tuple[object, str]:
        """The value, or None; and what the cell should look like."""
        if name in _TEXTS:
            return text(cell), "text"
        if name == "available":
            return flag(cell), "yes or no"
        if name in _PAIRS:
            return pairs(cell, scale), "pairs like 20:290 50:540" if name == "points" else "ranges like 52-58 70-75"
        value = number(_bare(name, cell), self.decimal)
        if value is None and name.startswith("ramp") and "MW" in cell:
            return cell, "a rate"  # as in a fleet file, which validates it
        example = "12.5" if self.decimal == "point" else "12,5"
        return None if value is None else _scaled(value, scale), f"a number like {example}"


def table_decimal(sheet: Sheet, figures: list[str]) -> Decimal:
    """Small coefficients stand beside whole limits in the hundreds, so only the separator casts doubt on a point."""
    marked = [cell for cell in figures if not cell.isdecimal()]
    return decimal_mark(marked, list, point_is_usual=sheet.separator != ";", where=sheet.name)


def text(cell: str) -> str:
    return from_text(cell).replace("\N{NO-BREAK SPACE}", " ")


def flag(cell: str) -> bool | None:
    return _FLAGS.get(key(re.sub(r"[.,]0+$", "", cell))) if cell[0] != "-" else None


def _scaled(value: float, scale: float) -> float:
    return value if scale == 1 else float(f"{value * scale:.15g}")


def _bare(name: str, cell: str) -> str:
    """The figure, without a cost's currency sign, and with 1.5 x 10^-3 as 1.5e-3."""
    bare = _TIMES_TEN.sub("e", _CURRENCY.sub("", cell) if name in (*COST_TERMS, "fuel_price") else cell)
    return cell if bare == cell else bare  # a workbook's own figure stays one


def pairs(cell: str, scale: float) -> list[list[float]] | None:
    """Between brackets or beside decimal points, a comma only separates."""
    if re.fullmatch(r"\d+-\d+(,\d+-\d+)+", cell):
        cell = cell.replace(",", " ")
    cell = cell.replace(" to ", " ")
    spaced = cell.replace(",", " ") if re.search(r"[.(\[]", cell) else re.sub(r",\s", " ", cell)
    figures = [_scaled(float(figure.replace(",", ".")), scale) for figure in _FIGURE.findall(spaced)]
    if (
        not figures
        or len(figures) % 2
        or re.search(r"[^\W\d]|,", _FIGURE.sub("", spaced))
        or re.search(r",\d{3}\b", spaced)
    ):
        return None
    return [figures[k : k + 2] for k in range(0, len(figures), 2)]
