"""Straight lines under true formulas, for a linear program. They are exact at every knot.

Between two knots, a span that bends up gets the tangents at both, and one that bends down gets its chord.
Lines that join with rising slopes form a run, which is convex. Runs of different spans may overlap.
"""

import math

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part
from edaemon.curves.convexity import BEND, is_convex
from edaemon.curves.fit import most_curvature
from edaemon.curves.piece import Floats, Floats2D, Ints, Record, Records, reach
from edaemon.curves.span import Spans, true_slope, true_value

LINE = np.dtype(
    [*((name, np.float64) for name in ("lo", "hi", "value", "slope")), ("owner", np.int64), ("opens_run", np.bool_)],
    align=True,
)
_NARROWEST = 1e-7  # two knots that are closer count as one


@compiled
def lines_under(spans: Spans, starts: Ints, knots: Floats2D, cuts: int) -> Records:
    """`knots` has a sorted row for each function, padded with infinity.

    A span's ends, and its ripple's zeros and peaks, are knots too. A bent span with no ripple is cut in `cuts` parts.
    """
    lines, count = np.empty(2 * len(spans) + 2, LINE), 0
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            span, a = spans[k], spans[k].lo
            while True:
                b = _next_knot(span, a, knots[i], cuts)
                if count + 2 > len(lines):
                    larger = np.empty(2 * len(lines), LINE)
                    for n in range(count):
                        larger[n] = lines[n]
                    lines = larger
                count = _add_between(span, a, b, i, lines, count)
                if b >= span.hi:
                    break
                a = b
    return lines[:count]


@compiled_part
def _next_knot(span: Record, a: float, knots: Floats, cuts: int) -> float:
    if span.c2 == 0 and span.c3 == 0 and span.ripple == 0 and span.growth == 0:
        return float(span.hi)
    origin, step = (span.phase, math.pi / 2 / span.frequency) if span.ripple else (span.lo, (span.hi - span.lo) / cuts)
    b = origin + step * (np.floor((a + reach(a) - origin) / step) + 1)
    b = b if b < span.hi - reach(b) else span.hi
    for knot in knots:
        if a + _NARROWEST < knot < b - _NARROWEST:
            return float(knot)
    return float(b)


@compiled_part
def _add_between(span: Record, a: float, b: float, owner: int, lines: Records, count: int) -> int:
    at_a, at_b = true_value(span, a), true_value(span, b)
    if b - a <= _NARROWEST or is_convex(span):
        left, right = true_slope(span, a, 1.0), true_slope(span, b, -1.0)
        chord = (at_b - at_a) / (b - a) if b - a > _NARROWEST else left
        if right - left <= 1e-12 * abs(left) or b - a <= _NARROWEST:
            return _add(a, b, at_a, left, owner, lines, count)
    else:
        chord, bend = (at_b - at_a) / (b - a), most_curvature(span, a, b)[0] * (b - a)
        if bend <= 0:
            return _add(a, b, at_a, chord, owner, lines, count)
        left, right = chord - bend, chord + bend
    meet = a + (b - a) * min(max((right - chord) / (right - left), 0.0), 1.0)
    count = _add(a, meet, at_a, left, owner, lines, count)
    return _add(meet, b, at_b - right * (b - meet), right, owner, lines, count)


@compiled_part
def _add(lo: float, hi: float, value: float, slope: float, owner: int, lines: Records, count: int) -> int:
    goes_on = False
    if count and lines[count - 1].owner == owner and lines[count - 1].hi == lo:
        last = lines[count - 1]
        jump = abs(last.value + last.slope * (lo - last.lo) - value)
        if jump <= 1e-12 * abs(value) + reach(lo) * abs(slope):
            if lo == hi or last.lo == last.hi or abs(slope - last.slope) <= 1e-12 * abs(slope):
                last.hi, last.slope = hi, slope if last.lo == last.hi else last.slope
                return count
            goes_on = last.slope <= slope + BEND * abs(slope)
    line = lines[count]
    line.lo, line.hi, line.value, line.slope, line.owner, line.opens_run = lo, hi, value, slope, owner, not goes_on
    return count + 1
