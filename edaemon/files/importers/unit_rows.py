"""Names the rows of a table of units, and joins the rows of one unit into its entry in a fleet file."""

import re
from itertools import combinations

from edaemon.files import limits
from edaemon.files.importers.draft import Draft, some
from edaemon.files.importers.unit_cells import COST_TERMS, UnitCells, Values, text
from edaemon.files.importers.unit_table import NOTHING, UnitTable
from edaemon.files.tables.names import key
from edaemon.files.tables.sheet import Row, carried_on
from edaemon.model.errors import InputError, shown

_OF_THE_UNIT = ("ramp_up", "ramp_down", "p_initial", "available", "prohibited_zones")
_PARTS_OF_AN_ID = ("plant", "plantname", "station", "unit", "unitno", "unitnumber")
# Without these columns, the figures that remain may be wrong. Starts and stops are no part of a dispatch.
_WEIGHTY = re.compile(
    r"(?!.*(start|shut|capital|invest)).*(cost|heatrate|efficiency|price|vom|(number|no)of)|count$|qty|quantity"
)


def named_rows(
    table: UnitTable, id_place: int | None, fuel_place: int | None, unknown: list[str], draft: Draft
) -> list[tuple[str, int, Row]]:
    """Each row after its unit's id and its line. Columns that become part of the id are taken out of `unknown`."""
    rows = [(line, list(row)) for line, row in table.rows]
    if id_place is None:
        draft.notes.append("named the units G1, G2 and so on, since no column gives an id")
        return [(f"G{count}", line, row) for count, (line, row) in enumerate(rows, 1)]
    if naming := _complete_ids(table.headers, id_place, [row for _, row in rows]):
        draft.notes.append(f"named each unit by {' and '.join(map(shown, naming))} together")
        unknown[:] = [header for header in unknown if header not in naming]
    named: list[tuple[str, int, Row]] = []
    joined, problems = [], []
    for line, row in rows:
        if row[id_place] not in NOTHING:
            named.append((text(row[id_place]), line, row))
        elif named and fuel_place is not None and row[fuel_place] not in NOTHING:
            # In a merged cell, only the first of a unit's rows has its id.
            named.append((named[-1][0], line, row))
            joined.append(f"{table.place(line)} to {shown(named[-1][0])}")
        else:
            problems.append(f"{table.sheet.name}: {table.place(line)}: has no {table.headers[id_place]}; give it one")
    if problems:
        raise InputError(*problems)
    if joined:
        draft.notes.append(f"joined each row with no id to the unit above it: {some(joined)}")
    texts = dict.fromkeys(row[k] for _, row in rows for k in (id_place, fuel_place) if k is not None)
    if table.sheet.guessed_encoding and (accented := [shown(each) for each in texts if not each.isascii()]):
        draft.warnings.append(
            f"it was read as {table.sheet.guessed_encoding}; if these are wrong, give --encoding: {some(accented)}"
        )
    return named


def _complete_ids(headers: Row, place: int, rows: list[Row]) -> list[str]:
    """Where each plant has a unit 1, both columns make the id. Gives their names, if so."""
    places = [k for k, header in enumerate(headers) if k == place or key(header) in _PARTS_OF_AN_ID]
    names = list(zip(*(carried_on(row[k] for row in rows) for k in places), strict=True))
    if len(set(names)) == len({name[places.index(place)] for name in names}):
        return []
    for row, name in zip(rows, names, strict=True):
        row[place] = " ".join(name).strip()
    return [headers[k] for k in places]


def report_unknown(unknown: list[str], draft: Draft, advice: str) -> None:
    if unknown:
        draft.notes.append(
            f"left out as unknown: the column{'s' * (len(unknown) > 1)} {some(list(map(shown, unknown)))}"
        )
    if weighty := [shown(header) for header in unknown if _WEIGHTY.match(key(header))]:
        draft.warnings.append(f"the fleet may be wrong without {some(weighty)}; {advice}")


def joined_unit(name: str, rows: list[tuple[int, Values]], cells: UnitCells) -> Values:
    p_min, p_max = min(values["p_min"] for _, values in rows), max(values["p_max"] for _, values in rows)
    unit: Values = {"id": name, "p_min": p_min, "p_max": p_max}
    for field in _OF_THE_UNIT:
        for line, values in rows:
            if field in values and unit.setdefault(field, values[field]) != values[field]:
                cells.complain(line, f"unit {name} has another {field} in an earlier row; give it once")
    for (_, a), (line, b) in combinations(rows[: limits.SEGMENTS_PER_UNIT], 2):
        same_range = (a["p_min"], a["p_max"]) == (b["p_min"], b["p_max"])
        if a.get("fuel") == b.get("fuel") and (same_range or max(a["p_min"], b["p_min"]) < min(a["p_max"], b["p_max"])):
            cells.complain(
                line, f"{name} already has a row for these outputs; give each unit its own id, or each row its fuel"
            )
            break
    if len(rows) == 1:
        curve = _curve(rows[0][1])
        emission = {"emission": curve.pop("emission")} if "emission" in curve else {}
        return unit | {"cost": curve} | emission
    return unit | {"segments": [{"p_min": each["p_min"], "p_max": each["p_max"]} | _curve(each) for _, each in rows]}


def _curve(values: Values) -> Values:
    curve = {term: values[term] for term in ("fuel", *COST_TERMS) if term in values}
    emission = {name.removeprefix("emission_"): value for name, value in values.items() if name.startswith("emission_")}
    return curve | ({"emission": emission} if emission else {})
