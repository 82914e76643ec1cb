"""The periods of a load that is given as running totals. They run from one reading to the next."""

import math
import statistics
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from edaemon.files import limits
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.meter import Meter, read_meter
from edaemon.files.load.periods.period import TOLERANCE_S, Period
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.times.timeline import Timeline
from edaemon.model.errors import InputError
from edaemon.model.readable import duration

_EVEN_STEP_S = 300.0  # for readings that come unevenly and more often than this
_SHORTEST_SHARE = 0.1  # of the usual step; a shorter period joins the one before it
_SHORTEST_CUT_S = 3600.0  # that is worth a note
_COARSE_SHARE = 0.25  # of a period's mean energy


def read_at_the_end(timeline: Timeline) -> bool:
    """Whether a row's total is the one at the end of that row's period."""
    return bool(timeline.wall.ends) or timeline.wall.counts == "period" or timeline.wall.side == "end"


def meter_of(timeline: Timeline, column: int, label: str, samples: Sequence[Sample], notes: list[str]) -> Meter:
    timed = [each._replace(instant=read_at(timeline, each.instant, each.row)) for each in samples]
    table = timeline.table.with_lines_of(column)
    meter = read_meter(table, label, timed, notes)
    if unread := [each.row for each in samples if each.value is None and table.rows[each.row][column]]:
        notes.append(f"{label} has no number on {table.lines_of(unread)}; the energy around those is spread evenly")
    return meter


def read_at(timeline: Timeline, instant: float, row: int) -> float:
    starts_a_range = read_at_the_end(timeline) and timeline.wall.side == "start"
    return instant + timeline.lengths_s[row] if starts_a_range else instant


def periods_between(
    timeline: Timeline, meters: Sequence[Meter], options: LoadOptions, notes: list[str]
) -> list[Period]:
    """Over the time that all the meters cover."""
    first, last = max(each.instants[0] for each in meters), min(each.instants[-1] for each in meters)
    if last - first < TOLERANCE_S:
        raise InputError(f"{timeline.table.name}: no stretch of time has two good readings of every meter")
    rows = {read_at(timeline, at, row): row for row, at in enumerate(timeline.instants) if at is not None}
    stamps = sorted(instant for instant in rows if first <= instant <= last)
    steps_s = [after - before for before, after in pairwise(stamps)]
    usual_s = statistics.median_low(steps_s)
    cut_s = max(each.instants[-1] for each in meters) - min(each.instants[0] for each in meters) - (last - first)
    if cut_s > max(_SHORTEST_CUT_S, 2 * usual_s):
        notes.append(f"left out {duration(round(cut_s))} at its ends, for which not every meter has readings")
    step_s = options.period_minutes and 60 * options.period_minutes
    is_uneven = 2 * sum(abs(each - usual_s) > TOLERANCE_S for each in steps_s) >= len(steps_s)
    if not step_s and is_uneven and usual_s < _EVEN_STEP_S < (last - first) / 12:
        step_s = _EVEN_STEP_S
        notes.append(
            f"its readings come unevenly, about every {duration(usual_s)}, so they were made into periods of "
            f"{duration(step_s)}; --period-minutes changes that"
        )
    edges = _edges(_on_the_clock(timeline, first, last, step_s) if step_s else stamps, step_s or usual_s)
    at_the_end, k, periods = read_at_the_end(timeline), 0, []
    for start, end in pairwise(edges):
        while stamps[k + 1] <= start:
            k += 1
        periods.append(Period(start, end - start, rows[stamps[k + at_the_end]]))
    return periods


def _on_the_clock(timeline: Timeline, first: float, last: float, step_s: float) -> list[float]:
    """The first and the last instant, and between them the whole steps of the local clock."""
    if (last - first) / step_s > limits.TABLE_ROWS:
        raise InputError(f"{timeline.table.name}: would have over {limits.TABLE_ROWS:,} periods; give --period-minutes")
    offset = datetime.fromtimestamp(first, timeline.local_zone).utcoffset() if timeline.wall.dated else None
    offset_s = offset.total_seconds() if offset else 0.0
    counts = range(math.floor((first + offset_s) / step_s) + 1, math.ceil((last + offset_s) / step_s))
    return [first, *(count * step_s - offset_s for count in counts), last]


def _edges(instants: Sequence[float], usual_s: float) -> list[float]:
    """The energy of a very short period is mostly rounding, and would read as a spike or a hole."""
    edges, shortest_s = [instants[0]], max(_SHORTEST_SHARE * usual_s, TOLERANCE_S)
    for instant in instants[1:-1]:
        if instant - edges[-1] >= shortest_s and instants[-1] - instant >= shortest_s:
            edges.append(instant)
    return [*edges, instants[-1]]


def note_coarse_steps(energies: Sequence[float], unit: str, notes: list[str]) -> None:
    """A dashboard that rounds a total to 5.01 MWh leaves a load that jumps between a few values."""
    distinct = sorted({round(energy, 6) for energy in energies})
    grain = min((after - before for before, after in pairwise(distinct)), default=0.0)
    if len(energies) >= 4 * len(distinct) and grain > _COARSE_SHARE * statistics.fmean(energies):
        notes.append(
            f"it counts in steps of about {grain:.3g} {unit}, which is coarse for periods this short; export more "
            "digits, or give a larger --period-minutes"
        )
