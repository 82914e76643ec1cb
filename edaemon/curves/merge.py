"""The merge of two curves: for every total, the least that first(x) + second(total - x) can be.

At such an optimum, either one curve is at a corner and the other has a slope that the corner admits,
or both are inside pieces at the same slope, with curvatures that add up to more than zero. Each case is
a straight line in (x, total - x), and so one quadratic piece. The merge is the envelope of them all.
"""

import math
from typing import NamedTuple

import numpy as np

from edaemon.curves.compiler import compiled_part, compiled_step
from edaemon.curves.piece import Floats, Record, Records, near, net_minimum, noise, slope_at, value_at, where_slope

# A domain end, the low side of a jump, or a convex kink. It is optimal at slopes from `left` to `right`.
_CORNER = np.dtype([("x", np.float64), ("left", np.float64), ("right", np.float64), ("piece", np.int64)], align=True)


class Filter(NamedTuple):
    """Keeps a piece that reaches into [lo, hi] and, for every k, dips to limits[k] + prices[k] * x."""

    lo: float
    hi: float
    prices: Floats
    limits: Floats


@compiled_step
def excess(piece: Record, keep: Filter) -> float:
    """How far the piece stays above the filter; it passes at zero or less."""
    if piece.hi < keep.lo or piece.lo > keep.hi:
        return math.inf
    worst = -math.inf
    for k in range(len(keep.prices)):
        worst = max(worst, net_minimum(piece, keep.prices[k]) - keep.limits[k])
        if worst > 0:
            break
    return worst


@compiled_part
def candidates(first: Records, second: Records, keep: Filter, out: Records) -> int:
    """Write the pieces whose envelope is the merge, in long sorted runs, and return their number.

    Returns len(out) if there is no room for them.
    """
    count = 0
    corners = _corners(second)
    for c in range(len(corners)):
        corner = corners[c]
        for i in range(len(first)):
            lo, hi = _admitted(first[i], corner)
            if traced_piece(first[i], lo, hi, second[corner.piece], corner.x, corner.x, out[count]):
                out[count].first, out[count].second = i, corner.piece
                count += excess(out[count], keep) <= 0
                if count == len(out):
                    return count
    corners = _corners(first)
    for j in range(len(second)):
        b = second[j]
        c = 0
        for i in range(len(first) if b.lo < b.hi else 0):
            a = first[i]
            # In order of position: the corner at a's low end, the inside of a, the corner at its high end.
            for place in range(3):
                if place == 1:
                    found = _equal_slopes(a, b, out[count])
                elif c < len(corners) and corners[c].piece == i and (place == 2 or corners[c].x == a.lo):
                    lo, hi = _admitted(b, corners[c])
                    found = traced_piece(a, corners[c].x, corners[c].x, b, lo, hi, out[count])
                    c += 1
                else:
                    found = False
                if found:
                    out[count].first, out[count].second = i, j
                    count += excess(out[count], keep) <= 0
                    if count == len(out):
                        return count
    return count


@compiled_part
def _corners(curve: Records) -> Records:
    corners = np.empty(2 * len(curve), _CORNER)
    count = 0
    for i in range(len(curve)):
        piece = curve[i]
        is_point = piece.lo == piece.hi
        left, right = -math.inf, math.inf if is_point else piece.slope
        if not is_point and i > 0 and curve[i - 1].hi == piece.lo:
            jump = _jump(curve[i - 1], piece)
            if jump >= 0:
                left = math.inf if jump > 0 else slope_at(curve[i - 1], piece.lo)
        if left <= right:
            corner = corners[count]
            corner.x, corner.left, corner.right, corner.piece = piece.lo, left, right, i
            count += 1
        continues = i + 1 < len(curve) and curve[i + 1].lo == piece.hi and _jump(piece, curve[i + 1]) <= 0
        if not is_point and not continues:
            corner = corners[count]
            corner.x, corner.left, corner.right, corner.piece = piece.hi, slope_at(piece, piece.hi), math.inf, i
            count += 1
    return corners[:count]


@compiled_part
def _jump(before: Record, after: Record) -> int:
    """Whether the curve steps up (1), steps down (-1) or is continuous (0) where two pieces touch."""
    if before.lo == before.hi or after.lo == after.hi:
        return 1 if before.lo == before.hi else -1
    step = after.value - value_at(before, before.hi)
    if abs(step) <= 4 * min(noise(before), noise(after)):
        return 0
    return 1 if step > 0 else -1


@compiled_part
def _admitted(piece: Record, corner: Record) -> tuple[float, float]:
    """The part of the piece whose slopes the corner admits; reversed if there is none."""
    if piece.lo == piece.hi:
        return piece.lo, piece.hi
    end_slope = slope_at(piece, piece.hi)
    if max(piece.slope, end_slope) < corner.left or min(piece.slope, end_slope) > corner.right:
        return math.inf, -math.inf
    if end_slope == piece.slope:
        return piece.lo, piece.hi
    one, other = where_slope(piece, corner.left), where_slope(piece, corner.right)
    return (min(one, other), max(one, other)) if one != other else (math.inf, -math.inf)


@compiled_part
def _equal_slopes(a: Record, b: Record, out: Record) -> bool:
    if a.curvature + b.curvature <= 0 or a.lo == a.hi:
        return False
    a_end, b_end = slope_at(a, a.hi), slope_at(b, b.hi)
    least = max(min(a.slope, a_end), min(b.slope, b_end))
    most = min(max(a.slope, a_end), max(b.slope, b_end))
    a_straight, b_straight = a_end == a.slope, b_end == b.slope
    if least > most or (a_straight and b_straight):
        return False
    a0, a1 = (a.lo, a.hi) if a_straight else (where_slope(a, least), where_slope(a, most))
    b0, b1 = (b.lo, b.hi) if b_straight else (where_slope(b, least), where_slope(b, most))
    if a0 + b0 > a1 + b1:
        a0, a1, b0, b1 = a1, a0, b1, b0
    return traced_piece(a, a0, a1, b, b0, b1, out)


@compiled_part
def traced_piece(a: Record, a0: float, a1: float, b: Record, b0: float, b1: float, out: Record) -> bool:
    """The piece traced as `a` goes from a0 to a1 and `b` from b0 to b1; False if it has no width."""
    lo, hi = a0 + b0, a1 + b1
    if hi - lo > near(lo):
        rate = (b1 - b0) / ((a1 - a0) + (b1 - b0))
    elif a.lo == a.hi and b.lo == b.hi:
        rate = 0.0
    else:
        return False
    out.lo, out.hi, out.share, out.rate = lo, hi, b0, rate
    out.value = value_at(a, a0) + value_at(b, b0)
    out.slope = (1 - rate) * slope_at(a, a0) + rate * slope_at(b, b0)
    out.curvature = (1 - rate) ** 2 * a.curvature + rate**2 * b.curvature
    return True
