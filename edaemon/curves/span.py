"""A span is a true formula over a closed range. The spans of one function may overlap; the lowest applies.

With u = x - origin, the formula is
    c0 + c1 u + c2 u^2 + c3 u^3 + ripple * |sin(frequency * (x - phase))| + growth * exp(rate * x)
"""

import math
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part, compiled_step
from edaemon.curves.piece import Flags, Floats, Ints, Ragged, Record, Records, reach

_FLOATS = ("lo", "hi", "origin", "c0", "c1", "c2", "c3", "ripple", "frequency", "phase", "growth", "rate")
# `label` is the caller's, and is carried along when a span is cut or reshaped.
SPAN = np.dtype([*((name, np.float64) for name in _FLOATS), ("label", np.int64)], align=True)
Spans = Annotated[Records, SPAN]


@compiled_part
def true_value(span: Record, x: float) -> float:
    u = x - span.origin
    value = span.c0 + u * (span.c1 + u * (span.c2 + u * span.c3))
    if span.ripple != 0:
        value += span.ripple * abs(math.sin(span.frequency * (x - span.phase)))
    if span.growth != 0:
        value += span.growth * math.exp(span.rate * x)
    return float(value)


@compiled_part
def true_slope(span: Record, x: float, side: float) -> float:
    """The slope just above x (side 1) or just below it (side -1)."""
    u = x - span.origin
    slope = span.c1 + u * (2 * span.c2 + 3 * u * span.c3)
    if span.ripple != 0:
        angle = span.frequency * (x + side * reach(x) - span.phase)
        slope += span.ripple * span.frequency * math.cos(angle) * math.copysign(1.0, math.sin(angle))
    if span.growth != 0:
        slope += span.growth * span.rate * math.exp(span.rate * x)
    return float(slope)


@compiled_part
def true_curvature(span: Record, x: float) -> float:
    """The second derivative."""
    ripple = span.ripple * span.frequency**2 * abs(math.sin(span.frequency * (x - span.phase)))
    growth = span.growth * span.rate**2 * math.exp(span.rate * x) if span.growth != 0 else 0.0
    return float(2 * span.c2 + 6 * span.c3 * (x - span.origin) - ripple + growth)


@compiled_part
def smooth_until(span: Record, x: float, side: float) -> float:
    """The span's end or its next kink, above x (side 1) or below it (side -1)."""
    end = span.hi if side > 0 else span.lo
    if span.ripple == 0:
        return float(end)
    period = math.pi / span.frequency
    kink = span.phase + side * period * (math.floor(side * (x + side * reach(x) - span.phase) / period) + 1)
    return float(min(end, kink) if side > 0 else max(end, kink))


@compiled_step
def lowest_span(spans: Records, begin: int, end: int, x: float) -> tuple[int, float, float]:
    """The lowest of spans[begin:end] at x (-1 if none holds x), x moved onto it, and the value there.

    An x within rounding of the span's end becomes that end. Of equal spans the first wins.
    """
    best, place, least = -1, x, math.inf
    slack = reach(x)
    for k in range(begin, end):
        span = spans[k]
        if span.lo - slack <= x <= span.hi + slack:
            at = span.lo if x <= span.lo + slack / 20 else span.hi if x >= span.hi - slack / 20 else x
            value = true_value(span, at)
            if value < least:
                best, place, least = k, at, value
    return best, place, least


@compiled_step
def onward_span(spans: Records, begin: int, end: int, x: float, value: float, side: float) -> int:
    """The span on which the function leaves (x, value) to that side without a jump; -1 if there is none."""
    best, least = -1, math.inf
    slack = reach(x)
    for k in range(begin, end):
        span = spans[k]
        if span.lo - slack <= x <= span.hi + slack and (span.hi - x if side > 0 else x - span.lo) > slack:
            slope = true_slope(span, x, side)
            if true_value(span, x) <= value + 1e-10 * abs(value) + slack * abs(slope) and side * slope < least:
                best, least = k, side * slope
    return best


@compiled
def lowest_at(spans: Spans, x: float) -> tuple[int, float]:
    """The lowest span at x (-1 if none holds x), and its value."""
    best, _, value = lowest_span(spans, 0, len(spans), x)
    return best, value


@compiled
def true_total(spans: Spans, starts: Ints, xs: Floats) -> tuple[float, float]:
    """The sum of the functions at `xs` (infinite if one is undefined there), and of their magnitudes."""
    total = size = 0.0
    for i in range(len(xs)):
        value = lowest_span(spans, starts[i], starts[i + 1], xs[i])[2]
        total, size = total + value, size + abs(value)
    return total, size


@compiled
def true_values(spans: Spans, starts: Ints, xs: Floats) -> Floats:
    """Each function at its x; infinite where it is undefined."""
    values = np.empty(len(xs))
    for i in range(len(xs)):
        values[i] = lowest_span(spans, starts[i], starts[i + 1], xs[i])[2]
    return values


@compiled
def lowest_spans(spans: Spans, starts: Ints, xs: Floats) -> Ints:
    """The span that applies to each function at its x; -1 where none does."""
    indices = np.empty(len(xs), np.int64)
    for i in range(len(xs)):
        indices[i] = lowest_span(spans, starts[i], starts[i + 1], xs[i])[0]
    return indices


def hinged(functions: Ragged, los: Floats, his: Floats, penalties: Floats) -> Ragged:
    """Each function plus its penalty for each unit of distance outside its range."""
    return Ragged(*_hinged(*functions, los, his, penalties))


@compiled
def _hinged(spans: Spans, starts: Ints, los: Floats, his: Floats, penalties: Floats) -> tuple[Records, Ints]:
    parts, part_starts, count = np.empty(3 * len(spans), SPAN), np.zeros(len(starts), np.int64), 0
    for i in range(len(los)):
        for k in range(starts[i], starts[i + 1]):
            span, first = spans[k], count
            for lo, hi, edge, slope in (
                (-math.inf, los[i], los[i], -penalties[i]),
                (los[i], his[i], 0.0, 0.0),
                (his[i], math.inf, his[i], penalties[i]),
            ):
                lo, hi = max(lo, span.lo), min(hi, span.hi)
                if lo < hi or (lo == hi and span.lo == span.hi and count == first):
                    parts[count] = span
                    part = parts[count]
                    part.lo, part.hi = lo, hi
                    part.c0, part.c1 = span.c0 + slope * (span.origin - edge), span.c1 + slope
                    count += 1
        part_starts[i + 1] = count
    return parts[:count], part_starts


def cut(functions: Ragged, los: Floats, his: Floats) -> Ragged:
    """Each function restricted to its range; one that misses it is left with no spans."""
    return Ragged(*_cut(*functions, los, his))


@compiled
def _cut(spans: Spans, starts: Ints, los: Floats, his: Floats) -> tuple[Records, Ints]:
    kept, kept_starts = np.empty(len(spans), SPAN), np.zeros(len(starts), np.int64)
    count = 0
    for i in range(len(los)):
        for k in range(starts[i], starts[i + 1]):
            span = spans[k]
            if los[i] <= span.hi + reach(span.hi) and his[i] >= span.lo - reach(span.lo):
                kept[count] = span
                kept[count].lo = min(max(span.lo, los[i]), span.hi)
                kept[count].hi = max(min(span.hi, his[i]), span.lo)
                count += 1
        kept_starts[i + 1] = count
    return kept[:count], kept_starts


def reshape(functions: Ragged, centres: Floats, slopes: Floats, curvatures: Floats, scales: Floats) -> Ragged:
    """Add slope * d + curvature * d^2, with d = x - centre; then stretch the axis to scale * x."""
    return Ragged(_reshape(*functions, centres, slopes, curvatures, scales), functions.starts)


@compiled
def _reshape(
    spans: Spans, starts: Ints, centres: Floats, slopes: Floats, curvatures: Floats, scales: Floats
) -> Records:
    reshaped = np.empty(len(spans), SPAN)
    for i in range(len(centres)):
        scale = scales[i]
        for k in range(starts[i], starts[i + 1]):
            reshaped[k] = spans[k]
            span = reshaped[k]
            d = span.origin - centres[i]
            span.c0 += d * (slopes[i] + d * curvatures[i])
            span.c1 = (span.c1 + slopes[i] + 2 * d * curvatures[i]) / scale
            span.c2 = (span.c2 + curvatures[i]) / scale**2
            span.c3 /= scale**3
            span.frequency, span.rate = span.frequency / scale, span.rate / scale
            span.lo, span.hi = span.lo * scale, span.hi * scale
            span.origin, span.phase = span.origin * scale, span.phase * scale
    return reshaped


def is_quadratic(spans: Records) -> Flags:
    """For each span, whether one piece fits it exactly."""
    flags: Flags = (spans["c3"] == 0) & (spans["ripple"] == 0) & (spans["growth"] == 0)
    return flags


def straight_lines(los: Floats, his: Floats, slopes: Floats) -> Records:
    """Spans through zero."""
    spans = np.zeros(len(los), SPAN)
    spans["lo"], spans["hi"], spans["c1"] = los, his, slopes
    return spans
