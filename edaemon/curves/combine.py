"""Whole-curve operations for compiled callers: a merge, a merge at one total, and a merge under side conditions."""

import math

import numpy as np

from edaemon.curves.compiler import compiled_part, compiled_step
from edaemon.curves.envelope import lower_envelope
from edaemon.curves.merge import Filter, candidates, traced_piece
from edaemon.curves.piece import PIECE, Floats, Record, Records, copy_part, near, reach, slope_at, value_at, with_room


@compiled_part
def add_candidates(
    first: Records, second: Records, lo: float, hi: float, out: Records, count: int
) -> tuple[Records, int]:
    """Append pieces whose envelope is the merge from lo to hi. It is quickest with the longer curve first."""
    keep = Filter(lo - reach(lo), hi + reach(hi), np.empty(0), np.empty(0))
    out = with_room(out, count, count + 8 + len(first) + len(second))
    while True:
        end = count + candidates(first, second, keep, out[count:])
        if end < len(out):
            break
        out = with_room(out, count, 2 * len(out))
    for k in range(count, end):
        if out[k].lo < lo or out[k].hi > hi:
            narrow(out[k], lo, hi, out[k])
    return out, end


@compiled_part
def narrow(source: Record, lo: float, hi: float, target: Record) -> bool:
    """Copy what lies from lo to hi, if anything does, or nearly does. The target may be the source."""
    if source.hi < lo - reach(lo) or source.lo > hi + reach(hi):
        return False
    start, end = min(max(source.lo, lo), hi), max(min(source.hi, hi), lo)
    copy_part(source, start, end if end - start > 8 * near(end) else start, target)
    return True


@compiled_part
def narrowed(curve: Records, lo: float, hi: float) -> Records:
    """The part of a curve from lo to hi. A point may be left beside a piece that is as low."""
    parts, count = np.empty(len(curve), PIECE), 0
    for piece in curve:
        count += narrow(piece, lo, hi, parts[count])
    return parts[:count]


@compiled_step
def best_split(first: Records, second: Records, total: float) -> tuple[float, float, int, int]:
    """The least of first(x) + second(total - x), that x, and the two pieces. The least is infinite if there is none."""
    best = math.inf, 0.0, -1, -1
    for i in range(len(first)):
        a = first[i]
        for j in range(len(second)):
            b = second[j]
            lo, hi = max(a.lo, total - b.hi), min(a.hi, total - b.lo)
            if lo > hi + reach(total):
                continue
            bend = a.curvature + b.curvature
            turn = lo + (slope_at(b, total - lo) - slope_at(a, lo)) / (2 * bend) if bend > 0 else lo
            for place in (lo, hi, min(max(turn, lo), hi)):
                x = min(max(place, a.lo), a.hi)
                value = value_at(a, x) + value_at(b, min(max(total - x, b.lo), b.hi))
                if value < best[0]:
                    best = value, x, i, j
    return best


@compiled_part
def merged_under(first: Records, second: Records, planes: Floats, price: float) -> Records:
    """For every total, the least of first(x) + second(y) + price * the highest of the planes at (x, y).

    Each row of `planes` is c, a, b, for c + a x + b y. The first row is zero, so an infinite price keeps
    the others at or below zero. Where one plane is highest, the optimum is a plain merge or lies on an edge.
    """
    out, count = np.empty(16, PIECE), 0
    for r in range(1 if price == math.inf else len(planes)):
        weight = price if r else 0.0
        xs = _tilted(first, weight * planes[r, 0], weight * planes[r, 1])
        ys = _tilted(second, 0.0, weight * planes[r, 2])
        begin = count
        out, count = add_candidates(xs, ys, -math.inf, math.inf, out, count)
        for k in range(len(planes)):
            c, a, b = planes[k, 0] - planes[r, 0], planes[k, 1] - planes[r, 1], planes[k, 2] - planes[r, 2]
            if a != b:
                out = with_room(out, count, count + len(xs) * len(ys))
                count = _add_edge(xs, ys, c, a, b, out, count)
        for k in range(len(planes)):
            c, a, b = planes[k, 0] - planes[r, 0], planes[k, 1] - planes[r, 1], planes[k, 2] - planes[r, 2]
            count = _keep_below(out, begin, count, c, a, b)
    return lower_envelope(out[:count])


@compiled_part
def _tilted(curve: Records, constant: float, slope: float) -> Records:
    tilted = np.empty(len(curve), PIECE)
    for k in range(len(curve)):
        tilted[k] = curve[k]
        tilted[k].value += constant + slope * curve[k].lo
        tilted[k].slope += slope
    return tilted


@compiled_step
def _add_edge(xs: Records, ys: Records, c: float, a: float, b: float, out: Records, count: int) -> int:
    """Append the pieces along c + a x + b y = 0. There, x and y are each a straight function of the total."""
    x_at_zero, x_rate = -c / (a - b), -b / (a - b)
    for i in range(len(xs)):
        x_lo, x_hi = _totals_inside(xs[i], x_at_zero, x_rate)
        for j in range(len(ys) if x_lo < x_hi else 0):
            y_lo, y_hi = _totals_inside(ys[j], -x_at_zero, 1 - x_rate)
            lo, hi = max(x_lo, y_lo), min(x_hi, y_hi)
            if hi - lo > near(lo):
                x0, x1 = x_at_zero + x_rate * lo, x_at_zero + x_rate * hi
                out[count].first, out[count].second = i, j
                count += traced_piece(xs[i], x0, x1, ys[j], lo - x0, hi - x1, out[count])
    return count


@compiled_part
def _totals_inside(piece: Record, at_zero: float, rate: float) -> tuple[float, float]:
    """The totals at which at_zero + rate * total is on the piece; reversed if there are none."""
    if rate == 0:
        return (-math.inf, math.inf) if piece.lo <= at_zero <= piece.hi else (math.inf, -math.inf)
    one, other = (piece.lo - at_zero) / rate, (piece.hi - at_zero) / rate
    return min(one, other), max(one, other)


@compiled_step
def _keep_below(pieces: Records, begin: int, end: int, c: float, a: float, b: float) -> int:
    """Cut merged pieces to where c + a x + b y is at most zero, in place; return where they then end."""
    count = begin
    for k in range(begin, end):
        piece = pieces[k]
        at_lo = c + a * (piece.lo - piece.share) + b * piece.share
        at_hi = at_lo + (a * (1 - piece.rate) + b * piece.rate) * (piece.hi - piece.lo)
        lo, hi, slack = piece.lo, piece.hi, reach(c)
        if min(at_lo, at_hi) > slack:
            continue
        if max(at_lo, at_hi) > slack:
            crossing = lo + (hi - lo) * min(max(at_lo / (at_lo - at_hi), 0.0), 1.0)
            lo, hi = (crossing, hi) if at_lo > at_hi else (lo, crossing)
        count += narrow(piece, lo, hi, pieces[count])
    return count
