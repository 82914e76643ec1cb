"""Results as CSV, with a row for each dispatch or period, and the way back from it."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from edaemon.files.tables.numbers import Decimal, decimal_mark, number
from edaemon.files.tables.sheet import Sheet
from edaemon.model.cells import as_text, from_text
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet

Json = Mapping[str, Any]

_TEXT_KEYS = ("start", "status", "reason", "fuel", "limit", "running")
_UNIT_KEYS = ("mw", "fuel", "limit", "ceiling_mw", "running", "soc")
_NESTED_KEYS = ("units", "areas", "flows")
_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true"), True) | dict.fromkeys(("0", "0.0", "0,0", "false"), False)


def csv_text(rows: Iterable[Json]) -> str:
    """The first row's keys are the header."""
    return csv_lines(
        line for count, row in enumerate(rows) for line in ([row.values()] if count else [row, row.values()])
    )


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    """Numbers keep every digit, and text is never a formula."""
    out = io.StringIO()
    # The csv module quotes only the characters that end its own lines, and a bare CR would start a new row.
    cells = ([as_text(cell.replace("\r", " ")) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(out, lineterminator="\n").writerows(cells)
    return out.getvalue()


def dispatch_row(dispatch: Json) -> dict[str, Any]:
    """From a dispatch's JSON form. Columns are named like `mw:GT1` and `area_demand_mw:north`."""
    row = {key: value for key, value in dispatch.items() if key not in _NESTED_KEYS}
    for key in _UNIT_KEYS:
        row |= {f"{key}:{name}": _cell(unit[key]) for name, unit in dispatch["units"].items() if key in unit}
    for name, area in dispatch["areas"].items():
        row |= {f"area_{key}:{name}": value for key, value in area.items()}
    return row | {f"flow_mw:{_tie_name(flow['from'], flow['to'])}": flow["mw"] for flow in dispatch["flows"]}


def _cell(value: object) -> object:
    """A flag is 1 or 0, because a spreadsheet saves true and false in its own language."""
    return int(value) if isinstance(value, bool) else value


def period_rows(periods: Iterable[Json]) -> Iterable[Json]:
    return ({"period": count} | dispatch_row(period) for count, period in enumerate(periods, 1))


def table_row(row: Json) -> dict[str, Any]:
    """From a row of the merged table's JSON form."""
    flat = {key: value for key, value in row.items() if key != "fuels"}
    return flat | {f"fuel:{name}": fuel for name, fuel in row["fuels"].items()}


def _tie_name(start: str, end: str) -> str:
    return f"{start}>{end}"


def read_result(sheet: Sheet, fleet: Fleet) -> Json | list[Json]:
    """The JSON form of what `dispatch_row` or `period_rows` wrote, even after a spreadsheet has saved it again."""
    top = next((k for k, row in enumerate(sheet.rows) if "demand_mw" in map(str.lower, row)), None)
    if top is None:
        raise InputError(f"{sheet.name}: is neither JSON nor a table with the columns that --csv writes")
    headers, rows = [from_text(cell).partition(":") for cell in sheet.rows[top]], sheet.rows[top + 1 :]
    keys = [(key.lower(), name) for key, _, name in headers]
    records = [{key: cell for key, cell in zip(keys, row, strict=False) if cell} for row in rows]
    figures = [cell for record in records for (key, _), cell in record.items() if key not in _TEXT_KEYS]
    decimal = decimal_mark(
        [cell for cell in figures if not cell.isdecimal()], list, point_is_usual=True, where=sheet.name
    )
    dispatches = [_nested(record, decimal, fleet) for record in records]
    return {"periods": dispatches} if ("period", "") in keys else dispatches[0] if len(rows) == 1 else dispatches


def _nested(record: Mapping[tuple[str, str], str], decimal: Decimal, fleet: Fleet) -> Json:
    """A cell that is no number stays text, and the checker names it if it needed one."""
    dispatch: dict[str, Any] = {"units": {}, "areas": {}, "flows": []}
    names = [*fleet.output_ids, *(area.id for area in fleet.areas)]
    ids = {_folded(name): name for name in names} | {name: name for name in names}
    ties = {_folded(_tie_name(tie.from_area, tie.to_area)): tie for tie in fleet.ties}
    for (key, name), cell in record.items():
        figure = None if key in _TEXT_KEYS else number(cell, decimal)
        value: object = from_text(cell) if figure is None else figure
        if key == "running":
            value = _FLAGS.get(cell.lower(), value)
        if key == "flow_mw":
            tie = ties.get(_folded(name))
            dispatch["flows"].append({"from": tie and tie.from_area, "to": tie and tie.to_area, "mw": value})
        elif name and key in (*_UNIT_KEYS, "area_demand_mw", "area_imbalance_mw"):
            group = dispatch["units" if key in _UNIT_KEYS else "areas"]
            group.setdefault(ids.get(name) or ids.get(_folded(name), name), {})[key.removeprefix("area_")] = value
        elif not name and key not in _NESTED_KEYS:
            dispatch[key] = value
    return dispatch


def _folded(name: str) -> str:
    """Cells are trimmed as they are read, while an id may end in a space."""
    return name.rstrip().casefold()
