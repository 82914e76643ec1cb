"""The lower envelope: from pieces that overlap in any way, the curve that is lowest everywhere.

The pieces are cut into runs that are already sorted, and runs are joined in pairs until one is left.
Until the end, a run holds only stretches: ranges that point at a piece.
"""

import math

import numpy as np

from edaemon.curves.compiler import compiled_part, compiled_step
from edaemon.curves.piece import PIECE, Record, Records, copy_part, near, noise, slope_at, value_at

_STRETCH = np.dtype([("lo", np.float64), ("hi", np.float64), ("piece", np.int64)], align=True)
# Joining two runs cuts them at all their ends, and each cut can change hands twice.
_GROWTH = 6


@compiled_part
def lower_envelope(pieces: Records) -> Records:
    count = len(pieces)
    runs, spare = np.empty(count, _STRETCH), np.empty(_GROWTH * count, _STRETCH)
    starts = np.empty(count + 2, np.int64)
    run_count = 0
    for k in range(count):
        piece, stretch = pieces[k], runs[k]
        stretch.lo, stretch.hi, stretch.piece = piece.lo, piece.hi, k
        if k == 0 or piece.lo < pieces[k - 1].hi - near(piece.lo):
            starts[run_count] = k
            run_count += 1
    # Even a single run is passed over once, to drop slivers and points that are not lowest.
    while count > 0:
        if len(spare) < _GROWTH * count:
            spare = np.empty(_GROWTH * count, _STRETCH)
        starts[run_count] = starts[run_count + 1] = count
        count = 0
        for pair in range((run_count + 1) // 2):
            left, middle, right = starts[2 * pair], starts[2 * pair + 1], starts[2 * pair + 2]
            starts[pair] = count
            count = _join(pieces, runs, left, middle, right, spare, count)
        runs, spare = spare, runs
        run_count = (run_count + 1) // 2
        if run_count == 1:
            break
    curve = np.empty(count, PIECE)
    for k in range(count):
        copy_part(pieces[runs[k].piece], runs[k].lo, runs[k].hi, curve[k])
    return curve


@compiled_step
def _join(pieces: Records, runs: Records, i: int, middle: int, end: int, out: Records, start: int) -> int:
    """Sweep runs[i:middle] and runs[middle:end] together into out[start:]; return where that ends."""
    j, count, x = middle, start, -math.inf
    while i < middle or j < end:
        lo_a = max(runs[i].lo, x) if i < middle else math.inf
        lo_b = max(runs[j].lo, x) if j < end else math.inf
        a, b = runs[min(i, middle - 1)], runs[min(j, end - 1)]
        lo = min(lo_a, lo_b)
        if lo_a == lo and a.lo == a.hi:
            count = _add_point(pieces, out, start, count, a.piece, lo)
            i, x = i + 1, lo
            continue
        if lo_b == lo and b.lo == b.hi:
            count = _add_point(pieces, out, start, count, b.piece, lo)
            j, x = j + 1, lo
            continue
        if lo_a == lo_b:
            hi = min(a.hi, b.hi)
            # Of equal pieces the one that is already running goes on, so that they leave no seams.
            b_runs = count > start and out[count - 1].piece == b.piece
            favourite, other = (b.piece, a.piece) if b_runs else (a.piece, b.piece)
            x, lowest = _lowest_until(pieces[favourite], pieces[other], lo, hi)
            source = favourite if lowest else other
        elif lo_a < lo_b:
            x, source = min(a.hi, lo_b), a.piece
        else:
            x, source = min(b.hi, lo_a), b.piece
        x = max(x, lo)
        # Adding a range is the common case, so it is written out here: a call would cost more than it.
        snap = 4 * near(lo)
        wide = x - lo > near(lo)
        if wide and count > start and out[count - 1].lo == out[count - 1].hi:
            point = out[count - 1]
            above = value_at(pieces[source], lo) - pieces[point.piece].value
            if lo - point.hi <= snap and above <= noise(pieces[source]):
                count -= 1
        touches = count > start and lo - out[count - 1].hi <= snap
        if touches and out[count - 1].piece == source:
            out[count - 1].hi = x
        elif wide:
            added = out[count]
            added.lo, added.hi, added.piece = out[count - 1].hi if touches else lo, x, source
            count += 1
        if i < middle and a.hi <= x and a.lo < a.hi:
            i += 1
        if j < end and b.hi <= x and b.lo < b.hi:
            j += 1
    return count


@compiled_step
def _add_point(pieces: Records, out: Records, start: int, count: int, source: int, x: float) -> int:
    """Append a point unless what ends there is as low. The next range removes it if that is as low."""
    if count > start and x - out[count - 1].hi <= 4 * near(x):
        last = out[count - 1]
        if value_at(pieces[last.piece], last.hi) <= pieces[source].value + noise(pieces[last.piece]):
            return count
        x = last.hi
        if last.lo == last.hi:
            count -= 1
    point = out[count]
    point.lo, point.hi, point.piece = x, x, source
    return count + 1


@compiled_part
def _lowest_until(p: Record, q: Record, lo: float, hi: float) -> tuple[float, bool]:
    """How far from `lo` one piece stays the lower, and whether it is `p`, which wins if they are equal.

    A piece that is never higher by more than noise takes the whole range. That keeps slivers out from
    where two pieces touch without crossing.
    """
    width = hi - lo
    d0, d1, d2 = value_at(p, lo) - value_at(q, lo), slope_at(p, lo) - slope_at(q, lo), p.curvature - q.curvature
    at_end = d0 + width * (d1 + width * d2)
    least, most = min(d0, at_end), max(d0, at_end)
    if d1 * (d1 + 2 * d2 * width) < 0:
        at_turn = d0 - d1 * d1 / (4 * d2)
        least, most = min(least, at_turn), max(most, at_turn)
    tolerance = min(noise(p), noise(q)) * 2
    if most <= tolerance or least >= -tolerance:
        return hi, most <= tolerance
    # The form of the quadratic formula that loses no digits.
    half = -(d1 + math.copysign(math.sqrt(max(d1 * d1 - 4 * d2 * d0, 0.0)), d1)) / 2
    crossing = width
    for root in (d0 / half, half / d2):
        if 2 * near(lo) < root < crossing:
            crossing = root
    u = crossing / 2
    return hi if crossing == width else min(lo + crossing, hi), d0 + u * (d1 + u * d2) <= 0
