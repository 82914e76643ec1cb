"""The smooth stretches along which a Newton step may move each unit."""

import numpy as np

from edaemon.curves.compiler import compiled
from edaemon.curves.piece import Floats, Ints, Records, reach
from edaemon.curves.span import Spans, lowest_span, onward_span, smooth_until, true_curvature, true_slope

# A change from `lo` to `hi` MW adds slope * change + curvature * change^2 / 2.
MOVE = np.dtype([("unit", np.int64), *((name, np.float64) for name in ("lo", "hi", "slope", "curvature"))], align=True)


@compiled
def smooth_moves(spans: Spans, starts: Ints, outputs: Floats) -> Records:
    """How each unit can move smoothly: one move if it is inside a stretch, else one for each side."""
    moves, count = np.empty(2 * len(outputs), MOVE), 0
    for i in range(len(outputs)):
        index, x, value = lowest_span(spans, starts[i], starts[i + 1], outputs[i])
        first = count
        for side in (1.0, -1.0):
            k = onward_span(spans, starts[i], starts[i + 1], x, value, side) if index >= 0 else -1
            if k < 0:
                continue
            room, slope = smooth_until(spans[k], x, side) - outputs[i], true_slope(spans[k], x, side)
            if count > first:
                kink = moves[first].slope - slope
                rounding = 1e-9 * abs(slope) + 4 * reach(x) * abs(true_curvature(spans[k], x))
                if abs(kink) <= rounding:
                    moves[first].lo = room
                if kink <= rounding:  # at a concave kink, opposite moves would fake a saving
                    continue
            move = moves[count]
            move.unit, move.lo, move.hi, move.slope = i, min(room, 0.0), max(room, 0.0), slope
            move.curvature = max(true_curvature(spans[k], x), 0.0)
            count += 1
    return moves[:count]
