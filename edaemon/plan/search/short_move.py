"""The short move: the best split between two units over a few periods, among the splits that can matter.

Those are where either unit is at a corner, or is a full ramp step from one or from where it is in a
neighbouring period; the ends of the range; and for smooth units, where the two slopes meet.
"""

import math

from edaemon.curves.compiler import compiled_step
from edaemon.curves.piece import Floats, Ints, Record, Records
from edaemon.curves.span import lowest_span, true_curvature, true_slope
from edaemon.plan.search.arrays import SearchArrays
from edaemon.plan.search.pair import MOST_NODES, SLACK_MW, gap_at, pair_cost, pick, uniform, x_for, y_for

_MOST_CORNERS = 5  # of one unit in one period; a run of them is drawn if there are more


@compiled_step
def short_move(
    arrays: SearchArrays, pair: Record, frames: Records, nodes: Records, counts: Ints, temperature: float, noise: Floats
) -> int:
    """Fill `nodes`, and return the last period's node on the best path.

    Adding temperature * ln(uniform) to each split's cost makes the choice a draw that favours cheap ones.
    """
    for s in range(pair.length):
        frame, t = frames[s], pair.start + s
        a, b = arrays.cells[t, pair.i], arrays.cells[t, pair.j]
        count, kept = _propose(arrays, pair, frames, s, nodes), 0
        draw = pick(pair, len(noise) - MOST_NODES)
        for k in range(count):
            x, y = nodes[s, k].x, nodes[s, k].y
            least, back = (0.0, 0) if s == 0 else (math.inf, 0)
            for p in range(counts[s - 1] if s else 0):
                before = nodes[s - 1, p]
                dx, dy = x - before.x, y - before.y
                fits = (
                    (dx <= a.up + SLACK_MW)
                    & (-dx <= a.down + SLACK_MW)
                    & (dy <= b.up + SLACK_MW)
                    & (-dy <= b.down + SLACK_MW)
                )
                if fits & (before.cost < least):
                    least, back = before.cost, p
            if least < math.inf and (len(arrays.gaps) == 0 or not _enters_gap(arrays, pair, frame, x, y)):
                cost = pair_cost(arrays, pair, frame, x, y)
                # The present split wins among equals, so that a search without noise comes to rest.
                cost += temperature * noise[draw + k] - (1e-12 * abs(cost) if k == 0 else 0.0)
                if cost < math.inf:
                    node = nodes[s, kept]
                    node.x, node.y, node.cost, node.back = x, y, least + arrays.hours[t] * cost, back
                    kept += 1
        if kept == 0:
            return -1
        counts[s] = kept
    best, last = 0, pair.length - 1
    for k in range(counts[last]):
        best = k if nodes[last, k].cost < nodes[last, best].cost else best
    return best


@compiled_step
def _enters_gap(arrays: SearchArrays, pair: Record, frame: Record, x: float, y: float) -> bool:
    """A short move may change the pace of a crossing, but does not begin one."""
    first, second = gap_at(arrays, pair.i, x), gap_at(arrays, pair.j, y)
    if first >= 0 and first != gap_at(arrays, pair.i, frame.x):
        return True
    return second >= 0 and second != gap_at(arrays, pair.j, frame.y)


@compiled_step
def _propose(arrays: SearchArrays, pair: Record, frames: Records, s: int, nodes: Records) -> int:
    frame, t = frames[s], pair.start + s
    nodes[s, 0].x, nodes[s, 0].y = frame.x, frame.y
    if frame.hi - frame.lo <= 10 * SLACK_MW:
        return 1
    count = _add(pair, frame, nodes, s, 1, frame.lo, True, 0.0)
    count = _add(pair, frame, nodes, s, count, frame.hi, True, 0.0)
    for first in (True, False):
        unit = pair.i if first else pair.j
        lo, hi = (frame.lo, frame.hi) if first else (y_for(pair, frame, frame.hi), y_for(pair, frame, frame.lo))
        begin, end = _corners_between(arrays, pair, unit, lo, hi)
        for k in range(begin, end):
            count = _add(pair, frame, nodes, s, count, arrays.corners[k], first, SLACK_MW)
        # One neighbour inside the run, drawn at random: all of them would cost more than they find.
        if pair.length > 1:
            forward = s == 0 or (s + 1 < pair.length and uniform(pair) < 0.5)
            cell, neighbour = arrays.cells[t + forward, unit], frames[s + 1 if forward else s - 1]
            for shift in (-cell.up, cell.down) if forward else (cell.up, -cell.down):
                if abs(shift) < math.inf:
                    count = _add(
                        pair, frame, nodes, s, count, (neighbour.x if first else neighbour.y) + shift, first, SLACK_MW
                    )
                    begin, end = _corners_between(arrays, pair, unit, lo - shift, hi - shift)
                    for k in range(begin, end):
                        count = _add(pair, frame, nodes, s, count, arrays.corners[k] + shift, first, SLACK_MW)
    if arrays.smooth[pair.i] or arrays.smooth[pair.j]:
        for x in (frame.x, frame.lo + (frame.hi - frame.lo) * uniform(pair)):
            count = _add(pair, frame, nodes, s, count, _where_slopes_meet(arrays, pair, frame, x), True, SLACK_MW)
    return count


@compiled_step
def _add(pair: Record, frame: Record, nodes: Records, s: int, count: int, mw: float, first: bool, margin: float) -> int:
    """Add the split with the first unit, or else the second, at `mw`; unless it is out of range or the present one."""
    x = mw if first else x_for(pair, frame, mw)
    if count == MOST_NODES or not frame.lo + margin <= x <= frame.hi - margin or abs(x - frame.x) <= SLACK_MW:
        return count
    nodes[s, count].x, nodes[s, count].y = x, y_for(pair, frame, mw) if first else mw
    return count + 1


@compiled_step
def _corners_between(arrays: SearchArrays, pair: Record, unit: int, lo: float, hi: float) -> tuple[int, int]:
    end = arrays.corner_starts[unit + 1]
    begin = first_corner(arrays.corners, arrays.corner_starts[unit], end, lo)
    end = first_corner(arrays.corners, begin, end, hi)
    if end - begin > _MOST_CORNERS:
        begin += pick(pair, end - begin - _MOST_CORNERS + 1)
    return begin, min(end, begin + _MOST_CORNERS)


@compiled_step
def first_corner(corners: Floats, begin: int, end: int, mw: float) -> int:
    """The first at or above `mw`."""
    while end - begin > 8:
        middle = (begin + end) // 2
        begin, end = (middle + 1, end) if corners[middle] < mw else (begin, middle)
    found = begin
    for k in range(begin, end):
        found += corners[k] < mw
    return found


@compiled_step
def _where_slopes_meet(arrays: SearchArrays, pair: Record, frame: Record, x: float) -> float:
    """One Newton step from x; NaN where the two costs together do not bend upward."""
    spans, starts, y = arrays.spans, arrays.span_starts, y_for(pair, frame, x)
    a = lowest_span(spans, starts[pair.i], starts[pair.i + 1], x)[0]
    b = lowest_span(spans, starts[pair.j], starts[pair.j + 1], y)[0]
    if a < 0 or b < 0:
        return math.nan
    rate = frame.wx / frame.wy
    bend = true_curvature(spans[a], x) + rate**2 * true_curvature(spans[b], y)
    return x - (true_slope(spans[a], x, 1.0) - rate * true_slope(spans[b], y, 1.0)) / bend if bend > 0 else math.nan
