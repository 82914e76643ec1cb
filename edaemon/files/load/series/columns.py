"""Finds the columns beside the load that hold a fleet's series."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from edaemon.files.load.series.names import PRICE_WORDS, Series, output_unit_words, unit_words, words_of
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.roles import role_of
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import is_number, is_placeholder
from edaemon.model.errors import InputError, shown, suggestion


class SeriesColumn(NamedTuple):
    series: Series
    column: int
    unit_words: Sequence[str]


def named_columns(table: Table, pairs: Sequence[str]) -> dict[str, int | None]:
    """From each NAME=COLUMN. `NAME=` says that no column is that series."""
    named: dict[str, int | None] = {}
    for pair in pairs:
        name, equals, column = map(str.strip, pair.partition("="))
        if not (name and equals):
            raise InputError(f"--series {shown(pair)} must be NAME=COLUMN, like PV=solar_kw")
        if name in named:
            raise InputError(f"--series names {shown(name)} twice")
        named[name] = table.find(column, "--series") if column else None
    return named


def find_series(
    table: Table, wanted: Sequence[Series], named: dict[str, int | None], taken: Collection[int]
) -> list[SeriesColumn]:
    """Those that the user `named`, and those that the headers of the columns not `taken` name."""
    found: dict[Series, SeriesColumn | None] = {}
    for name, column in named.items():
        series, said = _meant(name, wanted)
        if series in found:
            raise InputError(f"--series names {shown(series.name)} twice")
        header = [] if column is None else words_of(table.headers[column])
        own = unit_words(series, header)
        found[series] = (
            None if column is None else SeriesColumn(series, column, said or (header if own is None else own))
        )
    free = {
        column: words_of(header)
        for column, header in enumerate(table.headers)
        if column not in taken and column not in named.values() and _may_be_series(table, column)
    }
    claimed: dict[int, Series] = {}
    for series in (each for each in wanted if each not in found):
        fitting = {column: rest for column, said in free.items() if (rest := unit_words(series, said)) is not None}
        if series.kind != "renewable":  # with no values, the fleet file's own price or reserve stands
            fitting = {column: rest for column, rest in fitting.items() if not _is_empty(table, column)}
        elif not fitting:  # what a renewable gave stands in for what it could give
            fitting = {column: rest for column, said in free.items() if (rest := output_unit_words(series, said))}
        if len(fitting) > 1:
            raise InputError(
                f"{table.name}: several columns could be {series}; choose with --series {series.name}=COLUMN "
                f"from {table.listed(list(fitting))}"
            )
        for column, rest in fitting.items():
            if (other := claimed.setdefault(column, series)) != series:
                raise InputError(
                    f"{table.name}: {table.listed([column])} could be {other} or {series}; add its unit to its name"
                )
            found[series] = SeriesColumn(series, column, rest)
    return list(filter(None, found.values()))


def set_aside(found: Sequence[SeriesColumn], named: dict[str, int | None]) -> set[int]:
    """The columns that are not the load or a time. With no fleet, those that are `named` are not `found`."""
    return {each.column for each in found} | {column for column in named.values() if column is not None}


def _meant(name: str, wanted: Sequence[Series]) -> tuple[Series, list[str]]:
    """NAME is read like a header, so it may give a unit."""
    fitting = [(each, rest) for each in wanted if (rest := unit_words(each, words_of(name))) is not None]
    if not fitting:
        known = suggestion(name, [each.name for each in wanted])
        raise InputError(
            f"--series {shown(name)} is not one of the fleet's renewables or prices, or reserve "
            f"(another unit's limits go in --limits); {known}"
        )
    return min(fitting, key=lambda pair: (pair[0].name != name, len(pair[1])))


def _may_be_series(table: Table, column: int) -> bool:
    """Fuels may be numbered, but so may zones. In a schedule's own CSV, `reserve_mw` is a result."""
    header = table.headers[column]
    if header.isdecimal() or role_of(header) or (header == "reserve_mw" and "reserve_needed_mw" in table.headers):
        return False
    return any(map(str.isdigit, "".join(table.sample(column)))) or _is_empty(table, column)


def _is_empty(table: Table, column: int) -> bool:
    return all(map(is_placeholder, table.sample(column)))


def note_unused(
    table: Table, lacking: Sequence[Series], free: Sequence[int], notes: list[str], *, expects_series: bool
) -> None:
    """A spare column may have been meant for a series. Without its own, a renewable gives its most all night."""
    spare = [column for column in free if any(map(is_number, table.sample(column)))]
    headers = " ".join(key(table.headers[column]) for column in spare)
    names = [each.name for each in lacking if key(each.name) in headers and not each.name.isdecimal()]
    names += [each.name for each in lacking if each.name == "import" and any(word in headers for word in PRICE_WORDS)]
    names += [each.name for each in lacking if each.kind == "renewable"]
    if spare and (names or expects_series):
        name = names[0] if names else "NAME"
        notes.append(f"not used: {table.listed(spare)}; if one is a series, name it like --series {name}=COLUMN")
