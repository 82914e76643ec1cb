"""Gives a column for each tag to a log that has a row for each, as Home Assistant and many historians write."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from edaemon.files.load import series
from edaemon.files.load.log_columns import SignalNames
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table import Table
from edaemon.files.load.time_columns import find_time_columns
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import is_number
from edaemon.files.tables.sheet import check_size
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet

_VALUE_NAMES = ("value", "state", "val", "reading", "wert", "valeur", "valor")
_UNIT_NAMES = ("unit", "units", "uom", "unitofmeasurement", "engunits", "einheit")


def by_tags(
    table: Table, fleet: Fleet, options: LoadOptions, filtered: Collection[int], notes: list[str]
) -> Table | None:
    """None unless the cells of a column name more of the fleet's units than the headers do."""
    names, labels = SignalNames(fleet), {pair.partition("=")[2].strip().removeprefix("-") for pair in options.series}

    def count(texts: Collection[str]) -> int:
        return sum(bool(text) and (text in labels or names.read(text) is not None) for text in texts)

    texts = [k for k in range(len(table.headers)) if not any(map(is_number, table.sample(k)))]
    counts = {column: count(set(table.sample(column))) for column in texts}
    tags = max(counts, key=counts.__getitem__, default=None)
    if tags is None or counts[tags] <= count(table.headers):
        return None
    times = sorted(find_time_columns(table, options, {tags}).all)
    values = _value_column(table, {tags, *times, *texts})
    series.check_quality(table, [0.0] * len(table.rows), filtered)
    notes.append(f"each {table.label(tags)} was read as a column, with its values from {table.listed([values])}")
    return _widened(table, tags, values, times)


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
    units = next((k for k, header in enumerate(table.headers) if key(header) in _UNIT_NAMES), None)
    unit_of = {} if units is None else {row[tags]: f" ({row[units]})" for row in table.rows if row[units]}
    rows: dict[tuple[tuple[str, ...], int], list[str]] = {}
    lines, seen = [], Counter[tuple[tuple[str, ...], str]]()
    for line, row in zip(table.lines, table.rows, strict=True):
        time = tuple(row[column] for column in times)
        seen[time, row[tags]] += 1
        if (place := (time, seen[time, row[tags]])) not in rows:
            check_size(table.name, len(rows), len(rows) * len(places))
            rows[place] = [*time, *[""] * len(places)]
            lines.append(line)
        rows[place][places[row[tags]]] = row[values]
    headers = [*(table.headers[column] for column in times), *(tag + unit_of.get(tag, "") for tag in places)]
    return replace(table, headers=headers, rows=list(rows.values()), lines=lines)
