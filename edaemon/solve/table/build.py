"""Merges a whole fleet into rows: ranges of demand on which every unit's output is a straight line."""

from typing import NamedTuple

import numpy as np

from edaemon.curves.fit import fit
from edaemon.curves.fold import EVERYTHING, fold
from edaemon.curves.piece import Floats, Records
from edaemon.curves.prices import net_minima
from edaemon.curves.span import is_quadratic
from edaemon.solve.search import PROMISED_GAP
from edaemon.solve.units import Costs

# The size budget. Either limit is reached within about a second.
MOST_CELLS = 4_000_000  # rows times units: 64 MB
MOST_WORK = 2e8
_MOST_PIECES = 200_000


class Rows(NamedTuple):
    curve: Records  # never above the true least cost
    ends: Floats  # by row and unit: the output at the row's low end and at its high end


def build_rows(costs: Costs) -> Rows | None:
    """None if the table would pass its size budget."""
    curves = costs.rough if costs.exact else fit(costs.functions, _tolerances(costs), _MOST_PIECES)
    if curves is None:
        return None
    most_rows = MOST_CELLS // costs.count
    los, his = curves.extents()
    order = np.argsort(los - his, kind="stable")
    merged = fold(curves, order, EVERYTHING, most_rows, MOST_WORK)
    if merged.exact_below < np.inf:
        return None
    curve = merged.merged.copy()
    ends = np.empty((len(curve), costs.count, 2))
    for side, name in enumerate(("lo", "hi")):
        ends[:, order, side] = merged.split(np.arange(len(curve)), np.ascontiguousarray(curve[name]))
    return Rows(curve, ends)


def _tolerances(costs: Costs) -> Floats:
    """Fit errors that keep a look-up within the promised gap, even where the fleet costs least.

    At an optimum all but about one rippled unit sit at valve points, where the fit is exact. Smooth
    units all lie between knots, so they share their allowance.
    """
    spans, firsts = costs.functions.items, costs.functions.starts[:-1]
    smooth = np.logical_or.reduceat(~is_quadratic(spans) & (spans["ripple"] == 0), firsts)
    least = abs(float(net_minima(*costs.rough, np.zeros(costs.count)).sum()))
    typical = float(np.maximum.reduceat(np.abs(costs.rough.items["value"]), costs.rough.starts[:-1]).sum())
    allowance = PROMISED_GAP * max(least, typical / 20, 1e-6)
    return np.where(smooth, allowance / max(1, smooth.sum()), allowance)
