"""One value for each instant. A file may hold several series one below another, and those have to be told apart."""

import math
import statistics
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from edaemon.files.load.table.table import Table
from edaemon.files.load.text.dates import DAY_S, HOUR_S
from edaemon.files.load.times.timeline import ASSUMED_ZONE, Timeline
from edaemon.files.tables.names import is_summary, words
from edaemon.files.tables.numbers import is_number
from edaemon.model.errors import InputError, shown

_SERIES_WORDS = {
    *("tag", "tagname", "name", "zone", "region", "regionid", "area", "series", "meter", "site", "feeder", "point"),
    *("variable", "signal", "channel", "entity", "sensor", "field", "measurement"),
}
_SUN_WORDS = {"pv", "solar", "sun", "inverter"}
_TOTAL_ROUNDING = 2e-4  # a published total and its parts are each rounded
_NIGHT_S = 5 * HOUR_S  # clocks change within this time of 23:00
_SPRING_MONTHS = (3, 4, 9, 10)  # in either half of the world


RowsByInstant = Mapping[float, int]  # in order of time


class Sample(NamedTuple):
    instant: float
    value: float | None
    row: int


def check_one_series(timeline: Timeline, free: Collection[int]) -> None:
    """Tags that are sampled at different moments never share a time, yet they are not one curve."""
    table = timeline.table
    for column in free:
        if _SERIES_WORDS & set(words(table.headers[column])) and not all(map(is_number, table.sample(column))):
            spans: defaultdict[str, list[float]] = defaultdict(list)
            for cell, instant in zip(table.cells(column), timeline.instants, strict=True):
                if cell and instant is not None:
                    spans[cell].append(instant)
            ends = sorted((min(span), max(span)) for span in spans.values())
            if len(ends) > 1 and ends[1][0] <= ends[0][1] and "day" not in table.headers[column].lower():
                raise _several_series(table, column)


def _several_series(table: Table, column: int) -> InputError:
    label, names = table.label(column), list(dict.fromkeys(table.cells(column)))
    suns = [name for name in names if _SUN_WORDS.intersection(words(name))]
    others = [name for name in names if name not in suns] or names
    # A suggestion is likely to be pasted, so it names the two only where their names tell them apart.
    load, sun = (others[0], suns[0]) if len(others) == len(suns) == 1 else ("NAME", "NAME")
    return InputError(
        f"{table.name}: holds a series for each {label} ({', '.join(names[:12])}{', ...' * (len(names) > 12)}). "
        "If one is the load and another is the sun or a price, name each, like "
        f"--column {shown(load)} --series {shown(f'PV={sun}')}. "
        f"Otherwise add them up with --sum-by {shown(label)}, or choose one like "
        f"--where {shown(f'{label}={others[0]}')}",
    )


def rows_by_instant(
    timeline: Timeline, values: Sequence[float | None], groups: Sequence[str], free: Collection[int], notes: list[str]
) -> dict[str, RowsByInstant]:
    """For each series that `groups` names. The `free` columns may tell apart two rows that share a time."""
    series: defaultdict[str, dict[float, int]] = defaultdict(dict)
    clashes = []
    for row, (instant, group) in enumerate(zip(timeline.instants, groups, strict=True)):
        if instant is not None:
            earlier = series[group].setdefault(instant, row)
            if values[earlier] is None:
                series[group][instant] = row
            elif earlier != row and values[row] is not None:
                clashes.append((earlier, row))
    if clashes:
        _settle(timeline, clashes, free, notes)
    return {group: dict(sorted(rows.items())) for group, rows in series.items()}


def samples_of(rows: RowsByInstant, values: Sequence[float | None]) -> list[Sample]:
    return [Sample(instant, values[row], row) for instant, row in rows.items()]


def summed(
    timeline: Timeline, series: Mapping[str, RowsByInstant], values: Sequence[float | None], notes: list[str]
) -> list[Sample]:
    """The sum of the series at each instant. A sum that lacks one of them has no value."""
    if len(series) == 1:
        return samples_of(next(iter(series.values())), values)
    table = timeline.table
    by_instant: defaultdict[float, list[int]] = defaultdict(list)
    for each in series.values():
        for instant, row in each.items():
            by_instant[instant].append(row)
    sums = []
    for instant, rows in sorted(by_instant.items()):
        parts = [value for row in rows if (value := values[row]) is not None]
        if timeline.lengths_s and len({timeline.lengths_s[row] for row in rows}) > 1:
            raise InputError(f"{table.at(rows[0])}: the series have periods of different lengths; choose with --where")
        sums.append(Sample(instant, math.fsum(parts) if len(parts) == len(series) else None, rows[0]))
    if lacking := sum(len(rows) < len(series) for rows in by_instant.values()):
        rarest = min(series, key=lambda name: len(series[name]))
        if lacking == len(sums):
            raise InputError(
                f"{table.name}: no time has a row for every series, {shown(rarest)} least; choose some with --where"
            )
        notes.append(f"{lacking:,} of its times have no sum, since they lack a series such as {shown(rarest)}")
    return sums


def _settle(timeline: Timeline, clashes: list[tuple[int, int]], free: Collection[int], notes: list[str]) -> None:
    """Rows that share a time are harmless only as exact copies. Otherwise say what would tell them apart."""
    table = timeline.table
    differing = [pair for pair in clashes if table.rows[pair[0]] != table.rows[pair[1]]]
    first, second = (differing or clashes)[0]
    apart = [column for column in free if table.rows[first][column] != table.rows[second][column]]
    labels = [column for column in apart if 2 * len(set(table.cells(column))) <= len(table.rows)]
    if labels and 3 * len(clashes) > len(table.rows):
        raise _several_series(table, min(labels, key=lambda column: is_number(table.rows[first][column])))
    clash = f"{table.at(second)} has the same time as line {table.lines[first]}"
    night_s = {((timeline.instants[row] or 0) + HOUR_S) % DAY_S for _, row in clashes}
    if timeline.zone == ASSUMED_ZONE and max(night_s) <= min(_NIGHT_S, min(night_s) + HOUR_S):
        unread = "; if another column gives the hour, name both with --time-column" * (night_s == {HOUR_S})
        raise InputError(f"{clash}; if the clocks went back then, name the zone with --timezone{unread}")
    if differing or timeline.zone is None:
        advice = "check --timezone and --stamp, or " if timeline.zone not in (None, ASSUMED_ZONE) else ""
        raise InputError(f"{clash}; {advice}remove one, or tell them apart with --where, --sum-by or --time-column")
    notes.append(f"left out as exact copies of other rows: {table.lines_of([row for _, row in clashes])}")


def check_no_sum_among(table: Table, column: int, values: Sequence[float | None]) -> None:
    """A total among the series would count twice."""
    sums: defaultdict[str, float] = defaultdict(float)
    for name, value in zip(table.cells(column), values, strict=True):
        sums[name] += value or 0
    everything = sum(sums.values())
    for name, own in sums.items():
        adds_up = len(sums) > 2 and own and math.isclose(2 * own, everything, rel_tol=_TOTAL_ROUNDING)
        if adds_up or (len(sums) > 1 and is_summary(name)):
            raise InputError(
                f"{table.name}: the series {shown(name)} looks like the total of the others, and would count twice; "
                f"leave it out with --where {shown(f'{table.label(column)}!={name}')}, or name each series with --where"
            )


def note_skipped_hour(timeline: Timeline, notes: list[str]) -> None:
    """Local times that are read as UTC lack an hour in one night of spring."""
    if timeline.zone != ASSUMED_ZONE:
        return
    instants = sorted({instant for instant in timeline.instants if instant is not None})
    steps_s = [after - before for before, after in pairwise(instants)]
    usual_s = statistics.median_low(steps_s) if steps_s else 0.0
    if usual_s > HOUR_S + 60:  # longer steps, such as months, may differ by an hour or more anyway
        return
    for before, step_s in zip(instants, steps_s, strict=False):
        if 0.5 * usual_s <= step_s - HOUR_S <= 2 * usual_s:
            skipped = datetime.fromtimestamp(before + step_s - HOUR_S, UTC)
            if skipped.month in _SPRING_MONTHS and (skipped.hour + 1) % 24 * HOUR_S < _NIGHT_S:
                day = f"{skipped:%Y-%m-%d}"
                notes.append(f"an hour is missing in the night of {day}; if the clocks went forward, give --timezone")
                return
