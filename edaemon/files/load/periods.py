"""Gives each time its period, and finds the gaps between periods."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from edaemon.files import limits
from edaemon.files.load.options import GapFill
from edaemon.model.errors import InputError
from edaemon.model.load import Gap, LoadPoint

TOLERANCE_S = 0.06  # periods that are this close do meet
_JITTER = 0.11  # steps within this share of each other are the same step; months differ by almost as much
_MISSED_STEP = 1.8  # a step this many times the usual one has skipped a period
_SILENCE = 10  # the same where there is no usual step, as a multiple of the median
_SETTLED_RUN = 4  # this many equal steps in a row are a new resolution, not gaps


def held_s(steps_s: Sequence[float], period_s: float | None) -> list[float]:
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
    return abs(a - b) <= _JITTER * b


def _runs(steps_s: Sequence[float]) -> Iterator[Sequence[float]]:
    first = 0
    for k, step in enumerate(steps_s):
        if not _same(step, steps_s[first]):
            yield steps_s[first:k]
            first = k
    yield steps_s[first:]


def find_gaps(starts: Sequence[float], lengths_s: Sequence[float], dated: bool) -> list[Gap]:
    ends = (start + length for start, length in zip(starts, lengths_s, strict=True))
    return [
        Gap(minutes=round((start - end) / 60, 6), after_point=number, start=end if dated else None)
        for number, (end, start) in enumerate(zip(ends, starts[1:], strict=False), 1)
        if start - end > TOLERANCE_S
    ]


def filled(points: Sequence[LoadPoint], gaps: Sequence[Gap], how: GapFill | None, name: str) -> list[LoadPoint]:
    """With new points in the gaps, each about as long as the point before its gap. With no `how`, they are NaN."""
    counts = [math.ceil(gap.minutes / points[gap.after_point - 1].minutes - _JITTER) or 1 for gap in gaps]
    if sum(counts) > limits.TABLE_ROWS:
        raise InputError(f"{name}: filling its gaps would take more than {limits.TABLE_ROWS:,} points; check its dates")
    whole = list(points[: gaps[0].after_point])
    for gap, count, (first, last) in zip(
        gaps, counts, pairwise([*(gap.after_point for gap in gaps), None]), strict=True
    ):
        before, after, minutes = whole[-1], points[gap.after_point], gap.minutes / count
        slope = (after.mw - before.mw) / (before.minutes + gap.minutes) if how == "interpolate" else 0.0
        whole += (
            LoadPoint(
                minutes=minutes,
                mw=before.mw + slope * (before.minutes + k * minutes) if how else math.nan,
                start=None if gap.start is None else gap.start + 60 * k * minutes,
            )
            for k in range(count)
        )
        whole += points[first:last]
    return whole
