"""Finds the columns that tell the time: stamps by what they hold, and numbers by what they are called."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.dates import DAY_S, numbers_as_stamps
from edaemon.files.load.text.roles import are_from_and_to, role_of, side_of
from edaemon.files.load.text.stamps import are_ranges, clock_seconds, split_range, split_stamp
from edaemon.files.load.text.zones import is_place, is_zone_mark, stated_offset_s, zone_in_header
from edaemon.files.tables.names import key
from edaemon.files.tables.numbers import is_number, lone_number
from edaemon.model.errors import InputError

_BOOKKEEPING = re.compile("creat|updat|publi|issue|modif|changed|export|retriev|revis|insert|runtime|rundate")
_RANGES = {"year": range(1900, 3000), "month": range(1, 13), "day": range(367), "period": range(10**7)}
_MONTH = re.compile(r"[^\W\d_]{3,10}\.?")


@dataclass(slots=True)
class TimeColumns:
    date: int | None = None
    clock: int | None = None  # the same as `date` where one cell holds both
    end: int | None = None
    zones: list[int] = field(default_factory=list)  # the start's, and perhaps the end's
    numbered: dict[str, int] = field(default_factory=dict)  # by role
    all: set[int] = field(default_factory=set)  # with those that only repeat the others


def find_time_columns(table: Table, options: LoadOptions, taken: Collection[int]) -> TimeColumns:
    """Among the columns not `taken`. Stamps that are written as numbers are rewritten as text."""
    named = [table.find(name, "--time-column") for name in options.time_column]
    found = TimeColumns()
    stamps: dict[int, str] = {}
    free = [column for column in range(len(table.headers)) if column not in taken]
    stamped = named or _unnamed_stamps(table, free)
    for column in free:
        role = "minute" if _divides_hours(table, column) else role_of(table.headers[column])
        role = role or ("stamp" if column in stamped else None)
        if role in ("stamp", "hour", "day"):
            _rewrite_numbers(table, column, role)
        sample = table.sample(column)
        if kind := _kind(sample):
            stamps[column] = kind
        elif _holds_zones(table.headers[column], sample):
            found.zones.append(column)
        elif stamps.get(column - 1) and sample and all(key(cell) in ("am", "pm") for cell in sample):
            for row in table.rows:
                row[column - 1] += f" {row[column]}" * (not row[column - 1].lower().endswith(("m", "m.")))
        elif not (role and _plays(role, sample)):
            continue
        elif column in named or not named:
            found.numbered.setdefault(role, column)
        found.all.add(column)
    if idle := [column for column in named if column not in found.all]:
        raise InputError(f"{table.name}: --time-column {table.listed(idle)} holds no times that can be read")
    if named:
        usable = [column for column in stamps if column in named]
    else:  # the time at which a row was written is the load's only if there is no other
        usable = [column for column in stamps if not _BOOKKEEPING.search(key(table.headers[column]))]
        usable = usable if usable or found.numbered else list(stamps)
        # InfluxDB repeats the query's own start and stop in every row.
        changing = [column for column in usable if len(set(table.sample(column))) > 1]
        usable = changing if any(stamps[column] == "moment" for column in changing) else usable
    moments, dates, clocks = ([k for k in usable if stamps[k] == kind] for kind in ("moment", "date", "clock"))
    found.clock, found.end = _start_and_end(table, moments or clocks)
    found.date = found.clock if moments else _start_and_end(table, dates)[0]
    return found


def _holds_zones(header: str, sample: Sequence[str]) -> bool:
    named = re.search("zone|tz|offset", key(header))
    return bool(named and sample) and all(is_zone_mark(cell) or is_place(cell) for cell in sample)


def _divides_hours(table: Table, column: int) -> bool:
    """`Min` may be a minimum and `MM` a month, but not where they tell apart the rows of one hour."""
    if key(table.headers[column]) not in ("min", "mins", "mi", "mm") or not column:
        return False
    sample = table.sample(column)
    return (
        role_of(table.headers[column - 1]) == "hour"
        and all(cell.isdecimal() and len(cell) <= 2 and int(cell) < 60 for cell in sample)
        and any(a[:column] == b[:column] and a[column] != b[column] for a, b in pairwise(table.rows[:100]))
    )


def _unnamed_stamps(table: Table, free: Sequence[int]) -> list[int]:
    """With no other stamps, a column of numbers that move on as evenly as a clock; a load never does."""
    loads = [
        k for k, header in enumerate(table.headers) if not role_of(header) and any(map(is_number, table.sample(k)))
    ]
    if len(loads) < 2 or any(_kind(table.sample(column)) for column in free):
        return []
    for column in sorted(set(free) & set(loads)):
        values = [lone_number(row[column]) or 0.0 for row in table.rows[:100]]
        steps = Counter(round(after - before, 3) for before, after in pairwise(values))
        step, count = max(steps.items(), key=lambda pair: pair[1], default=(0.0, 0))
        # Serials move by a day at most, and only a date like 20260105 stands still.
        plausible = 0 < abs(step) <= 1 if values[0] < 1e6 else step != 0 or len(table.rows[0][column]) == 8
        if 2 * count >= len(values) and plausible and numbers_as_stamps(values):
            return [column]
    return []


def _rewrite_numbers(table: Table, column: int, role: str) -> None:
    if not (sample := table.sample(column)) or not all(map(is_number, sample)):
        return
    rows = [(row, value) for row in table.rows if (value := lone_number(row[column])) is not None]
    values = [value for _, value in rows]
    if not values:
        return
    texts = None if role == "hour" else numbers_as_stamps(values)
    if texts is None and role != "day":
        texts = _as_clocks(values, fractions=role == "stamp" and "(" not in table.headers[column])
    for (row, _), text in zip(rows, texts or (), strict=False):
        row[column] = text


def _as_clocks(values: Sequence[float], *, fractions: bool) -> list[str] | None:
    """From a spreadsheet's fractions of a day, or from digits like 0930."""
    if min(values) < 0:
        return None
    if fractions and max(values) <= 1 and any(value % 1 for value in values):
        minutes = [round(value * 1440) for value in values]
        return [f"{minute // 60}:{minute % 60:02}" for minute in minutes]
    whole_minutes = all(value % 5 == 0 and value % 100 < 60 for value in values)
    if whole_minutes and min(values) <= 100 < max(values) <= 2400:
        return [f"{value // 100:.0f}:{value % 100:02.0f}" for value in values]
    return None


def _kind(sample: Sequence[str]) -> str | None:
    """What most cells hold: a moment (a date with a time), a date or a clock time."""
    ranged = are_ranges(sample)
    splits = ((split_range(cell) or [None])[0] if ranged else split_stamp(cell) for cell in sample)
    stamps = [stamp for stamp in splits if stamp]
    if not stamps or 2 * len(stamps) < len(sample):
        return None
    if 2 * sum(bool(date) for date, _, _ in stamps) < len(stamps):
        return "clock"
    # A workbook gives its dates a time of midnight.
    return "moment" if any(clock_seconds(clock) != 0 or (ranged and clock) for _, clock, _ in stamps) else "date"


def _plays(role: str, sample: Sequence[str]) -> bool:
    """Whether the cells suit what the name suggests: `Day` may hold weekdays, and `SP` a region's load."""
    if role == "month" and sample and all(map(_MONTH.fullmatch, sample)):
        return True
    if role in _RANGES:
        whole = [int(value) for cell in sample if (value := lone_number(cell)) is not None and value % 1 == 0]
        return 2 * sum(value in _RANGES[role] for value in whole) > len(sample)
    return any(map(is_number, sample)) if role == "stamp" else any(map(str.isdigit, "".join(sample)))


def _start_and_end(table: Table, columns: list[int]) -> tuple[int | None, int | None]:
    """The column to go by, and the one that ends its periods. UTC is preferred to local time."""
    universal = [column for column in columns if is_universal(table, column)]
    columns = universal or columns
    if len(columns) == 2 and are_from_and_to(*(table.headers[column] for column in columns)):
        return columns[0], columns[1]
    starts, ends = ([k for k in columns if side_of(table.headers[k]) == side] for side in ("start", "end"))
    if len(starts) == 1 or (starts and universal):
        return starts[0], ends[0] if ends else None
    if len(columns) > 1 and not (universal and _agree(table, columns)):
        raise InputError(
            f"{table.name}: several columns could give the time; choose with --time-column from {table.listed(columns)}"
        )
    return columns[0] if columns else None, None


def is_universal(table: Table, column: int) -> bool:
    stamp = split_stamp(table.sample(column)[0])
    return str(zone_in_header(table.headers[column])) == "UTC" or bool(stamp and stated_offset_s(stamp[2]) is not None)


def _agree(table: Table, columns: Sequence[int]) -> bool:
    """Whether they give the same time in different zones, judging by the first row."""
    stamps = [split_stamp(table.rows[0][column]) or ("", "", "") for column in columns]
    times = {((clock_seconds(clock) or 0) - (stated_offset_s(zone) or 0)) % DAY_S for _, clock, zone in stamps}
    return len(times) == 1
