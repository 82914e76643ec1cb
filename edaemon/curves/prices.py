"""Curves seen through a price: each alone minimises value - price * x.

Whatever the price, those minima plus price * total are a floor under any way of making up the total,
and what a curve gives up against its own minimum is added to that floor.
"""

import math

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part, compiled_step
from edaemon.curves.fit import RANGE
from edaemon.curves.piece import (
    Floats,
    Ints,
    Pieces,
    Record,
    Records,
    best_response,
    near,
    net_minimum,
    reach,
    slope_at,
    value_at,
)

_RESPONSE = np.dtype([("x", np.float64), ("piece", np.int64)], align=True)


@compiled
def clearing_price(
    pieces: Pieces, starts: Ints, members: Ints, los: Floats, his: Floats, total: float
) -> tuple[float, Floats]:
    """The price at which the members, each held to its [lo, hi], offer `total`; and what each offers.

    This solves the problem with every curve replaced by its convex hull, so one offer may fall where
    its curve is higher than the hull, or has a gap.
    """
    count = len(members)
    low, high, middle = np.empty(count, _RESPONSE), np.empty(count, _RESPONSE), np.empty(count, _RESPONSE)
    undecided = np.empty(count, np.int64)
    offered, most, scale = 0.0, 0.0, 1e-300
    for m in range(count):
        i = members[m]
        low[m].x, low[m].piece, high[m].x, high[m].piece = los[i], starts[i], his[i], starts[i + 1] - 1
        undecided[m], offered, most = m, offered + los[i], most + his[i]
        last = pieces[high[m].piece]
        scale = max(scale, abs(pieces[starts[i]].slope), abs(slope_at(last, last.hi)))
    scale = scale if scale > 1e-300 else 1.0
    # The offers at `below` fall short of the total and those at `above` do not. A best response only
    # rises with the price, so each member is searched between its two pieces, and is settled when they meet.
    below, above, price = -math.inf, math.inf, 0.0
    at_floor, at_top = offered >= total - near(total), most <= total + near(total)
    for _ in range(400):
        if below == -math.inf and above < math.inf:
            price = min(above, 0.0) * 4 - scale
        elif above == math.inf:
            price = max(below, 0.0) * 4 + scale
        else:
            price = (below + above) / 2
            if above - below <= 4e-16 * max(abs(price), 1e-6 * scale):
                break
        extra = held_back = 0.0
        for u in range(count):
            m = undecided[u]
            least = math.inf
            for k in range(low[m].piece, high[m].piece + 1):
                x = best_response(pieces[k], price)
                net = value_at(pieces[k], x) - price * x
                if net < least:
                    least, middle[m].x, middle[m].piece = net, x, k
            middle[m].x = min(max(middle[m].x, low[m].x), high[m].x)
            extra += middle[m].x - low[m].x
            held_back += high[m].x - middle[m].x
        # At either extreme a whole half-line of prices clears; its end is the one sought.
        enough = extra > 0 if at_floor else held_back == 0 if at_top else offered + extra >= total
        if enough:
            above = price
        else:
            below, offered = price, offered + extra
        kept = 0
        for u in range(count):
            m = undecided[u]
            side = high[m] if enough else low[m]
            side.x, side.piece = middle[m].x, middle[m].piece
            if low[m].x < high[m].x:
                undecided[kept] = m
                kept += 1
        count = kept
        if count == 0:
            break
    offers, missing = np.empty(len(members)), total
    for m in range(len(members)):
        missing -= low[m].x
    for m in range(len(members)):
        step = min(max(missing, 0.0), high[m].x - low[m].x)
        offers[m], missing = low[m].x + step, missing - step
    return price, offers


@compiled
def net_minima(pieces: Pieces, starts: Ints, prices: Floats) -> Floats:
    """For each curve, the least of value - price * x at its own price."""
    minima = np.empty(len(prices))
    for i in range(len(prices)):
        minima[i] = math.inf
        for k in range(starts[i], starts[i + 1]):
            minima[i] = min(minima[i], net_minimum(pieces[k], prices[i]))
    return minima


@compiled_step
def _curve_value(pieces: Records, begin: int, end: int, x: float) -> float:
    least = math.inf
    for k in range(begin, end):
        if pieces[k].lo - reach(x) <= x <= pieces[k].hi + reach(x):
            least = min(least, value_at(pieces[k], x))
    return least


@compiled
def widest_bridge(pieces: Pieces, starts: Ints, prices: Floats, minima: Floats, xs: Floats) -> tuple[int, float, float]:
    """The curve that is furthest above its hull at its x, and where on either side it comes closest to it."""
    worst, most = 0, -math.inf
    for i in range(len(xs)):
        above = _curve_value(pieces, starts[i], starts[i + 1], xs[i]) - prices[i] * xs[i] - minima[i]
        if above > most:
            worst, most = i, above
    lo = hi = xs[worst]
    least_below = least_above = math.inf
    for k in range(starts[worst], starts[worst + 1]):
        x = best_response(pieces[k], prices[worst])
        net = value_at(pieces[k], x) - prices[worst] * x
        if x <= xs[worst] and net <= least_below:
            lo, least_below = x, net
        if x >= xs[worst] and net < least_above:
            hi, least_above = x, net
    return worst, lo, hi


@compiled
def curves_total(pieces: Pieces, starts: Ints, xs: Floats) -> float:
    """The sum of the curves at `xs`; infinite if one has a gap there."""
    total = 0.0
    for i in range(len(xs)):
        total += _curve_value(pieces, starts[i], starts[i + 1], xs[i])
    return total


@compiled
def shortlist(pieces: Pieces, starts: Ints, prices: Floats, minima: Floats, allowance: float) -> tuple[Records, Ints]:
    """For each curve, ranges that hold every x at which it gives up no more than the allowance."""
    ranges, range_starts = np.empty(2 * len(pieces), RANGE), np.zeros(len(starts), np.int64)
    count = 0
    for i in range(len(prices)):
        limit = minima[i] + allowance
        for k in range(starts[i], starts[i + 1]):
            piece = pieces[k]
            if net_minimum(piece, prices[i]) > limit:
                continue
            lo0, hi0, lo1, hi1 = _parts_below(piece, prices[i], limit)
            for lo, hi in ((lo0, hi0), (lo1, hi1)):
                if lo > hi:
                    continue
                # Padded well past rounding, so that a range never shrinks to a sliver.
                lo, hi = lo - 100 * reach(lo), hi + 100 * reach(hi)
                if count > range_starts[i] and lo <= ranges[count - 1].hi:
                    ranges[count - 1].hi = max(hi, ranges[count - 1].hi)
                else:
                    ranges[count].lo, ranges[count].hi = lo, hi
                    count += 1
        range_starts[i + 1] = count
    return ranges[:count], range_starts


@compiled_part
def _parts_below(piece: Record, price: float, limit: float) -> tuple[float, float, float, float]:
    """Two ranges, reversed if empty, where value - price * x <= limit on a piece that gets that low."""
    d0, d1, d2 = piece.value - price * piece.lo - limit, piece.slope - price, piece.curvature
    discriminant = d1 * d1 - 4 * d2 * d0
    if discriminant <= 0:
        return piece.lo, piece.hi, math.inf, -math.inf
    half = -(d1 + math.copysign(math.sqrt(discriminant), d1)) / 2
    one, other = d0 / half, half / d2 if d2 != 0 else math.copysign(math.inf, half)
    first, second = piece.lo + min(one, other), piece.lo + max(one, other)
    if d2 >= 0:
        return min(max(first, piece.lo), piece.hi), max(min(second, piece.hi), piece.lo), math.inf, -math.inf
    return piece.lo, min(first + near(first), piece.hi), max(second - near(second), piece.lo), piece.hi
