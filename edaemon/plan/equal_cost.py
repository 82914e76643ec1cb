"""Applies the rules of solve/equal_cost.py to a whole schedule, within its ramps."""

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import cut
from edaemon.plan.horizon import Horizon
from edaemon.solve import EDGE_MW, Costs

_MOST_SWEEPS = 20


def settled_schedule(horizon: Horizon, outputs: Floats) -> Floats:
    """Each period settled by itself, if that keeps the ramps; or else each as far as its neighbours allow."""
    if not horizon.dispatcher.equal_cost.applies:
        return outputs
    # A unit that crosses a gap must go on the way that it set out, so it is not moved at any time.
    crossing = horizon.gaps.units[horizon.gaps.holding(outputs).any(axis=0)]
    los, his = horizon.los.copy(), horizon.his.copy()
    los[:, crossing] = his[:, crossing] = outputs[:, crossing]
    moved = outputs.copy()
    for t in range(len(moved)):
        moved[t] = _settled_period(horizon, moved, t, los[t], his[t])
    changes = np.diff(moved, axis=0)
    if (changes <= horizon.up[1:] + 1e-9).all() and (-changes <= horizon.down[1:] + 1e-9).all():
        return moved
    moved = outputs.copy()
    for _ in range(_MOST_SWEEPS):
        before = moved.copy()
        for t in range(len(moved)):
            windows = horizon.windows(t, moved)
            lo, hi = np.maximum(los[t], windows.los), np.minimum(his[t], windows.his)
            if t + 1 < len(moved):
                lo, hi = (
                    np.maximum(lo, moved[t + 1] - horizon.up[t + 1]),
                    np.minimum(hi, moved[t + 1] + horizon.down[t + 1]),
                )
            moved[t] = _settled_period(horizon, moved, t, lo, hi)
        if np.abs(moved - before).max() <= EDGE_MW:
            break
    return moved


def _settled_period(horizon: Horizon, outputs: Floats, t: int, los: Floats, his: Floats) -> Floats:
    dispatcher, starts = horizon.dispatcher, horizon.cells.starts[t * horizon.count : (t + 1) * horizon.count + 1]
    functions = cut(
        Ragged(horizon.cells.items[starts[0] : starts[-1]], starts - starts[0]),
        np.minimum(los, outputs[t]),
        np.maximum(his, outputs[t]),
    )
    problem = dispatcher.problem(Costs(functions), horizon.needs[t].demand)
    return dispatcher.equal_cost.settled(problem, outputs[t], outputs[t - 1] if t else horizon.places)
