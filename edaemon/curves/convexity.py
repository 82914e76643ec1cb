"""Where a function of spans is convex."""

import math

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part
from edaemon.curves.piece import Floats, Ints, Record, reach
from edaemon.curves.span import Spans, lowest_span, true_slope, true_value

# A line that rounding has bent by this much of its slope still counts as straight.
BEND = 1e-7


@compiled
def convex_stretches(spans: Spans, starts: Ints, xs: Floats) -> tuple[Floats, Floats]:
    """About each x, a range on which its function is continuous and convex; perhaps just x."""
    los, his = np.empty(len(xs)), np.empty(len(xs))
    for i in range(len(xs)):
        los[i] = his[i] = xs[i]
        begin, end = starts[i], starts[i + 1]
        first = last = lowest_span(spans, begin, end, xs[i])[0]
        if first < 0 or not is_convex(spans[first]):
            continue
        while first > begin and is_convex(spans[first - 1]) and _joins(spans[first - 1], spans[first]):
            first -= 1
        while last + 1 < end and is_convex(spans[last + 1]) and _joins(spans[last], spans[last + 1]):
            last += 1
        overlapped = False
        for k in range(begin, end):
            if (k < first or k > last) and spans[k].lo < spans[last].hi and spans[k].hi > spans[first].lo:
                overlapped = True
        for k, x in (
            (first, spans[first].lo),
            (last, spans[last].hi),
        ):  # a lower span that only touches an end makes a jump there
            value = true_value(spans[k], x)
            overlapped = overlapped or lowest_span(spans, begin, end, x)[2] < value - 1e-12 * abs(value)
        if not overlapped:
            los[i], his[i] = spans[first].lo, spans[last].hi
    return los, his


@compiled_part
def is_convex(span: Record) -> bool:
    """Errs toward no: any ripple, or any term that bends down somewhere."""
    bend = min(span.c2 + 3 * span.c3 * (span.lo - span.origin), span.c2 + 3 * span.c3 * (span.hi - span.origin))
    return bool(span.lo == span.hi or (span.ripple == 0 and span.growth >= 0 and bend >= 0))


@compiled_part
def _joins(before: Record, after: Record) -> bool:
    x = after.lo
    left, right, value = true_slope(before, x, -1.0), true_slope(after, x, 1.0), true_value(after, x)
    jump = math.fabs(true_value(before, x) - value)
    rises = before.lo == x or after.hi == x or left <= right + BEND * abs(right)
    return bool(before.hi == x and rises and jump <= 1e-12 * abs(value) + reach(x) * abs(right))


@compiled
def all_convex(spans: Spans, starts: Ints) -> bool:
    for i in range(len(starts) - 1):
        for k in range(starts[i], starts[i + 1]):
            if not is_convex(spans[k]) or (k > starts[i] and not _joins(spans[k - 1], spans[k])):
                return False
    return True
