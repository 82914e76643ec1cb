"""Places wall times in UTC.

Around a clock change, publishers label the same periods in several ways. Each way is tried, and the one is taken
that puts the fewest loads at a time that is used twice or does not exist.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from itertools import pairwise

from edaemon.files.load.options import LoadOptions, StampSide
from edaemon.files.load.table.table import Table
from edaemon.files.load.text.dates import DAY_S
from edaemon.files.load.text.zones import (
    ClockName,
    abbreviation_in,
    is_place,
    parse_zone,
    zone_in_header,
    zone_in_remarks,
)
from edaemon.files.load.times.columns import TimeColumns
from edaemon.files.load.times.wall_reader import read_wall_times
from edaemon.files.load.times.wall_times import WallTimes
from edaemon.model.errors import InputError

ASSUMED_ZONE = "UTC (assumed)"

Instants = list[float | None]


@dataclass(frozen=True, slots=True)
class Timeline:
    """The time of each row of a table."""

    table: Table
    wall: WallTimes
    instants: Instants  # None for a row at a time that does not exist
    lengths_s: Sequence[float]  # empty unless the file states them
    zone: str | None  # None in an undated file
    local_zone: tzinfo


def read_timeline(
    table: Table,
    columns: TimeColumns,
    values: Sequence[float | None],
    groups: Sequence[str],
    options: LoadOptions,
    notes: list[str],
) -> Timeline:
    """`groups` names each row's series; a repeated hour comes twice in each."""
    times = read_wall_times(table, columns, options, notes)
    zone = _zone(table, times, options, notes)
    placer = _Placer(table, times, ClockName(zone), [value is not None for value in values], groups)
    instants, lost = placer.best(times.side or "start")
    if times.side is None and zone and placer.faults(instants) and not placer.faults(placer.best("end")[0]):
        raise InputError(
            f"{table.name}: its times fit the clock change in {zone} only if they end their periods; give --stamp end, "
            "or check --timezone"
        )
    if lost:
        _report_lost(table, times, lost, zone, notes)
    if placer.unordered:
        notes.append("its rows are in no order, so of two at a repeated time the upper one was taken as the earlier")
    stated = bool(times.marks) and placer.offsets_s.keys() >= set(times.marks)
    if stated and options.timezone:
        notes.append("its times state their own offsets from UTC, so --timezone only sets how they are shown")
    name = "as each time states" if stated else str(zone) if zone else ASSUMED_ZONE
    offsets_s = set(placer.offsets_s.values())
    local_zone = zone or (timezone(timedelta(seconds=offsets_s.pop())) if len(offsets_s) == 1 else UTC)
    if options.timezone and times.dated:
        local_zone = parse_zone(options.timezone)
    return Timeline(table, times, instants, placer.lengths_s(instants), name if times.dated else None, local_zone)


def _zone(table: Table, times: WallTimes, options: LoadOptions, notes: list[str]) -> tzinfo | None:
    given = None if options.timezone is None else parse_zone(options.timezone)
    if not times.dated:
        if given:
            notes.append("it has no dates, so --timezone changed nothing")
        return None
    header = " ".join(table.headers[column] for column in times.columns)
    written = zone_in_header(header)
    if given and str(written) == "UTC" != str(given):
        notes.append("its header says that the times are UTC, so --timezone only sets how they are shown")
        return written
    if len(places := sorted(filter(is_place, set(times.marks)))) > 1:
        raise InputError(f"{table.name}: its times are in both {places[0]} and {places[1]}; keep to one zone")
    written = written or (parse_zone(places[0]) if places else None if given else zone_in_remarks(table.remarks))
    if not (given or written or times.marks) and (abbreviation := abbreviation_in(header)):
        raise InputError(
            f"{table.name}: {abbreviation} in its header may or may not include summer time; give --timezone, "
            "as a zone like Europe/Paris or a fixed offset like +01:00"
        )
    return given or written


def _report_lost(table: Table, times: WallTimes, lost: list[int], zone: tzinfo | None, notes: list[str]) -> None:
    advice = "if the file keeps one offset all year, give that, like --timezone +01:00"
    late = [row for row in lost if times.counts and (times.counts == "period" or times.seconds[row] >= DAY_S)]
    if late:
        advice = advice if zone else "if the clocks go back on that day, give --timezone"
        raise InputError(f"{table.at(late[0])}: its {times.counts} is past the end of its day; {advice}")
    notes.append(f"left out as times that the clocks skip in {zone}: {table.lines_of(lost)}; {advice}")


class _Placer:
    def __init__(
        self, table: Table, times: WallTimes, clock: ClockName, filled: list[bool], groups: Sequence[str]
    ) -> None:
        self.times, self.clock, self.filled, self.groups = times, clock, filled, groups
        days = times.days or [0.0] * len(filled)
        self.walls = [day + seconds for day, seconds in zip(days, times.seconds, strict=True)]
        marks = {*times.marks, *(mark for _, mark in times.ends)}
        self.offsets_s = clock.offsets_s(marks, self.walls[0], table.name) if times.dated and any(marks) else {}
        self.unordered = False

    def best(self, side: StampSide) -> tuple[Instants, list[int]]:
        """The instants, and the rows whose loads have none."""
        tried = []
        for instants in self._readings(side):
            tried.append((self.faults(instants), instants))
            if not tried[-1][0]:
                break
        instants = min(tried, key=lambda pair: pair[0])[1]
        return instants, [row for row, instant in enumerate(instants) if instant is None and self.filled[row]]

    def faults(self, instants: Instants) -> int:
        rows = zip(self.groups, instants, self.filled, strict=True)
        return sum(self.filled) - len(
            {(group, instant) for group, instant, filled in rows if filled and instant is not None}
        )

    def lengths_s(self, instants: Instants) -> Sequence[float]:
        if not self.times.ends:
            return self.times.lengths_s
        lengths = [
            0.0 if at is None else self._length_s(at, *end) for at, end in zip(instants, self.times.ends, strict=True)
        ]
        for short_s in (1, 60):  # 09:00 to 09:59 is the whole hour
            if all((length + short_s) % 300 == 0 for length in lengths if length):
                return [length and length + short_s for length in lengths]
        return lengths

    def _length_s(self, start: float, wall: float, mark: str) -> float:
        """Until the clock next shows the end's time, or would have shown it but for a change."""
        if mark in self.offsets_s:
            ends = [wall - self.offsets_s[mark]]
        else:
            ends = [*self.clock.instants(wall), *(instant + 1 for instant in self.clock.instants(wall - 1))]
        return min((end - start for end in ends if end > start), default=0.0)

    def _readings(self, side: StampSide) -> Iterator[Instants]:
        counts = self.times.counts if self.times.days and not self.offsets_s else None
        if counts == "period":
            yield self._counted(side)
        day_s = DAY_S + (side == "end") if counts else math.inf
        # An end is mostly written by the clock that its period ran on, and else by the one that has just taken over.
        yield self._by_clock(int(side == "end"), day_s)
        if counts == "hour":
            yield self._counted(side)
        if side == "end":
            yield self._by_clock(0, day_s)

    def _counted(self, side: StampSide) -> Instants:
        """Time elapsed since midnight, so that a day has 23, 24 or 25 hours."""
        days = self.times.days
        spans = {day: (self.clock.midnight(day), self.clock.midnight(day + DAY_S)) for day in set(days)}
        return [
            start + seconds if start + seconds < end + (side == "end") else None
            for (start, end), seconds in zip(map(spans.__getitem__, days), self.times.seconds, strict=True)
        ]

    def _by_clock(self, earlier_s: int, day_s: float) -> Instants:
        instants: Instants = []
        repeated: defaultdict[tuple[str, float], list[int]] = defaultdict(list)
        marks = self.times.marks or [""] * len(self.walls)
        for row, (wall, seconds, mark) in enumerate(zip(self.walls, self.times.seconds, marks, strict=True)):
            if mark in self.offsets_s:
                instants.append(wall - self.offsets_s[mark])
                continue
            choices = self.clock.instants(wall - earlier_s) if seconds < day_s else ()
            instants.append(choices[0] + earlier_s if choices else None)
            if len(choices) > 1:
                repeated[self.groups[row], (wall - earlier_s) // DAY_S].append(row)
        for row in self._second_time_round(list(repeated.values())):
            instants[row] = self.clock.instants(self.walls[row] - earlier_s)[1] + earlier_s
        return instants

    def _second_time_round(self, repeats: list[list[int]]) -> Iterator[int]:
        """Of each series' rows in each repeated hour, those that come after the clock has gone back."""
        if not repeats:
            return
        turns = Counter(after > before for before, after in pairwise(self.walls) if after != before)
        self.unordered = 4 * min(turns[True], turns[False]) > turns.total() > 8
        for rows in repeats:
            counts, seen = Counter(self.walls[row] for row in rows), set[float]()
            gone_back = False
            for row in reversed(rows) if turns[False] > turns[True] and not self.unordered else rows:
                wall = self.walls[row]
                gone_back = gone_back or (not self.unordered and wall < max(seen, default=wall))
                if wall in seen or (gone_back and counts[wall] == 1):
                    yield row
                seen.add(wall)
