"""Puts each row's day and its time of day together, from whichever columns hold them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

from edaemon.files.load.options import LoadOptions, StampSide
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.dates import DAY_S, HOUR_S, midnights
from edaemon.files.load.text.roles import side_in_remarks, side_of
from edaemon.files.load.text.stamps import Stamp
from edaemon.files.load.times.cells import TimeCells
from edaemon.files.load.times.columns import TimeColumns, is_universal
from edaemon.files.load.times.counted import within_days, without_days
from edaemon.files.load.times.wall_times import WallTimes
from edaemon.files.tables.numbers import lone_number
from edaemon.model.errors import InputError, shown

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def read_wall_times(table: Table, columns: TimeColumns, options: LoadOptions, notes: list[str]) -> WallTimes:
    cells = TimeCells(table, columns)
    starts, ends = cells.stamps(columns.clock)
    dates = starts if columns.date == columns.clock else cells.stamps(columns.date)[0]
    ends = ends or cells.stamps(columns.end)[0]
    if columns.zones and (len(columns.zones) > 1 or not options.timezone):
        ends = _in_their_zones(starts, ends, table.cells(columns.zones[-1]), own=len(columns.zones) > 1)
    timed = bool(starts) or not cells.numbered.keys().isdisjoint(("hour", "period", "stamp"))
    texts = [date for date, _, _ in dates] or _dates_from_parts(cells)
    by_text = _midnights(table, texts, [date for date, _, _ in ends if date], timed, options, notes)
    days = [by_text[text] for text in texts] or (_day_numbers(cells) if timed else [])

    if columns.clock is not None:
        seconds = _past_midnight(cells, cells.clocks_s(starts), days)
        side = options.stamp or side_of(table.headers[columns.clock]) or _side_from_elsewhere(cells, seconds)
        times = WallTimes(
            seconds=seconds,
            side="start" if ends else side or ("end" if max(seconds) >= DAY_S and min(seconds) else None),
            counts="hour" if max(seconds) > DAY_S else None,
            ends=_ends(cells, ends, seconds, days, by_text),
        )
    else:
        times = (within_days if days else without_days)(cells, options)
    for row, seconds_in_day in enumerate(times.seconds if days else ()):
        if not 0 <= seconds_in_day <= DAY_S + HOUR_S:
            raise InputError(f"{table.at(row)}: its time is outside its day; times must start again with each date")
    # A date's own offset is often just the exporter's, so a zone that the user names comes first.
    marks = [zone for _, _, zone in starts or ([] if options.timezone else dates)]
    marks = table.cells(columns.zones[0]) if columns.zones else marks
    return replace(
        times,
        days=days,
        dated=bool(dates) or (bool(texts) and "year" in cells.numbered),
        marks=marks if any(marks) else (),
        lengths_s=cells.lengths_s() if "minutes" in cells.numbered and not ends else times.lengths_s,
        columns=sorted(cells.used),
    )


def _in_their_zones(starts: list[Stamp], ends: list[Stamp], zones: list[str], *, own: bool) -> list[Stamp]:
    """Without zones of their `own`, an end that the next row repeats as its start is on that row's clock."""
    return [
        (date, clock, zones[row + (not own and row + 1 < len(starts) and starts[row + 1][1] == clock)])
        for row, (date, clock, _) in enumerate(ends)
    ]


def _side_from_elsewhere(cells: TimeCells, seconds: Sequence[float]) -> StampSide | None:
    """Stamps end their hours if a title says so, or if they agree with a column of hours that end."""
    if "hour" in cells.numbered:
        hours = [lone_number(cell) or 0 for cell in cells.table.cells(cells.numbered["hour"])]
        agree = all((hour * HOUR_S - at) % DAY_S == 0 for hour, at in zip(hours, seconds, strict=True))
        if agree and (max(hours) == 24 or side_of(cells.header("hour")) == "end"):
            return "end"
    if (side := side_in_remarks(cells.table.remarks)) is None:
        _check_side_is_known(cells, seconds)
    return side


def _check_side_is_known(cells: TimeCells, seconds: Sequence[float]) -> None:
    """Beside a local `hour ending`, a UTC stamp is that hour's end in one zone, and its start in the next zone."""
    table, clock = cells.table, cells.columns.clock
    endings = [column for column in sorted(cells.columns.all) if side_of(table.headers[column]) == "end"]
    hourly = all(at % HOUR_S == seconds[0] % HOUR_S for at in seconds)
    if endings and hourly and clock is not None and is_universal(table, clock) and cells.columns.end is None:
        raise InputError(
            f"{table.name}: {table.listed(endings[:1])} ends each period, but nothing says whether "
            f"{table.listed([clock])} does; give --stamp end if they are the same moment, or else --stamp start"
        )


def _dates_from_parts(cells: TimeCells) -> list[str]:
    def part(role: str) -> list[str]:
        return [cell.removesuffix(".0") for cell in cells.texts(cells.numbered[role], carried=True)]

    if not cells.numbered.keys() >= {"month", "day"}:
        return []
    days = [f"{month}-{day}" for month, day in zip(part("month"), part("day"), strict=True)]
    if "year" in cells.numbered:
        return [f"{year}-{day}" for year, day in zip(part("year"), days, strict=True)]
    leap = any(day.lower().lstrip("0").startswith(("2-", "feb")) and day.endswith("-29") for day in days)
    return [f"{2000 if leap else 2001}-{day}" for day in days]  # any year will do, if it has the same days


def _day_numbers(cells: TimeCells) -> list[float]:
    """Days that are only numbered. They are of no use beside hours that count on past midnight."""
    if "day" not in cells.numbered or ("hour" in cells.numbered and max(cells.numbers("hour")) > 24):
        return []
    return [day * DAY_S for day in cells.numbers("day")]


def _midnights(
    table: Table, texts: list[str], of_ends: list[str], timed: bool, options: LoadOptions, notes: list[str]
) -> dict[str, float]:
    days, order = midnights(dict.fromkeys(texts + of_ends), options.date_order, within_days=timed, where=table.name)
    if wrong := next((text for text, day in days.items() if day is None), None):
        where = table.at(texts.index(wrong)) if wrong in texts else table.name
        raise InputError(f"{where}: {shown(wrong)} is not a date{f' with the {_ORDERS[order]}' if order else ''}")
    if order and not options.date_order:
        notes.append(f"dates were read {_ORDERS[order]}; --date-order changes that")
    return {text: day for text, day in days.items() if day is not None}


def _ends(
    cells: TimeCells,
    ends: Sequence[Stamp],
    starts_s: Sequence[float],
    days: Sequence[float],
    by_text: Mapping[str, float],
) -> list[tuple[float, str]]:
    walls = []
    for row, ((date, _, zone), end_s) in enumerate(zip(ends, cells.clocks_s(ends), strict=True)):
        days_on, start_s = divmod(starts_s[row], DAY_S)
        # With no date of its own, an earlier end is on the next day, unless the clock only went back an hour.
        days_on += end_s < start_s - HOUR_S or end_s == start_s == 0
        walls.append((by_text.get(date, (days[row] if days else 0) + days_on * DAY_S) + end_s, zone))
    return walls


def _past_midnight(cells: TimeCells, clocks: list[float], days: Sequence[float]) -> list[float]:
    """Where the clock comes round by its usual step and no date moves on with it, the next day has begun."""

    def labels(row: int) -> list[str]:
        """They change where another series begins."""
        return [
            cell for k, cell in enumerate(cells.table.rows[row]) if k not in cells.columns.all and cell[:1].isalpha()
        ]

    steps = Counter((after - before) % DAY_S for before, after in pairwise(clocks) if after != before)
    usual = max(steps, key=steps.__getitem__, default=0)
    wraps = {
        row
        for row, (before, after) in enumerate(pairwise(clocks), 1)
        if after + DAY_S - before == usual < DAY_S / 2 and labels(row) == labels(row - 1)
    }
    if not days:
        passed = accumulate(int(row in wraps) for row in range(len(clocks)))
        return [clock + DAY_S * count for clock, count in zip(clocks, passed, strict=True)]
    for row in wraps:  # meters close a day with 00:00 under that day's own date
        if clocks[row] == 0 and days[row - 1] == days[row] and days[row] not in days[row + 1 : row + 2]:
            clocks[row] = DAY_S
    return clocks
