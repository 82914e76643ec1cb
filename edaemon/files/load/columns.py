"""Gives each column of a load file its part."""

from dataclasses import dataclass

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.series.columns import SeriesColumn, find_series, named_columns, note_unused, set_aside
from edaemon.files.load.series.names import series_of
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.roles import role_of
from edaemon.files.load.times.columns import TimeColumns, find_time_columns
from edaemon.files.load.values.load_column import find_load_column, is_likely_load, plain_load_column
from edaemon.model.fleet import Fleet


@dataclass(frozen=True, slots=True)
class Columns:
    load: list[int]  # to be added up
    group: int | None  # it names each row's series, for --sum-by
    times: TimeColumns
    series: list[SeriesColumn]
    free: list[int]  # all the others


def choose_columns(
    table: Table, filtered: set[int], fleet: Fleet | None, options: LoadOptions, notes: list[str]
) -> Columns:
    """Those that flags name come first, then series by their names, then times. The load is what is left."""
    load = list(dict.fromkeys(table.find(name, "--column") for name in options.column))
    group = None if options.sum_by is None else table.find(options.sum_by, "--sum-by")
    if not (load or options.time_column) and role_of(table.headers[-1]) and plain_load_column(table) is not None:
        load = [len(table.headers) - 1]
        notes.append(f"{table.listed(load)} sounds like a time, but no other column can be the load")
    named, wanted = named_columns(table, options.series), series_of(fleet) if fleet else []
    taken = {*load, *set_aside([], named), *([] if group is None else [group])}
    series = find_series(table, wanted, named, taken | filtered) if fleet else []
    times = find_time_columns(table, options, taken | set_aside(series, named))
    taken |= times.all
    if not load:
        load = [_load_among(table, taken | filtered, series, notes)]
        series = [each for each in series if each.column not in load]
    taken |= {*load, *set_aside(series, named)}
    free = [column for column in range(len(table.headers)) if column not in taken]
    found = [each.series for each in series]
    lacking = [each for each in wanted if each not in found and each.name not in named]
    spare = [column for column in free if column not in filtered]
    note_unused(table, lacking, spare, notes, expects_series=bool(found or (fleet and fleet.site_features)))
    return Columns(load, group, times, series, free)


def _load_among(table: Table, taken: set[int], series: list[SeriesColumn], notes: list[str]) -> int:
    """A table's only likely load is the load, even if it has the name of a series."""
    by_header = {each.column: each.series for each in series if each.column not in taken}
    others = set(range(len(table.headers))) - taken - by_header.keys()
    if any(is_likely_load(table, column) for column in others):
        taken = taken | by_header.keys()
    column = find_load_column(table, taken, notes)
    if column in by_header:
        notes.append(f"{table.listed([column])} was read as the load, not as {by_header[column]}; there is no other")
    return column
