"""The columns of a log that hold energy, which may be a meter's running total."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edaemon.files.load.periods.period import Period
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.periods.totals import meter_of, read_at, read_at_the_end
from edaemon.files.load.text.dates import HOUR_S
from edaemon.files.load.times.timeline import Timeline
from edaemon.files.log.values import Floats


def with_values(samples: Sequence[Sample], values: Floats) -> list[Sample]:
    """`values` are by row."""
    by_row = values.tolist()
    return [each._replace(value=None if math.isnan(by_row[each.row]) else by_row[each.row]) for each in samples]


def mean_powers(
    timeline: Timeline, column: int, totals: Sequence[Sample], at: Sequence[Sample], is_held: bool, notes: list[str]
) -> Floats:
    """Energy per hour, from each of the samples `at` to the next. A total that `is_held` stands after its last row."""
    known = [each for each in totals if each.value is not None]
    if is_held and known and known[-1].instant < totals[-1].instant:
        known.append(totals[-1]._replace(value=known[-1].value))
    instants = [read_at(timeline, each.instant, each.row) for each in at]
    periods = [Period(start, end - start, None) for start, end in pairwise(instants)]
    energies = meter_of(timeline, column, timeline.table.listed([column]), known, notes).energy_in(periods)
    return np.array([energy * HOUR_S / each.length_s for energy, each in zip(energies, periods, strict=True)], float)


def with_a_power(timeline: Timeline) -> slice:
    """Which samples `mean_powers` are for. One at an end only closes the curve."""
    return slice(1, None) if read_at_the_end(timeline) else slice(-1)
