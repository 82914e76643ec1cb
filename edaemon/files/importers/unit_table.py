"""Finds the table of units in a sheet: which way it runs, its columns' names, and the rows that are units."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from edaemon.files.importers.draft import some
from edaemon.files.importers.terms.columns import is_load_label, recognised
from edaemon.files.importers.terms.measures import is_figure_with_unit, is_unit, normal
from edaemon.files.importers.unit_columns import meaning
from edaemon.files.tables.names import is_unit_label, key
from edaemon.files.tables.numbers import is_number
from edaemon.files.tables.sheet import Figure, Row, Sheet, carried_on
from edaemon.model.errors import InputError, shown

NOTHING = ("", "-", "\N{EN DASH}", "\N{EM DASH}")
_FEWEST_COLUMNS = 3
_LONGEST_HEADER = 100
_MOST_LOAD = 1.1  # of its rating, on a data sheet
_MOST_CELLS_IN_A_REMARK = 3  # its commas split it
_TOTALS = re.compile(r"(sub|grand)?totals?(capacity|installed|mw)?|sum|summe|gesamt|average")


@dataclass(frozen=True, slots=True)
class UnitTable:
    sheet: Sheet
    headers: Row
    above: list[Row]  # the titles and the header
    rows: list[tuple[int, Row]]  # each after its line's number, and as wide as the header
    notes: list[str]
    is_turned: bool  # whether the file has a column for each unit

    def place(self, line: int) -> str:
        return f"{'column' if self.is_turned else 'line'} {line}"

    def kilowatts_said(self) -> str | None:
        """A title or a stray cell that says the powers are in kW."""
        titles = [cell for row in self.above for cell in row if re.search(r"(?i)(\bin |[(\[])kw\b", cell)]
        said = [cell for cell in titles if not any(cell.strip("()[]") in header for header in self.headers)]
        return next(iter(said + [cell for _, row in self.rows for cell in row if cell == "kW"]), None)


def find_table(sheet: Sheet) -> UnitTable:
    turned = _turned(sheet)
    sheet = turned or sheet
    headers, first = _headers(sheet)
    table = UnitTable(sheet, headers, sheet.rows[:first], [], [], is_turned=turned is not None)
    _add_rows(table, first)
    return table


def has_header(sheet: Sheet) -> bool:
    return _top((_turned(sheet) or sheet).rows) is not None


def _top(rows: list[Row]) -> int | None:
    """The header of a table of costs comes first, since a line above it may have some of a data sheet's words."""
    first = range(min(len(rows), 100))
    of_costs = (k for k in first if _are_enough(meaning(cell) for cell in rows[k] if len(cell) < _LONGEST_HEADER))
    return next(chain(of_costs, (k for k in first if _is_header(rows[k]) or _is_header(_with_loads(rows, k)))), None)


def _are_enough(meanings: Iterable[object]) -> bool:
    return len(set(meanings) - {None, "remark"}) >= _FEWEST_COLUMNS


def _is_header(row: Row) -> bool:
    """A bare load like `25%` is a name only beside that of a rating."""
    meanings = list(map(_meaning, row))
    columns = (recognised(cell) for cell, meant in zip(row, meanings, strict=True) if meant)
    has_rating = any(column and column.name == "rating" for column in columns)
    return _are_enough([*meanings, *(filter(is_load_label, row) if has_rating and "%" in "".join(row) else ())])


def _meaning(cell: str) -> object:
    """Equal for two names only if they give the same thing. A bare `25%` may as well be a figure."""
    if len(cell) >= _LONGEST_HEADER or not cell or _is_figure(cell):
        return None
    column = recognised(cell)
    return (column.name, column.load) if column and (column.load or not meaning(cell)) else meaning(cell)


def _is_figure(cell: str) -> bool:
    return is_number(cell) or (cell[:1].isdecimal() and is_figure_with_unit(normal(cell)))


def _turned(sheet: Sheet) -> Sheet | None:
    """Data sheets, and papers with few units, give each unit a column. Line numbers then count the columns."""
    if len(sheet.rows) > 100:
        return None
    titles, body, heading = [], [], ""
    for row in sheet.rows:
        if not any(row[1:]):
            titles.append(row)
            heading = row[0]
        else:
            body.append([_fuel_at(heading, row[0]) or row[0], *row[1:]])
    rows = [list(row) for row in zip_longest(*body, fillvalue="")]
    if not rows:
        return None
    has_limits = {"p_min", "p_max"} <= {meaning(cell) for cell in rows[0] if len(cell) < _LONGEST_HEADER}
    if not (has_limits or (_names_a_rating(rows[0]) and not any(map(_names_a_rating, body)))):
        return None
    rows[0][0] = rows[0][0] if _meaning(rows[0][0]) else "id"
    lines = [line for line, row in enumerate(rows, 1) if any(row)]
    return replace(sheet, rows=[*titles, *(rows[line - 1] for line in lines)], lines=[0] * len(titles) + lines)


def _names_a_rating(row: Row) -> bool:
    columns = (recognised(cell) for cell in row if _meaning(cell))
    return _is_header(row) and any(column and column.name in ("rating", "p_max") for column in columns)


def _fuel_at(heading: str, cell: str) -> str | None:
    """One name for a load like `25%` and the heading that it stands under, like `Fuel consumption (L/h)`."""
    if isinstance(cell, Figure) and 0 <= float(cell) <= _MOST_LOAD:
        cell = f"{100 * float(cell):g}%"  # a workbook holds what it shows as 25% as 0.25
    if not heading or max(len(heading), len(cell)) >= _LONGEST_HEADER or not is_load_label(cell):
        return None
    alone, column = recognised(heading), recognised(f"{heading} {cell}")
    return column.header if column and column.name == "fuel_use" and not (alone and alone.load) else None


def _headers(sheet: Sheet) -> tuple[Row, int]:
    """The columns' names, joined with any second row of names and any row of units, and the index of the next row."""
    rows, top = [*sheet.rows[:102], [], []], _top(sheet.rows)
    if top is None:
        raise InputError(
            f"{sheet.name}: has no header for a table of units; along the top or down the first column, it needs names "
            "like 'Name', 'Rated power (kW)', 'Fuel 50% (L/h)' and 'Fuel 100% (L/h)', or like id, p_min, p_max and c1"
        )
    headers, below = rows[top], rows[top + 1]
    if joined := _with_loads(rows, top):
        headers, top = joined, top + 1
    else:
        if top and len(rows[top - 1]) > 1:  # a name may span two lines, beside a group's name over its columns
            above = zip_longest(rows[top - 1], headers, fillvalue="")
            headers = [name or (over if _meaning(over) else "") for over, name in above]
        is_names = sum(map(bool, map(meaning, below))) > 1 and not any(map(_is_figure, below))
        if is_names and not all(map(is_unit_label, below)):
            pairs = zip_longest(headers, below, fillvalue="")
            return [name if meaning(name) else _with_unit(over, name) for over, name in pairs], top + 2
    below = rows[top + 1]
    has_figures = any(_is_figure(cell) and cell != "1" for cell in below)  # 1 is the unit of a pure number
    if has_figures or not any(is_unit_label(cell) or is_unit(normal(cell)) for cell in below if cell):
        return headers, top + 1
    return [_with_unit(name, unit) for name, unit in zip_longest(headers, below, fillvalue="")], top + 2


def _with_loads(rows: list[Row], top: int) -> Row:
    """The names, if the next row has several loads under one heading of fuel. Else nothing."""
    pairs = list(zip_longest(*rows[top : top + 2], fillvalue="")) if top + 1 < len(rows) else []
    joined, spanned = [], False
    for (name, cell), heading in zip(pairs, carried_on(name for name, _ in pairs), strict=True):
        if fuel := _fuel_at(heading, cell):
            joined.append(fuel)
            spanned |= not name or heading in (each for each, _ in pairs[: len(joined) - 1])
        elif _is_figure(cell):
            return []
        else:
            joined.append(_with_unit(name, cell) if name and not _meaning(cell) else cell or name)
    return joined if spanned else []


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()[]')})" if name and unit not in NOTHING else name


def _add_rows(table: UnitTable, first: int) -> None:
    sheet, width, asides = table.sheet, len(table.headers), []
    for line, cells in zip(sheet.lines[first:], sheet.rows[first:], strict=True):
        row, where = cells + [""] * (width - len(cells)), f"{sheet.name}: {table.place(line)}"
        filled, has_figures = list(filter(None, row)), any(map(_is_figure, row))
        if (row[0].startswith("#") and not has_figures) or cells in table.above:
            continue
        if not has_figures and _is_header(cells):
            raise InputError(f"{where} heads a second table; put all the units under one header")
        is_remark = len(filled) == 1 or (len(filled) <= _MOST_CELLS_IN_A_REMARK and not has_figures)
        is_remark |= table.is_turned and meaning(row[0]) == "remark" and not has_figures
        if is_remark or any(_TOTALS.fullmatch(key(cell)) for cell in row):
            asides.append(f"{table.place(line)} ({shown(filled[0])})")
        elif sheet.separator and any(row[width:]):
            raise InputError(
                f"{where} has {len(row)} cells where the header has {width}; "
                f"put quotes around any value that holds {shown(sheet.separator)}"
            )
        else:
            table.rows.append((line, row))
    if asides:
        table.notes.append(f"left out as not units: {some(asides)}")
    if not table.rows:
        raise InputError(f"{sheet.name}: has no units below its header")
