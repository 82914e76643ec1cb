"""Merges many curves one after another, and walks back from a total to each curve's part of it.

Level 0 is the point zero, and level k + 1 is level k merged with the k-th curve. An aim lets the fold
drop pieces that provably cannot be part of an answer below a ceiling.
"""

import math
from typing import NamedTuple

import numpy as np

from edaemon.curves.combine import narrowed
from edaemon.curves.compiler import compiled, compiled_part
from edaemon.curves.envelope import lower_envelope
from edaemon.curves.merge import Filter, candidates, excess
from edaemon.curves.piece import (
    PIECE,
    Floats,
    Ints,
    Pieces,
    Ragged,
    Records,
    net_minimum,
    reach,
    value_at,
    with_room,
)

MOST_PIECES = 2_000_000  # among the candidates of one merge, and on all levels together: 128 MB each
# Work is counted in pairs of pieces looked at; a candidate that is kept costs about this many.
_WORK_PER_CANDIDATE = 20
_WORK_PER_LEVEL = 300


class Aim(NamedTuple):
    """Only totals in [lo, hi] matter, and only where value - outside_price * total <= ceiling.

    Each of `prices` gives a floor under what the curves not yet merged will add.
    """

    lo: float
    hi: float
    outside_price: float
    ceiling: float
    prices: Floats


EVERYTHING = Aim(-math.inf, math.inf, 0.0, math.inf, np.empty(0))


class Fold(NamedTuple):
    curves: Ragged
    order: Ints
    levels: Ragged
    # The merged curve is exact wherever value - outside_price * total is below this.
    exact_below: float
    work: float

    @property
    def merged(self) -> Records:
        return self.levels.part(len(self.order))

    def split(self, pieces: Ints, totals: Floats) -> Floats:
        """For each total on its piece of the merged curve, a row with the part of each curve in `order`."""
        return _split(*self.curves, self.order, *self.levels, pieces, totals)


def fold(curves: Ragged, order: Ints, aim: Aim, width: int, max_work: float) -> Fold:
    """Merge the curves named in `order`, keeping the `width` most promising pieces of each level.

    If the work runs out, the merged curve is empty and is exact nowhere.
    """
    pool, starts, exact_below, work = _fold(*curves, order, aim, width, float(max_work))
    return Fold(curves, order, Ragged(pool, starts), exact_below, work)


@compiled
def _fold(
    pieces: Pieces, starts: Ints, order: Ints, aim: Aim, width: int, max_work: float
) -> tuple[Records, Ints, float, float]:
    los, his, limits = _filters(pieces, starts, order, aim)
    pool, spare = np.zeros(256, PIECE), np.empty(256, PIECE)
    levels = np.zeros(len(order) + 2, np.int64)
    levels[1] = 1
    exact_below, work = aim.ceiling, 0.0
    for k in range(len(order)):
        front, curve = pool[levels[k] : levels[k + 1]], pieces[starts[order[k]] : starts[order[k] + 1]]
        keep = Filter(los[k], his[k], aim.prices, limits[k])
        work += _WORK_PER_LEVEL + 3 * len(front) * len(curve)
        count = len(spare)
        while work <= max_work:
            count = candidates(front, curve, keep, spare)
            if count < len(spare) or count >= MOST_PIECES:
                break
            spare = np.empty(min(8 * len(spare), MOST_PIECES), PIECE)
        work += _WORK_PER_CANDIDATE * count
        if work > max_work or count == len(spare):
            levels[k + 2 :] = levels[k + 1]
            return pool, levels, -math.inf, work
        merged = lower_envelope(spare[:count])
        excesses = np.empty(len(merged))
        for i in range(len(merged)):
            excesses[i] = excess(merged[i], keep)
        end = levels[k + 1]
        room = min(width, max(16, (MOST_PIECES - end) // min(len(order) - k, 200)))
        cut = _cut(excesses, room)
        exact_below = min(exact_below, aim.ceiling + cut) if cut > -math.inf else cut
        pool = with_room(pool, end, end + len(merged))
        for i in range(len(merged)):
            if excesses[i] < cut or (excesses[i] == cut and end - levels[k + 1] < room):
                pool[end] = merged[i]
                end += 1
        levels[k + 2] = end
    return pool, levels, exact_below, work


@compiled_part
def _filters(pieces: Records, starts: Ints, order: Ints, aim: Aim) -> tuple[Floats, Floats, Floats]:
    """For each level, what a piece must satisfy given the best that the later curves can do."""
    los, his = np.empty(len(order)), np.empty(len(order))
    limits, limit = np.empty((len(order), len(aim.prices))), np.empty(len(aim.prices))
    for p in range(len(limit)):
        spread = aim.prices[p] - aim.outside_price
        limit[p] = aim.ceiling - min(spread * aim.lo, spread * aim.hi)
    lo, hi = aim.lo, aim.hi
    for k in range(len(order) - 1, -1, -1):
        los[k], his[k] = lo - reach(lo), hi + reach(hi)
        begin, end = starts[order[k]], starts[order[k] + 1]
        for p in range(len(limit)):
            limits[k, p] = limit[p]
            least = math.inf
            for i in range(begin, end):
                least = min(least, net_minimum(pieces[i], aim.prices[p]))
            limit[p] -= least
        if begin < end:
            lo, hi = lo - pieces[end - 1].hi, hi - pieces[begin].lo
    return los, his, limits


@compiled_part
def _cut(excesses: Floats, width: int) -> float:
    """An excess, at most zero, that about `width` pieces lie below."""
    least, passing = 0.0, 0
    for value in excesses:
        least, passing = min(least, value), passing + (value <= 0)
    if passing <= width:
        return 0.0
    most = 0.0
    for _ in range(12):
        middle, passing = (least + most) / 2, 0
        for value in excesses:
            passing += value <= middle
        least, most = (middle, most) if passing <= width else (least, middle)
    return least


@compiled
def _split(
    pieces: Pieces, starts: Ints, order: Ints, pool: Pieces, levels: Ints, chosen: Ints, totals: Floats
) -> Floats:
    parts = np.empty((len(totals), len(order)))
    for row in range(len(totals)):
        index, total = chosen[row], totals[row]
        for k in range(len(order) - 1, -1, -1):
            piece = pool[levels[k + 1] + index]
            rest, own = pool[levels[k] + piece.first], pieces[starts[order[k]] + piece.second]
            part = piece.share + piece.rate * (total - piece.lo)
            part = min(max(part, total - rest.hi), total - rest.lo)
            parts[row, k] = min(max(part, own.lo), own.hi)
            index, total = piece.first, total - parts[row, k]
    return parts


@compiled
def locate(curve: Pieces, x: float) -> int:
    """The lowest piece at x, or -1 if x is on none."""
    lo, hi = 0, len(curve)
    while lo < hi:
        middle = (lo + hi) // 2
        lo, hi = (middle + 1, hi) if curve[middle].hi < x - reach(x) else (lo, middle)
    best, least = -1, math.inf
    while lo < len(curve) and curve[lo].lo <= x + reach(x):
        piece = curve[lo]
        value = value_at(piece, x)
        if not piece.lo <= x <= piece.hi:
            # A piece that only nearly holds x must win by more than rounding.
            value += (abs(piece.slope) + 1e-3 * abs(value)) * reach(x)
        if value < least:
            best, least = lo, value
        lo += 1
    return best


@compiled
def clip(curve: Pieces, lo: float, hi: float) -> Records:
    """The part of a curve from lo to hi."""
    return lower_envelope(narrowed(curve, lo, hi))
