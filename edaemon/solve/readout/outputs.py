"""Prices outputs on the true curves, and finds what holds each unit and what moving it would cost."""

import math
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled
from edaemon.curves.piece import Floats, Ints, Records
from edaemon.curves.span import Spans, lowest_span, onward_span, true_slope, true_value
from edaemon.solve.units import Holds, limit_at

# `rise` and `fall` are the slopes just above and below; infinite if the unit cannot move that way.
READOUT = np.dtype(
    [("mw", np.float64), ("part", np.int64), ("limit", np.int64), ("rise", np.float64), ("fall", np.float64)],
    align=True,
)
Readout = Annotated[Records, READOUT]


@compiled
def read_outputs(
    spans: Spans, starts: Ints, holds: Holds, cost: Spans, emission: Spans, outputs: Floats, readout: Readout
) -> tuple[float, float, float, float]:
    """Fill `readout`; return the objective, the cost, the emission and the price of the next MW.

    That price is the least slope at which a unit can rise. Failing that it is the greatest at which one
    can fall, and zero if no unit can move.
    """
    objective = total_cost = total_emission = 0.0
    rise, fall = math.inf, -math.inf
    for i in range(len(outputs)):
        begin, end, entry = starts[i], starts[i + 1], readout[i]
        k, mw, value = lowest_span(spans, begin, end, outputs[i])
        if k < 0:
            raise ValueError("an output is not allowed")
        part = int(spans[k].label)
        below = above = False
        for other in range(begin, end):
            span = spans[other]
            if span.lo <= mw <= span.hi:
                below, above = below or span.lo < mw, above or mw < span.hi
                # Where the objective cannot tell two segments apart, the cheaper one runs.
                is_equal = other != k and true_value(span, mw) <= value + 1e-12 * abs(value)
                if is_equal and true_value(cost[span.label], mw) < true_value(cost[part], mw):
                    part = span.label
        up, down = onward_span(spans, begin, end, mw, value, 1.0), onward_span(spans, begin, end, mw, value, -1.0)
        entry.rise = true_slope(spans[up], mw, 1.0) if up >= 0 else math.inf
        entry.fall = true_slope(spans[down], mw, -1.0) if down >= 0 else -math.inf
        inside = below and above
        entry.mw, entry.part, entry.limit = mw + 0.0, part, limit_at(holds[i], mw, inside)
        covered = min(max(mw, cost[part].lo), cost[part].hi)
        objective += value
        total_cost += true_value(cost[part], covered)
        total_emission += true_value(emission[part], covered)
        rise, fall = min(rise, entry.rise), max(fall, entry.fall)
    return objective, total_cost, total_emission, rise if rise < math.inf else fall if fall > -math.inf else 0.0
