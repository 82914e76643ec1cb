"""Two units over a run of periods, with all others held: where one is fixes where the other must be.

Both kinds of move choose a path through this space by dynamic programming. A path's nodes give the first
unit's output `x` and the second's `y`.
"""

import math
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled_part, compiled_step
from edaemon.curves.piece import Floats, Record, Records
from edaemon.plan.search.arrays import SearchArrays

PAIR = np.dtype(
    [
        *((name, np.int64) for name in ("i", "j", "start", "length", "tree")),
        *((name, np.float64) for name in ("bii", "bij", "bjj")),
        ("random", np.uint64),
    ],
    align=True,
)
Pairs = Annotated[Records, PAIR]
# One period of the run: the present outputs, what one more MW of each delivers, and their ranges.
FRAME = np.dtype([(name, np.float64) for name in ("x", "y", "wx", "wy", "lo", "hi", "y_lo", "y_hi")], align=True)
NODE = np.dtype(
    [*((name, np.float64) for name in ("x", "y", "cost")), ("back", np.int32), ("goal", np.int32)], align=True
)
MOST_NODES = 48
SLACK_MW = 1e-9
_SLOWEST_CROSSING = 0.05  # of the unit's ramp


@compiled_part
def uniform(pair: Record) -> float:
    """In (0, 1], by SplitMix64. Each run has its own stream, whichever thread it is on."""
    pair.random += np.uint64(0x9E3779B97F4A7C15)
    z = (pair.random ^ (pair.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 1) * 2.0**-53


@compiled_part
def pick(pair: Record, count: int) -> int:
    return int((1.0 - uniform(pair)) * count)


@compiled_part
def _ripple(angle: float) -> float:
    """|sin|, to 1e-9 by its series on a quarter turn; several times faster than the library's."""
    r = angle - math.pi * math.floor(angle * (1 / math.pi) + 0.5)
    s = r * r
    tail = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800))
    return abs(r * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * tail)))))


@compiled_step
def cost_at(spans: Records, begin: int, end: int, x: float) -> float:
    least = math.inf
    for k in range(begin, end):
        span = spans[k]
        if span.lo - 1e-8 <= x <= span.hi + 1e-8:
            u = x - span.origin
            value = span.c0 + u * (span.c1 + u * (span.c2 + u * span.c3))
            if span.ripple != 0:
                value += span.ripple * _ripple(span.frequency * (x - span.phase))
            if span.growth != 0:
                value += span.growth * math.exp(span.rate * x)
            least = min(least, value)
    return least


@compiled_part
def _offset(change: float, own: float, other: float, b_own: float, b_both: float, b_other: float) -> float:
    """The change in the other unit that keeps the balance, losses included."""
    if b_own == 0 and b_other == 0 and b_both == 0 and own == other:
        return -change
    delivered, slope = change * (own - b_own * change), other - 2 * b_both * change
    return -2 * delivered / (slope + math.sqrt(max(slope * slope + 4 * b_other * delivered, 0.0)))


@compiled_part
def y_for(pair: Record, frame: Record, x: float) -> float:
    return float(frame.y + _offset(x - frame.x, frame.wx, frame.wy, pair.bii, pair.bij, pair.bjj))


@compiled_part
def x_for(pair: Record, frame: Record, y: float) -> float:
    return float(frame.x + _offset(y - frame.y, frame.wy, frame.wx, pair.bjj, pair.bij, pair.bii))


@compiled_step
def set_frames(arrays: SearchArrays, outputs: Floats, flows: Floats, pair: Record, frames: Records) -> bool:
    """Each range allows for both units' limits, the ties, and ramps to the periods outside the run.

    False if no period has any room.
    """
    i, j, start, length, cells = pair.i, pair.j, pair.start, pair.length, arrays.cells
    lossy, any_room = len(arrays.loss_vector) > 0, False
    if lossy:
        pair.bii, pair.bij, pair.bjj = arrays.loss_matrix[i, i], arrays.loss_matrix[i, j], arrays.loss_matrix[j, j]
    lo, hi, y_lo, y_hi = -math.inf, math.inf, -math.inf, math.inf
    if start > 0:
        lo, hi, y_lo, y_hi = outputs[start - 1, i], outputs[start - 1, i], outputs[start - 1, j], outputs[start - 1, j]
    for s in range(length):
        frame, a, b = frames[s], cells[start + s, i], cells[start + s, j]
        lo, hi, y_lo, y_hi = (
            max(lo - a.down, a.lo),
            min(hi + a.up, a.hi),
            max(y_lo - b.down, b.lo),
            min(y_hi + b.up, b.hi),
        )
        frame.lo, frame.hi, frame.y_lo, frame.y_hi = lo, hi, y_lo, y_hi
    lo, hi, y_lo, y_hi = -math.inf, math.inf, -math.inf, math.inf
    if start + length < len(cells):
        after = start + length
        lo, hi, y_lo, y_hi = outputs[after, i], outputs[after, i], outputs[after, j], outputs[after, j]
    for s in range(length - 1, -1, -1):
        frame, t = frames[s], start + s
        if t + 1 < len(cells):
            a, b = cells[t + 1, i], cells[t + 1, j]
            lo, hi, y_lo, y_hi = lo - a.up, hi + a.down, y_lo - b.up, y_hi + b.down
        lo, hi, y_lo, y_hi = max(lo, frame.lo), min(hi, frame.hi), max(y_lo, frame.y_lo), min(y_hi, frame.y_hi)
        frame.x, frame.y, frame.wx, frame.wy, frame.y_lo, frame.y_hi = (
            outputs[t, i],
            outputs[t, j],
            1.0,
            1.0,
            y_lo,
            y_hi,
        )
        if lossy:
            frame.wx, frame.wy = _delivered(arrays, outputs, t, i), _delivered(arrays, outputs, t, j)
        frame.lo, frame.hi = max(lo, x_for(pair, frame, y_hi)), min(hi, x_for(pair, frame, y_lo))
        for e in range(len(arrays.tie_limits)):
            way = arrays.routes[pair.tree, arrays.area_of[i], e] - arrays.routes[pair.tree, arrays.area_of[j], e]
            if way != 0:
                frame.hi = min(frame.hi, frame.x + max(arrays.tie_limits[e] - way * flows[t, e], 0.0))
                frame.lo = max(frame.lo, frame.x - max(arrays.tie_limits[e] + way * flows[t, e], 0.0))
        any_room = any_room or frame.hi - frame.lo > 10 * SLACK_MW
    return any_room


@compiled_step
def _delivered(arrays: SearchArrays, outputs: Floats, t: int, unit: int) -> float:
    lost = arrays.loss_vector[unit]
    for other in range(outputs.shape[1]):
        lost += 2 * arrays.loss_matrix[unit, other] * outputs[t, other]
    return float(1 - lost)


@compiled_step
def pair_cost(arrays: SearchArrays, pair: Record, frame: Record, x: float, y: float) -> float:
    """Per hour. A period with no room costs the same on every path, and may be off any curve."""
    if frame.hi - frame.lo <= 10 * SLACK_MW:
        return 0.0
    starts = arrays.span_starts
    own = cost_at(arrays.spans, starts[pair.i], starts[pair.i + 1], x)
    return own + cost_at(arrays.spans, starts[pair.j], starts[pair.j + 1], y)


@compiled_step
def gap_at(arrays: SearchArrays, unit: int, x: float) -> int:
    for k in range(arrays.gap_starts[unit], arrays.gap_starts[unit + 1]):
        if arrays.gaps[k].lo + 1e-8 < x < arrays.gaps[k].hi - 1e-8:
            return k
    return -1


@compiled_step
def crosses_properly(arrays: SearchArrays, outputs: Floats, unit: int, first: int, last: int) -> bool:
    """Whether, wherever the unit chooses to be in a gap, it is on its way across one that it cannot jump."""
    for t in range(max(first, 0), min(last + 1, len(outputs))):
        k, cell = gap_at(arrays, unit, outputs[t, unit]), arrays.cells[t, unit]
        if k < 0 or cell.lo == cell.hi:
            continue
        if t + 1 == len(outputs):
            return False
        onward, after = outputs[t + 1, unit] - outputs[t, unit], arrays.cells[t + 1, unit]
        before = outputs[t - 1, unit] if t > 0 else arrays.start[unit]  # NaN, if unknown, fails below
        ramp = min(cell.up, after.up) if onward > 0 else min(cell.down, after.down)
        width = arrays.gaps[k].hi - arrays.gaps[k].lo
        lingers = gap_at(arrays, unit, outputs[t + 1, unit]) == k and abs(onward) < _SLOWEST_CROSSING * ramp
        if not (outputs[t, unit] - before) * onward > 0 or width <= ramp or lingers:
            return False
    return True


@compiled_step
def take_path(
    arrays: SearchArrays, outputs: Floats, flows: Floats, pair: Record, frames: Records, nodes: Records, node: int
) -> None:
    """Move to the path that ends at this node of the last period, unless it crosses a gap improperly."""
    i, j, start, length = pair.i, pair.j, pair.start, pair.length
    for s in range(length - 1, -1, -1):
        outputs[start + s, i], outputs[start + s, j], node = nodes[s, node].x, nodes[s, node].y, nodes[s, node].back
    for unit in (i, j):
        gapped = arrays.gap_starts[unit] < arrays.gap_starts[unit + 1]
        if gapped and not crosses_properly(arrays, outputs, unit, start - 1, start + length):
            for s in range(length):
                outputs[start + s, i], outputs[start + s, j] = frames[s].x, frames[s].y
            return
    for s in range(length if len(arrays.tie_limits) else 0):
        t = start + s
        dx, dy = outputs[t, i] - frames[s].x, outputs[t, j] - frames[s].y
        for e in range(len(arrays.tie_limits) if dx != 0 else 0):
            flows[t, e] += dx * arrays.routes[pair.tree, arrays.area_of[i], e]
            flows[t, e] += dy * arrays.routes[pair.tree, arrays.area_of[j], e]
            # What the two changes do not cancel is a change in the losses, which all areas share.
            for area in range(arrays.shares.shape[1] if len(arrays.loss_vector) else 0):
                flows[t, e] -= (dx + dy) * arrays.shares[t, area] * arrays.routes[pair.tree, area, e]
