"""Fits quadratic pieces under true formulas, so that any bound from the pieces holds for the formulas.

On [a, b], a function is its chord less f[a, b, x] (x - a) (b - x), where f[a, b, x] is the second
divided difference. If the third derivative keeps its sign, that is largest at x = a or x = b. Taking
the largest as the curvature gives a piece that is exact at both ends and nowhere above the function.
Each term of a span has such a third derivative, once ripples are cut at their zeros and peaks.
"""

import math
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part
from edaemon.curves.envelope import lower_envelope
from edaemon.curves.piece import PIECE, Floats, Ints, Ragged, Record, Records, near, with_room
from edaemon.curves.span import Spans, true_value

RANGE = np.dtype([("lo", np.float64), ("hi", np.float64)], align=True)
Ranges = Annotated[Records, RANGE]
_MOST_CUTS = 512  # of one stretch; it leaves 1e-8 of the error of a single piece
_ROUGH_CUTS = 32  # of a cubic or exponential, when no tolerance is asked for
# Below this angle or exponent the differences cancel, and the second derivative bounds them as well.
_SMALL = 1e-3


def fit(functions: Ragged, tolerances: Floats, most_pieces: int, ranges: Ragged | None = None) -> Ragged | None:
    """A curve under each function and within about its tolerance, or None if that takes too many pieces.

    An infinite tolerance gives a rough fit, which is still exact in value and slope at each ripple's zero.
    With `ranges`, each curve covers only its function's ranges, which are sorted and disjoint.
    """
    if ranges is None:
        everywhere = np.empty(len(tolerances), RANGE)
        everywhere["lo"], everywhere["hi"] = -math.inf, math.inf
        ranges = Ragged(everywhere, np.arange(len(tolerances) + 1))
    pieces, starts = _fit(*functions, *ranges, tolerances, most_pieces)
    return Ragged(pieces, starts) if starts[-1] >= 0 else None


@compiled
def _fit(
    spans: Spans, starts: Ints, ranges: Ranges, range_starts: Ints, tolerances: Floats, most_pieces: int
) -> tuple[Records, Ints]:
    pieces, piece_starts = np.empty(8 * len(tolerances), PIECE), np.zeros(len(starts), np.int64)
    for i in range(len(tolerances)):
        begin = count = piece_starts[i]
        tidy = True
        for k in range(starts[i], starts[i + 1]):
            span = spans[k]
            for r in range(range_starts[i], range_starts[i + 1]):
                lo, hi = max(span.lo, ranges[r].lo), min(span.hi, ranges[r].hi)
                if lo > hi:
                    continue
                is_point = hi - lo <= 8 * near(lo)
                tidy = tidy and not is_point and (count == begin or pieces[count - 1].hi <= lo)
                if is_point:
                    hi = lo
                pieces, count = _fit_range(span, k, lo, hi, tolerances[i], pieces, count, most_pieces)
                if count > most_pieces:
                    piece_starts[-1] = -1
                    return pieces, piece_starts
        if not tidy:
            lowest = lower_envelope(pieces[begin:count])
            count = begin + len(lowest)
            pieces = with_room(pieces, begin, count)
            for k in range(len(lowest)):
                pieces[begin + k] = lowest[k]
        piece_starts[i + 1] = count
    return pieces[: piece_starts[-1]], piece_starts


@compiled_part
def _fit_range(
    span: Record, index: int, lo: float, hi: float, tolerance: float, pieces: Records, count: int, most: int
) -> tuple[Records, int]:
    while count <= most:
        end = hi
        if span.ripple != 0:
            quarter = math.pi / 2 / span.frequency
            mark = span.phase + quarter * (math.floor((lo + 8 * near(lo) - span.phase) / quarter) + 1)
            end = mark if lo < mark < hi - 8 * near(hi) else hi
        error = most_curvature(span, lo, end)[1] * (end - lo) ** 2 * 4 / 27
        if span.growth != 0:  # the cuts are even, but an exponential bends most at one end
            error *= 1 + abs(span.rate) * (end - lo) / 2
        wanted = (error / tolerance) ** (1 / 3) if error > tolerance else 1.0
        if tolerance == math.inf and error > 0 and span.ripple == 0:
            wanted = _ROUGH_CUTS
        cuts = max(1, math.ceil(min(wanted, _MOST_CUTS, (end - lo) / (100 * near(end)))))
        pieces = with_room(pieces, count, count + cuts)
        a, value = lo, true_value(span, lo)
        for cut in range(1, cuts + 1):
            b = end if cut == cuts else lo + (end - lo) * cut / cuts
            next_value = true_value(span, b)
            piece = pieces[count]
            piece.lo, piece.hi, piece.value, piece.curvature = a, b, value, most_curvature(span, a, b)[0]
            piece.share, piece.rate, piece.first, piece.second = 0.0, 0.0, index, 0
            if span.c3 == 0 and span.ripple == 0 and span.growth == 0:
                piece.slope = span.c1 + 2 * span.c2 * (a - span.origin)
            else:
                piece.slope = (next_value - value) / (b - a) - piece.curvature * (b - a) if b > a else 0.0
            a, value, count = b, next_value, count + 1
        if end == hi:
            break
        lo = end
    return pieces, count


@compiled_part
def most_curvature(span: Record, a: float, b: float) -> tuple[float, float]:
    """The most that f[a, b, x] can be, and by how much it can vary."""
    width = b - a
    spread = abs(span.c3) * width
    most = span.c2 + 1.5 * span.c3 * (a + b - 2 * span.origin) + spread / 2
    if span.ripple != 0:
        t0, t1 = span.frequency * (a - span.phase), span.frequency * (b - span.phase)
        size = span.ripple * math.copysign(span.frequency**2, math.sin((t0 + t1) / 2))
        if t1 - t0 < _SMALL:
            at_a, at_b = -size * math.sin(t0) / 2, -size * math.sin(t1) / 2
        else:
            chord = math.cos((t0 + t1) / 2) * math.sin((t1 - t0) / 2) * 2 / (t1 - t0)
            at_a, at_b = size * (chord - math.cos(t0)) / (t1 - t0), size * (math.cos(t1) - chord) / (t1 - t0)
        most, spread = most + max(at_a, at_b), spread + abs(at_a - at_b)
    if span.growth != 0:
        # Measured from the larger end, so that nothing overflows.
        t, size = abs(span.rate) * width, span.growth * span.rate**2 * math.exp(max(span.rate * a, span.rate * b))
        if t < _SMALL:
            at_large, at_small = size / 2, size * math.exp(-t) / 2
        else:
            chord = -math.expm1(-t) / t
            at_large, at_small = size * (1 - chord) / t, size * (chord - math.exp(-t)) / t
        most, spread = most + max(at_large, at_small), spread + abs(at_large - at_small)
    return most, spread
