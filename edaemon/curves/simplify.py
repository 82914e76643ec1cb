"""Replaces a curve by one with fewer pieces that lies under it, and never by more than a tolerance.

A line starts on the curve, or where the last line ended. It goes on while some slope keeps it in the band
under every piece so far, and then takes the steepest such slope. So a long straight piece stays exact.
"""

import math

import numpy as np

from edaemon.curves.compiler import compiled_part
from edaemon.curves.piece import PIECE, Record, Records, value_at


@compiled_part
def simplified(curve: Records, tolerance: float) -> Records:
    """The new pieces say nothing of where they came from."""
    out, count, k = np.empty(len(curve), PIECE), 0, 0
    end, end_value = math.nan, math.nan  # of the last line
    while k < len(curve):
        start = curve[k].lo
        top, _, depth = _band(curve[k], tolerance)
        if depth < 0:
            out[count] = curve[k]
            count, k, end = count + 1, k + 1, math.nan
            continue
        value = end_value if end == start and top - depth <= end_value <= top else top
        least, most, end = -math.inf, math.inf, start
        while k < len(curve) and curve[k].lo == end:
            piece = curve[k]
            at_lo, at_hi, depth = _band(piece, tolerance)
            low = max(least, (at_hi - depth - value) / (piece.hi - start))
            high = min(most, (at_hi - value) / (piece.hi - start))
            if end > start:
                low = max(low, (at_lo - depth - value) / (end - start))
                high = min(high, (at_lo - value) / (end - start))
                if depth < 0 or low > high:
                    break
            least, most, end, k = low, high, piece.hi, k + 1
        line = out[count]
        line.lo, line.hi, line.value, line.slope, line.curvature = start, end, value, most, 0.0
        line.share, line.rate, line.first, line.second = 0.0, 0.0, 0, 0
        count, end_value = count + 1, value + most * (end - start)
    return out[:count]


@compiled_part
def _band(piece: Record, tolerance: float) -> tuple[float, float, float]:
    """The ends of the highest line under the piece, and how far under that a line may be.

    The depth is negative for a piece that must stay as it is: a point, or one that bends too much.
    """
    sag = piece.curvature * (piece.hi - piece.lo) ** 2 / 4
    is_kept = piece.lo == piece.hi or abs(sag) > tolerance / 2
    drop = max(sag, 0.0)
    return piece.value - drop, value_at(piece, piece.hi) - drop, -1.0 if is_kept else tolerance - abs(sag)
