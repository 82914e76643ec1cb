"""Gives each sample its period. A value lasts as long as the file says, or else until the next time."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.period import JITTER, TOLERANCE_S, Period
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.text.dates import DAY_S
from edaemon.files.load.times.timeline import Timeline
from edaemon.model.errors import InputError
from edaemon.model.readable import duration

_MISSED_STEP = 1.8  # a step this many times the usual one has skipped a period
_SILENCE = 10  # the same where there is no usual step, as a multiple of the median
_SETTLED_RUN = 4  # this many equal steps in a row are a new resolution, not gaps
_SETTLED_SPARSE_RUN = 12  # the same for values that have empty rows between them


def periods_of(
    timeline: Timeline, samples: Sequence[Sample], options: LoadOptions, notes: list[str], *, may_widen: bool = True
) -> list[Period]:
    """One for each sample that has a value. A row with none only shows where a period ends.

    With `may_widen`, a value on every second or fourth row also covers the empty rows beside it.
    """
    table, kept = timeline.table, [k for k, sample in enumerate(samples) if sample.value is not None]
    if not kept:
        raise InputError(f"{table.name}: holds no load; no row has a value for it")
    ending, lengths_s = timeline.wall.side == "end", _lengths_s(timeline, samples, options, notes)
    periods = [Period(samples[k].instant - lengths_s[k] * ending, lengths_s[k], samples[k].row) for k in kept]
    strides = _strides(kept, len(samples)) if may_widen and len(kept) < len(samples) else [1] * len(kept)
    if (widest := max(strides)) > 1 and (wide := _widened(timeline, periods, strides)) != periods:
        notes.append(f"only one row in {widest} has a value, so each value covers the empty rows beside it")
        periods = wide
    for count, stride, side in ((kept[0], strides[0], "first"), (len(samples) - 1 - kept[-1], strides[-1], "last")):
        if count >= stride:
            notes.append(f"left out as having no value: the {side} {f'{count:,} times' if count > 1 else 'time'}")
    for k, period, following in zip(kept, periods, [*(each.start for each in periods[1:]), math.inf], strict=True):
        if period.length_s < TOLERANCE_S:
            raise InputError(f"{table.at(samples[k].row)}: its period has no length; it must end after it starts")
        if period.end > following + TOLERANCE_S:
            length = duration(period.length_s)
            raise InputError(f"{table.at(samples[k].row)}: its period of {length} runs into the next one; shorten it")
    return periods


def _lengths_s(timeline: Timeline, samples: Sequence[Sample], options: LoadOptions, notes: list[str]) -> list[float]:
    if not timeline.lengths_s:
        return _until_the_next(timeline, samples, options, notes)
    lengths_s = [timeline.lengths_s[sample.row] for sample in samples]
    steps_s = [*(after.instant - before.instant for before, after in pairwise(samples)), math.inf]
    wrong = [k for k, length_s in enumerate(lengths_s) if not TOLERANCE_S <= length_s <= steps_s[k] + TOLERANCE_S]
    # Exporters often give midnight the wrong date. Where most ends are right, the starts can be trusted.
    if timeline.wall.ends and 0 < 2 * len(wrong) <= len(samples):
        by_starts = _until_the_next(timeline, samples, options, [])
        for k in wrong:
            lengths_s[k] = by_starts[k]
        where = timeline.table.lines_of([samples[k].row for k in wrong])
        notes.append(f"read by its start alone, since its end does not fit the rows around it: {where}")
    return lengths_s


def _until_the_next(
    timeline: Timeline, samples: Sequence[Sample], options: LoadOptions, notes: list[str]
) -> list[float]:
    times = timeline.wall
    period_s = None if options.period_minutes is None else options.period_minutes * 60.0
    if len(samples) == 1:
        return [period_s or 3600.0]
    held = _held_s([round(after.instant - before.instant, 4) for before, after in pairwise(samples)], period_s)
    first_s, last_s = (times.seconds[samples[k].row] % DAY_S for k in (0, -1))
    if times.side is None and first_s == held[0] and last_s == 0:
        notes.append("its times run from just after midnight to midnight; if they end their periods, give --stamp end")
    return [held[0], *held] if times.side == "end" else [*held, held[-1]]


def _held_s(steps_s: Sequence[float], period_s: float | None) -> list[float]:
    """How much of each step its value covers: all of it, unless the step has skipped periods."""
    if period_s is not None:
        return [period_s if step >= _MISSED_STEP * period_s else step for step in steps_s]
    runs = list(_runs(steps_s))
    counts = Counter(steps_s)
    most = max(counts.values())
    commonest = min(step for step, count in counts.items() if count == most) if most > 1 else steps_s[0]
    if 2 * sum(len(run) for run in runs if len(run) > 1 or _same(run[0], commonest)) < len(steps_s):
        median = statistics.median(steps_s)
        return [median if step > _SILENCE * median else step for step in steps_s]
    settled = [len(run) >= (2 if k in (0, len(runs) - 1) else _SETTLED_RUN) for k, run in enumerate(runs)]
    usual = statistics.median_low(runs[settled.index(True)]) if any(settled) else commonest
    held = []
    for run, is_settled in zip(runs, settled, strict=True):
        usual = statistics.median_low(run) if is_settled else usual
        held += [usual if step >= _MISSED_STEP * usual else step for step in run]
    return held


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= JITTER * b


def _runs(steps_s: Sequence[float]) -> Iterator[Sequence[float]]:
    first = 0
    for k, step in enumerate(steps_s):
        if not _same(step, steps_s[first]):
            yield steps_s[first:k]
            first = k
    yield steps_s[first:]


def _strides(kept: Sequence[int], row_count: int) -> list[int]:
    """For each value, over how many rows there is one. A pattern counts if it fills the file, or a long stretch."""
    spacings = [after - before for before, after in pairwise(kept)]
    common = math.gcd(*spacings)
    if common > 1 and 2 * spacings.count(common) > len(spacings) and (len(kept) > 2 or row_count == 2 * common):
        return [common] * len(kept)
    runs = [list(run) for _, run in groupby(spacings)]
    settled = [1, *(spacing if len(run) >= _SETTLED_SPARSE_RUN else 1 for run in runs for spacing in run), 1]
    return list(map(max, pairwise(settled)))


def _widened(timeline: Timeline, periods: Sequence[Period], strides: Sequence[int]) -> list[Period]:
    """Each period grows to the half hour or the hour of the clock in which it lies, if no other value is in that."""
    wall, wide = timeline.wall, list(periods)
    for k, (period, stride) in enumerate(zip(periods, strides, strict=True)):
        length_s = stride * period.length_s
        if stride > 1 and period.row is not None and length_s and DAY_S % length_s == 0:
            on_the_clock = wall.seconds[period.row] - period.length_s * (wall.side == "end")
            grown = Period(period.start - on_the_clock % length_s, length_s, period.row)
            after_the_last = k == 0 or wide[k - 1].end <= grown.start + TOLERANCE_S
            if after_the_last and (k + 1 == len(periods) or grown.end <= periods[k + 1].start + TOLERANCE_S):
                wide[k] = grown
    return wide
