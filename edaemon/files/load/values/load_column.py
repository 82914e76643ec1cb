"""Which column is the load."""

from collections.abc import Collection
from itertools import pairwise

from edaemon.files.load.table.table import Table
from edaemon.files.load.text.roles import PLAIN_TIME_NAMES
from edaemon.files.load.text.units import units_in
from edaemon.files.tables.names import key, words
from edaemon.files.tables.numbers import is_number, is_placeholder
from edaemon.model.errors import InputError, shown

_OWN_NAMES = (("load_mw", "demand_mw"), ("load_kw", "demand_kw"))  # in order of preference
_LOAD_WORDS = {"load", "demand", "consumption", "last", "verbrauch", "consommation", "demanda", "carga"}
_POWER_WORDS = {"load", "demand", "power", "last", "leistung", "puissance", "demanda", "carga"}
_TOTAL_WORDS = {"energy", "meter", "reading", "counter", "cumulative"}
_OTHER_WORDS = {
    *("id", "ptid", "code", "index", "price", "cost", "temperature", "temp", "humidity", "frequency", "hz", "voltage"),
    *("kv", "mvar", "kvar", "quality", "status", "flag", "weekday", "week", "holiday", "unnamed", "version"),
    "table",
}


def plain_load_column(table: Table) -> int | None:
    """After only plain names such as `hour` or `time`, the last column is the load, even if it is called `day`."""
    *times, last = (header.lower() for header in table.headers)
    is_plain = PLAIN_TIME_NAMES.issuperset(times) and last not in PLAIN_TIME_NAMES
    return len(times) if is_plain and any(map(is_number, table.sample(len(times)))) else None


def find_load_column(table: Table, taken: Collection[int], notes: list[str]) -> int:
    """The one column that can be the load. With several, the user has to choose."""
    free = [column for column in range(len(table.headers)) if column not in taken]
    numeric = [column for column in free if any(map(is_number, table.sample(column)))]
    if not numeric:
        times = f" beside the times in {table.listed(sorted(taken))}" if taken else ""
        odd = next((cell for column in free for cell in table.sample(column) if cell[0].isdigit()), None)
        advice = f"{shown(odd)} is not a number like 1250.5" if odd else f"it has no column of numbers{times}"
        raise InputError(f"{table.name}: holds no load; {advice}")
    likely = [column for column in free if is_likely_load(table, column)]
    own = ([column for column in likely if table.headers[column] in names] for names in _OWN_NAMES)
    found = next(columns for columns in (*own, likely, numeric) if columns)
    if len(found) > 1:
        raise InputError(
            f"{table.name}: several columns could be the load; choose with --column (repeat it to add columns up) "
            f"from {table.listed(found)}"
        )
    if _OTHER_WORDS & set(words(table.headers[found[0]])):
        notes.append(f"{table.listed(found)} does not sound like a load, but no other column has numbers")
    return found[0]


def is_likely_load(table: Table, column: int) -> bool:
    # An empty column of actual load must not hand the choice to the forecast beside it.
    if speaks_of_load(table.headers[column]) and _is_numeric_or_empty(table, column):
        return True
    return any(map(is_number, table.sample(column))) and not _is_something_else(table, column)


def speaks_of_load(header: str) -> bool:
    return any(word in key(header) for word in _LOAD_WORDS)


def speaks_of_power(header: str) -> bool:
    said = set(words(header))
    return bool(said & _POWER_WORDS) and not said & _TOTAL_WORDS


def _is_numeric_or_empty(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return any(map(is_number, sample)) or all(map(is_placeholder, sample))


def _is_something_else(table: Table, column: int) -> bool:
    """By its name, or because it only numbers the rows."""
    header, cells = table.headers[column], [row[column] for row in table.rows[:100]]
    whole = len(cells) > 1 and all(cell.isdecimal() and len(cell) < 10 for cell in cells)
    counts = whole and int(cells[0]) <= 1 and all(int(b) - int(a) == 1 for a, b in pairwise(cells))
    in_mw = units_in(header) and not {"price", "cost"} & set(words(header))
    return not in_mw and (counts or bool(_OTHER_WORDS & set(words(header))))
