"""Reads demands off a table's rows."""

import math
from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled, compiled_part, compiled_step
from edaemon.curves.fold import locate
from edaemon.curves.piece import Floats, Floats2D, Floats3D, Ints, Pieces, Records, value_at
from edaemon.curves.span import Spans, lowest_span
from edaemon.model.dispatch import Dispatch
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.equal_cost import Rules, settle
from edaemon.solve.readout import READOUT, Readout, read_outputs
from edaemon.solve.search import PROMISED_GAP
from edaemon.solve.table.build import Rows
from edaemon.solve.units import Holds, Windows


def look_up(
    dispatcher: Dispatcher,
    rows: Rows,
    demand_mw: float,
    windows: Windows | None,
    minutes: float,
    places: Floats | None = None,
) -> Dispatch | None:
    """The table's answer, unless it has none, or one that ramps forbid or that it cannot prove."""
    formulas, holds = dispatcher.formulas, dispatcher.ranges.holds
    if windows:
        holds = holds.copy()
        holds["window_lo"], holds["window_hi"] = windows.los, windows.his
    readout = np.empty(len(holds), READOUT)
    rules, places = dispatcher.equal_cost.rules, dispatcher.initial if places is None else places
    bound, totals = _look_up(
        *rows, *formulas.allowed, rules, places, holds, formulas.cost, formulas.emission, demand_mw, readout
    )
    if not totals[0] - bound <= PROMISED_GAP * abs(totals[0]) + 1e-12:
        return None
    return dispatcher.balanced(demand_mw, minutes, readout, holds, totals, bound)


@compiled_step
def _along(curve: Records, row: int, demand_mw: float) -> float:
    """How far along its row a demand is, from 0 to 1."""
    piece = curve[row]
    return min(max((demand_mw - piece.lo) / (piece.hi - piece.lo), 0.0), 1.0) if piece.hi > piece.lo else 0.0


@compiled
def _look_up(
    curve: Pieces,
    ends: Floats3D,
    spans: Spans,
    starts: Ints,
    rules: Rules,
    places: Floats,
    holds: Holds,
    cost: Spans,
    emission: Spans,
    demand_mw: float,
    readout: Readout,
) -> tuple[float, tuple[float, float, float, float]]:
    """The bound and the totals; a bound of minus infinity if there is no answer."""
    row = locate(curve, demand_mw)
    if row < 0:
        return -math.inf, (0.0, 0.0, 0.0, 0.0)
    along, outputs = _along(curve, row, demand_mw), np.empty(len(holds))
    for i in range(len(outputs)):
        outputs[i] = ends[row, i, 0] + along * (ends[row, i, 1] - ends[row, i, 0])
    settle(spans, starts, rules, places, outputs)
    for i in range(len(outputs)):
        if not holds[i].window_lo - 1e-9 <= outputs[i] <= holds[i].window_hi + 1e-9:
            return -math.inf, (0.0, 0.0, 0.0, 0.0)
    return value_at(curve[row], demand_mw), read_outputs(spans, starts, holds, cost, emission, outputs, readout)


@compiled
def look_up_many(
    curve: Pieces,
    ends: Floats3D,
    spans: Spans,
    starts: Ints,
    rules: Rules,
    places: Floats,
    demands: Floats,
    totals: Floats2D,
    outputs: Floats2D,
    parts: Annotated[Records, np.dtype(np.int32), 2],
) -> None:
    """For each demand or the nearest that can be met: its imbalance, cost and bound, and each output and part."""
    mws = np.empty(len(rules))
    for n in range(len(demands)):
        served = demands[n]
        row = locate(curve, served)
        if row < 0:
            served = _nearest(curve, served)
            row = locate(curve, served)
        along, cost = _along(curve, row, served), 0.0
        for i in range(len(mws)):
            mws[i] = ends[row, i, 0] + along * (ends[row, i, 1] - ends[row, i, 0])
        settle(spans, starts, rules, places, mws)
        for i in range(len(mws)):
            k, outputs[n, i], value = lowest_span(spans, starts[i], starts[i + 1], mws[i])
            parts[n, i], cost = spans[k].label, cost + value
        totals[0, n], totals[1, n], totals[2, n] = served - demands[n], cost, min(cost, value_at(curve[row], served))


@compiled_part
def _nearest(curve: Records, x: float) -> float:
    lo, hi = 0, len(curve) - 1
    while lo < hi:
        middle = (lo + hi) // 2
        lo, hi = (middle + 1, hi) if curve[middle].hi < x else (lo, middle)
    if x > curve[lo].hi:
        return float(curve[lo].hi)
    return float(curve[lo - 1].hi if lo > 0 and x - curve[lo - 1].hi < curve[lo].lo - x else curve[lo].lo)
