"""Makes a site's fleet from a table of data sheets, and says what it had to assume."""

import re

from edaemon.files.importers import unit_columns
from edaemon.files.importers.data_sheet.cells import Cells, Reading, figure_in
from edaemon.files.importers.data_sheet.site_draft import SiteDraft
from edaemon.files.importers.draft import Draft, some
from edaemon.files.importers.terms.columns import Column, Duty, find_columns, near_name
from edaemon.files.importers.terms.measures import KW, is_figure_with_unit, normal
from edaemon.files.importers.unit_cells import COST_TERMS, UnitCells, table_decimal
from edaemon.files.importers.unit_columns import AbcOrder
from edaemon.files.importers.unit_rows import named_rows, report_unknown
from edaemon.files.importers.unit_table import UnitTable
from edaemon.files.tables.numbers import Decimal
from edaemon.model.errors import InputError, shown

_TEXTS = ("kind", "fuel", "points")
_NAMING = ("id", "label")


def has_data_sheet_terms(table: UnitTable) -> bool:
    """Whether it has a column or a unit of measure that a table of costs does not."""
    for column in find_columns(table.headers):
        if column.name in _NAMING:
            continue
        if unit_columns.meaning(column.header) is None or column.name in ("points", "fuel_use"):
            return True
        is_power = column.name in ("p_min", "p_max", "p_initial", "rating")
        if is_power and any(each.name not in ("kW", "MW") and each.kind != "time" for each in column.measures):
            return True
        if any(is_figure_with_unit(normal(row[column.place])) for _, row in table.rows):
            return True
    return False


def read_data_sheet(
    table: UnitTable, abc: AbcOrder | None, decimal: Decimal | None, *, rating: Duty | None, commitment: bool
) -> Draft:
    draft = Draft({}, list(table.notes), in_own_units=True)
    site = SiteDraft(draft)
    rows, others = _open_rows(table, abc, decimal, draft)
    for line, cells in rows:
        with site.collecting():
            values = others.values(line, cells.row)
            others.check_linear_term(line, values)
            site.add(line, cells, values, rating)
    site.problems += others.problems
    site.stop_at_problems()
    site.settle_fuels()
    site.settle_commitment(asked=commitment)
    site.stop_at_problems()
    site.write(others)
    reading = rows[0][1].reading
    if reading.currency and site.costs_are_money:
        draft.data = {"currency": reading.currency} | draft.data
    draft.notes[:0] = reading.remarks()
    if unread := [f"{shown(column.header)} of {cells.id}" for _, cells in rows for column in cells.unread]:
        draft.notes.append(f"left out what does not apply to its row: {some(unread)}")
    return draft


def _open_rows(
    table: UnitTable, abc: AbcOrder | None, decimal: Decimal | None, draft: Draft
) -> tuple[list[tuple[int, Cells]], UnitCells]:
    """Each row's cells, and a reader for the columns that are as in a table of costs."""
    found = find_columns(table.headers)
    columns = [column for column in found if column.name not in _NAMING]
    in_kw = any(0 < each.size <= KW.size and each.kind != "time" for column in columns for each in column.measures)
    in_kw |= any(re.search(r"(?i)\d ?k(w|va)", row[column.place]) for _, row in table.rows for column in columns)
    in_kw |= table.kilowatts_said() is not None
    taken = {column.place for column in columns}
    rest = ["" if place in taken else header for place, header in enumerate(table.headers)]
    is_priced = any(column.name == "fuel_price" for column in columns)
    others, unknown = unit_columns.find_other_columns(rest, abc, table.sheet.name, in_kw=in_kw, is_priced=is_priced)
    id_column = others.pop("id", None) or next((each for each in found if each.name == "label"), None)
    unknown = [header for header in unknown if not id_column or header != id_column.header]
    _check_unknown(table, unknown, columns)
    numeric = [column.place for column in columns if column.name not in _TEXTS]
    numeric += [column.place for name, column in others.items() if name != "prohibited_zones"]
    decimal = decimal or table_decimal(table.sheet, [figure_in(row[k]) for _, row in table.rows for k in numeric])
    has_costs = not others.keys().isdisjoint(COST_TERMS) or any(column.name == "points" for column in columns)
    bare_is_mw = has_costs and not in_kw
    reading = Reading(table.sheet.name, columns, decimal, bare_is_mw)
    fuel = next((column.place for column in columns if column.name == "fuel"), None)
    named = named_rows(table, id_column.place if id_column else None, fuel, unknown, draft)
    report_unknown(unknown, draft, "give each unit a row of its own, and add other costs in the fleet file")
    rows = [(line, Cells(reading, row, name, table.place(line))) for name, line, row in named]
    return rows, UnitCells(table, others, decimal)


def _check_unknown(table: UnitTable, unknown: list[str], columns: list[Column]) -> None:
    problems = []
    for header in unknown:
        near = near_name(header)
        if near and near not in ("label", *(column.name for column in columns)):
            problems.append(f"unknown column {shown(header)}; did you mean {near!r}? If not, remove it")
        elif re.search(r"(?i)fuel.*\d ?%|\d ?%.*(fuel|l/h|gal/h|g/kwh)", header):
            problems.append(f"unknown column {shown(header)}; name a fuel figure like 'Fuel 75% (L/h)', or remove it")
    if problems:
        raise InputError(*(f"{table.sheet.name}: {problem}" for problem in problems))
