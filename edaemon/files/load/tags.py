"""Gives a column for each tag to a table that has a row for each, as Home Assistant and many historians write."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import replace

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table.rows import check_quality
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.units import unit_named
from edaemon.files.load.times.columns import find_time_columns
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import is_number
from edaemon.files.tables.sheet import check_size
from edaemon.model.errors import InputError, shown

_VALUE_NAMES = ("value", "state", "val", "reading", "wert", "valeur", "valor")
_UNIT_NAMES = ("unit", "units", "uom", "unitofmeasurement", "engunits", "einheit")


def by_tags(
    table: Table, is_wanted: Callable[[str], bool], options: LoadOptions, filtered: Collection[int], notes: list[str]
) -> Table | None:
    """None unless more of the wanted names are in the cells of a column than in the headers."""

    def count(texts: Collection[str]) -> int:
        return sum(bool(text) and is_wanted(text) for text in texts)

    texts = [k for k in range(len(table.headers)) if not any(map(is_number, table.sample(k)))]
    counts = {column: count(set(table.sample(column))) for column in texts}
    tags = max(counts, key=counts.__getitem__, default=None)
    if tags is None or counts[tags] <= count(table.headers):
        return None
    times = sorted(find_time_columns(table, options, {tags}).all)
    values = _value_column(table, {tags, *times, *texts})
    check_quality(table, [0.0] * len(table.rows), filtered)
    notes.append(f"each {table.label(tags)} was read as a column, with its values from {table.listed([values])}")
    return _widened(table, tags, values, times)


def check_tags_kept(whole: Table, chosen: Table, filtered: Collection[int], named: set[str]) -> None:
    """`chosen` has the rows of `whole` that --where kept, by the `filtered` columns."""
    for column in filtered:
        if lost := sorted(named.intersection(whole.cells(column)).difference(chosen.cells(column), whole.headers)):
            raise InputError(
                f"{whole.name}: --where leaves out the rows of {shown(lost[0])}; "
                "in place of --where, name the load with --column"
            )


def _value_column(table: Table, taken: Collection[int]) -> int:
    numeric = [column for column in range(len(table.headers)) if column not in taken]
    found = [column for column in numeric if key(table.headers[column]) in _VALUE_NAMES] or numeric
    if len(found) != 1:
        choices = f"; it could be {table.listed(found)}" * bool(found)
        raise InputError(f"{table.name}: has a row for each tag, so it needs one column named value{choices}")
    return found[0]


def _widened(table: Table, tags: int, values: int, times: list[int]) -> Table:
    """A time that a tag has twice, as when the clocks go back, gets two rows."""
    places = {tag: place for place, tag in enumerate(dict.fromkeys(table.cells(tags)), len(times))}
    rows: dict[tuple[tuple[str, ...], int], list[str]] = {}
    lines: dict[tuple[tuple[str, ...], int], list[int]] = {}  # of each cell; an empty one has its row's first
    seen = Counter[tuple[tuple[str, ...], str]]()
    for line, row in zip(table.lines, table.rows, strict=True):
        time = tuple(row[column] for column in times)
        seen[time, row[tags]] += 1
        if (place := (time, seen[time, row[tags]])) not in rows:
            check_size(table.name, len(rows), len(rows) * len(places))
            rows[place] = [*time, *[""] * len(places)]
            lines[place] = [line] * len(rows[place])
        rows[place][places[row[tags]]], lines[place][places[row[tags]]] = row[values], line
    units = _units_by_tag(table, tags)
    headers = [*(table.headers[column] for column in times), *(tag + units.get(tag, "") for tag in places)]
    cell_lines = dict(enumerate(zip(*lines.values(), strict=True)))
    firsts = [min(each) for each in lines.values()]
    return replace(table, headers=headers, rows=list(rows.values()), lines=firsts, cell_lines=cell_lines)


def _units_by_tag(table: Table, tags: int) -> dict[str, str]:
    """In brackets. InfluxDB's `_measurement` is a unit where Home Assistant wrote it, and else just a name."""
    for column, header in enumerate(table.headers):
        if key(header) in _UNIT_NAMES or (header == "_measurement" and any(map(unit_named, table.sample(column)))):
            return {row[tags]: f" ({row[column]})" for row in table.rows if row[column]}
    return {}
