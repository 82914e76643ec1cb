"""Opens a file as a table."""

import re

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table.layout import find_table
from edaemon.files.load.table.reshape import turned, unfolded
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.units import Measured
from edaemon.files.tables.numbers import is_number
from edaemon.files.tables.reader import parse_sheet
from edaemon.files.tables.sheet import Sheet, spread

_IN_THE_CELL = re.compile(r"([-+\d][\d.,\s]*?)\s*([kMG]Wh?|Wh|(?<=\s)W)")


def open_table(data: bytes, name: str, options: LoadOptions, notes: list[str]) -> Table:
    sheet = parse_sheet(data, name, sheet=options.sheet, encoding=options.encoding, decimal=options.decimal)
    if sheet.guessed_encoding:
        notes.append(f"it is not Unicode, and was read as {sheet.guessed_encoding}; --encoding changes that")
    _take_units_off_figures(sheet)
    return unfolded(find_table(turned(sheet, notes), notes), notes)


def _take_units_off_figures(sheet: Sheet) -> None:
    columns = {k for row in spread(sheet.rows) for k, cell in enumerate(row) if _IN_THE_CELL.fullmatch(cell)}
    for column in columns:
        cells = [(row, _IN_THE_CELL.fullmatch(row[column])) for row in sheet.rows if column < len(row)]
        found = [(row, match) for row, match in cells if match and is_number(match[1])]
        for row, match in found if 2 * len(found) >= len(cells) else ():
            row[column] = figure = Measured(match[1])
            figure.unit = match[2]
