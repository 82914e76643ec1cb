"""Schedules of convex costs, solved exactly; and smooth fits to costs that are not convex."""

from collections.abc import Callable

import numpy as np

from edaemon.curves.compiler import compiled
from edaemon.curves.piece import Floats, Ints, Ragged, Records
from edaemon.curves.span import Spans, is_quadratic, straight_lines, true_curvature, true_slope
from edaemon.plan.convex.newton import Candidate, descend
from edaemon.plan.horizon import Horizon
from edaemon.solve import MOVE

_SAMPLES = 101


def solve_convex(horizon: Horizon, cells: Ragged, stop: Callable[[], bool]) -> Candidate:
    """`cells` holds a convex function for each unit in each period."""
    exact = is_quadratic(cells.items).all() and not horizon.dispatcher.losses
    start = horizon.follow((horizon.los + horizon.his) / 2, keep_crossings=True)
    return descend(horizon, start, lambda outputs: _whole_moves(*cells, outputs), 1 if exact else 40, stop)


@compiled
def _whole_moves(spans: Spans, starts: Ints, outputs: Floats) -> Records:
    """A move along each span, modelled at its point nearest to the output. Convexity fills them in order."""
    moves, count = np.empty(len(spans), MOVE), 0
    for i in range(len(outputs)):
        for k in range(starts[i], starts[i + 1]):
            span = spans[k]
            if span.lo < span.hi:
                x, move = min(max(outputs[i], span.lo), span.hi), moves[count]
                move.unit, move.lo, move.hi = i, span.lo - x, span.hi - x
                move.slope, move.curvature = true_slope(span, x, 1.0), max(true_curvature(span, x), 0.0)
                count += 1
    return moves[:count]


def smooth_fits(curves: Ragged) -> tuple[Ragged, Floats]:
    """A convex quadratic through each curve, and how far the curve swings about it."""
    los, his = curves.extents()
    spans, swings = straight_lines(los, his, np.zeros(len(los))), np.zeros(len(los))
    spans["origin"], along = los, np.linspace(0, 1, _SAMPLES)
    for i in np.flatnonzero(his > los).tolist():
        pieces, width = curves.part(i), his[i] - los[i]
        xs = los[i] + width * along
        at = pieces[np.maximum(np.searchsorted(pieces["lo"], xs, "right") - 1, 0)]
        u = np.minimum(xs, at["hi"]) - at["lo"]
        values, places = at["value"] + u * (at["slope"] + u * at["curvature"]), (at["lo"] + u - los[i]) / width
        powers = np.vander(places, 3, increasing=True)
        terms = np.linalg.lstsq(powers, values)[0]
        if terms[2] < 0:
            terms = np.append(np.linalg.lstsq(powers[:, :2], values)[0], 0.0)
        spans["c0"][i], spans["c1"][i], spans["c2"][i] = terms / width ** np.arange(3)
        swings[i] = np.ptp(values - powers @ terms)
    return Ragged(spans, np.arange(len(los) + 1)), swings
