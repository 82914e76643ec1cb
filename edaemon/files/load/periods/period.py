"""A stretch of time with one value, and the gaps between such stretches."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from edaemon.files import limits
from edaemon.files.load.text.dates import HOUR_S
from edaemon.files.load.text.units import SCALES, is_energy
from edaemon.model.errors import InputError

TOLERANCE_S = 0.06  # periods that are this close do meet
JITTER = 0.11  # steps within this share of each other are the same step; months differ by almost as much


class Period(NamedTuple):
    start: float  # Unix seconds, or seconds from any moment in an undated file
    length_s: float
    row: int | None  # None for one that was made to fill a gap

    @property
    def end(self) -> float:
        return self.start + self.length_s


def in_megawatts(values: Sequence[float], periods: Sequence[Period], unit: str) -> list[float]:
    """From each period's power or energy, in `unit`."""
    scale = SCALES[unit]
    if not is_energy(unit):
        return [value * scale for value in values]
    return [value * scale * (HOUR_S / period.length_s) for value, period in zip(values, periods, strict=True)]


def gaps_between(periods: Sequence[Period]) -> dict[int, Period]:
    """By the number of periods that come before each."""
    return {
        count: Period(before.end, after.start - before.end, None)
        for count, (before, after) in enumerate(pairwise(periods), 1)
        if after.start - before.end > TOLERANCE_S
    }


def without_gaps(periods: Sequence[Period], name: str) -> list[Period]:
    """With new periods in the gaps, each about as long as the period before its gap."""
    gaps = gaps_between(periods)
    counts = {k: math.ceil(gap.length_s / periods[k - 1].length_s - JITTER) or 1 for k, gap in gaps.items()}
    if sum(counts.values()) > limits.TABLE_ROWS:
        raise InputError(f"{name}: filling its gaps would take more than {limits.TABLE_ROWS:,} points; check its dates")
    whole = list[Period]()
    for k, period in enumerate(periods):
        if k in gaps:
            length_s = gaps[k].length_s / counts[k]
            whole += (Period(gaps[k].start + part * length_s, length_s, None) for part in range(counts[k]))
        whole.append(period)
    return whole


def empty_runs(values: Sequence[float]) -> list[list[int]]:
    """The places of each run of NaN."""
    runs = groupby(range(len(values)), key=lambda k: math.isnan(values[k]))
    return [list(run) for is_empty, run in runs if is_empty]


def bridged(known: Sequence[float], periods: Sequence[Period], *, hold: bool) -> list[float]:
    """Each NaN takes the value before it, or a straight line to the one after. At either end, it takes the nearest."""
    values, starts = list(known), [period.start for period in periods]
    for run in empty_runs(values):
        before, after = run[0] - 1, run[-1] + 1
        sloped = not hold and before >= 0 and after < len(values)
        slope = (values[after] - values[before]) / (starts[after] - starts[before]) if sloped else 0.0
        for k in run:
            values[k] = values[after] if before < 0 else values[before] + slope * (starts[k] - starts[before])
    return values
