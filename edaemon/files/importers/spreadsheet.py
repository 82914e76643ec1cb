"""A spreadsheet with a row for each unit, or for each of a unit's fuel segments.

A table of costs gives each unit's limits and its cost, in MW or kW. Whatever can be read as one is. Any other table
that uses a data sheet's terms is read as data sheets, which may make a site with starts, PV and batteries.
"""

import re

from edaemon.files.importers.data_sheet.generators import COMMITMENT_COLUMNS
from edaemon.files.importers.data_sheet.reader import has_data_sheet_terms, read_data_sheet
from edaemon.files.importers.draft import Draft, some
from edaemon.files.importers.terms.columns import Duty, recognised
from edaemon.files.importers.unit_cells import UnitCells, Values
from edaemon.files.importers.unit_columns import AbcOrder, find_columns
from edaemon.files.importers.unit_rows import joined_unit, named_rows, report_unknown
from edaemon.files.importers.unit_table import UnitTable, find_table
from edaemon.files.tables.numbers import Decimal
from edaemon.files.tables.sheet import Sheet
from edaemon.model.errors import InputError, shown


def read_spreadsheet(
    sheet: Sheet, abc: AbcOrder | None, decimal: Decimal | None, *, rating: Duty | None = None, commitment: bool = False
) -> Draft:
    table = find_table(sheet)
    if not commitment:
        try:
            return _table_of_costs(table, abc, decimal)
        except InputError:
            if not has_data_sheet_terms(table):
                raise
    try:
        draft = read_data_sheet(table, abc, decimal, rating=rating, commitment=commitment)
    except InputError as error:
        raise InputError(*(_as_laid_out(each, table) for each in error.problems)) from None
    draft.notes[:] = [_as_laid_out(each, table) for each in draft.notes]
    return draft


def _as_laid_out(message: str, table: UnitTable) -> str:
    """Advice is worded for a table with a row for each unit."""
    return re.sub(r"\b(a|in) column(s?)(?= '| like ')", r"\1 row\2", message) if table.is_turned else message


def _table_of_costs(table: UnitTable, abc: AbcOrder | None, decimal: Decimal | None) -> Draft:
    columns, unknown = find_columns(table.headers, abc, table.sheet.name)
    if (said := table.kilowatts_said()) and not re.search("(?i)[km]w", columns["p_max"].header):
        raise InputError(
            f"{table.sheet.name}: says {shown(said)}; add (kW) or (MW) to the name of each column of power"
        )
    draft = Draft({}, list(table.notes), in_own_units=columns["p_max"].scale != 1)
    id_place, fuel_place = (columns[name].place if name in columns else None for name in ("id", "fuel"))
    rows = named_rows(table, id_place, fuel_place, unknown, draft)
    report_unknown(unknown, draft, "give each unit a row, with its whole cost in c0 to c2")
    if of_starts := [
        shown(each) for each in unknown if (found := recognised(each)) and found.name in COMMITMENT_COLUMNS
    ]:
        draft.notes.append(f"left every unit always running; with --commitment, it reads {some(of_starts)}")
    reader = UnitCells(table, columns, decimal)
    by_unit: dict[str, list[tuple[int, Values]]] = {}
    for name, line, row in rows:
        by_unit.setdefault(name, []).append((line, values := reader.values(line, row)))
        reader.check_complete(line, values)
    if prices := _prices([row for each in by_unit.values() for row in each], reader):
        draft.data["fuel_prices"] = prices
    if not reader.problems:
        draft.data["units"] = [joined_unit(name, each, reader) for name, each in by_unit.items()]
    if reader.problems:
        raise InputError(*reader.problems)
    return draft


def _prices(rows: list[tuple[int, Values]], cells: UnitCells) -> dict[str, float]:
    prices: dict[str, float] = {}
    for line, values in rows:
        if "fuel_price" in values and "fuel" not in values:
            cells.complain(line, "has a fuel_price but no fuel; name the fuel")
        elif "fuel_price" in values and prices.setdefault(values["fuel"], values["fuel_price"]) != values["fuel_price"]:
            cells.complain(line, f"gives {shown(values['fuel'])} a second price; give the two fuels different names")
    for line, values in rows if prices else ():
        if "fuel" in values and values["fuel"] not in prices:
            cells.complain(line, f"{shown(values['fuel'])} has no fuel_price; write 1 if its curve is money already")
    return prices
