"""The compiled steps of the recursion. A value curve is the least cost from some moment on, over the stored energy.

`legs` has a row for each way that the battery may move: the least and most drawn, and the least and most left.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from edaemon.curves.combine import add_candidates, best_split, narrowed
from edaemon.curves.compiler import compiled, compiled_part
from edaemon.curves.envelope import lower_envelope
from edaemon.curves.fold import locate
from edaemon.curves.piece import (
    PIECE,
    Floats,
    Floats2D,
    Ints,
    Pieces,
    Record,
    Records,
    reach,
    slope_at,
    value_at,
    with_room,
)
from edaemon.curves.simplify import simplified
from edaemon.plan.site.through_time.stage import SET, TERMS, mwh_per_mw, stage_curve, supply_curves

# Of two equal ways, the one that uses the battery less wins by this share of the price. Free energy is still stored.
_USE_NUDGE = 1e-8


class Sources(NamedTuple):
    """What can supply one period. There is a table and an entry of `sets` for each set of running units."""

    tables: Pieces
    table_starts: Ints
    sets: Annotated[Records, SET]
    renewables: Pieces
    others: Pieces
    terms: Annotated[Records, TERMS]  # of one entry


class Taken(NamedTuple):
    """The best way through one period."""

    table_mw: float
    renewables_mw: float
    others_mw: float
    battery_mw: float
    energy_mwh: float  # at its end
    supply_price: float  # of one more MW from the supply; infinite if it can give no more
    last_price: float  # of its last MW
    future_price: float  # of one MWh less at the period's end; infinite if there can be no less


@compiled
def least_over_moves(pieces: Pieces, starts: Ints, costs: Floats2D, inner: int) -> tuple[Records, Ints]:
    """Value curves before one group's move, from those after it. The later groups have `inner` states together."""
    befores, afters = costs.shape
    outer = (len(starts) - 1) // (afters * inner)
    out, out_starts = np.empty(len(pieces), PIECE), np.zeros(outer * befores * inner + 1, np.int64)
    options = np.empty(0, PIECE)
    for state in range(len(out_starts) - 1):
        before, count = state // inner % befores, 0
        for after in range(afters):
            if costs[before, after] < math.inf:
                source = (state // (inner * befores) * afters + after) * inner + state % inner
                options = with_room(options, count, count + starts[source + 1] - starts[source])
                for k in range(starts[source], starts[source + 1]):
                    options[count] = pieces[k]
                    options[count].value += costs[before, after]
                    count += 1
        out = _stored(lower_envelope(options[:count]), out, out_starts, state)
    return out[: out_starts[-1]], out_starts


@compiled
def through_period(
    sources: Sources, set_of: Ints, pieces: Pieces, starts: Ints, legs: Floats2D, tolerance: float
) -> tuple[Records, Ints]:
    """Value curves at a period's beginning, from those at its end. They lie under the truth by at most `tolerance`."""
    stages, stage_starts = np.empty(0, PIECE), np.zeros(len(sources.sets) + 1, np.int64)
    is_used = np.zeros(len(sources.sets), np.bool_)
    for number in set_of:
        is_used[number] = True
    for number in range(len(sources.sets)):
        stage = stages[:0]
        if is_used[number]:
            stage = simplified(stage_curve(_supply(sources, number)[1], sources.terms[0]), tolerance / 5)
        stages = _stored(stage, stages, stage_starts, number)
    out, out_starts, options = np.empty(len(pieces), PIECE), np.zeros(len(starts), np.int64), np.empty(0, PIECE)
    lo, hi = min(legs[0, 2], legs[-1, 2]), max(legs[0, 3], legs[-1, 3])
    for state in range(len(set_of)):
        stage, count = stages[stage_starts[set_of[state]] : stage_starts[set_of[state] + 1]], 0
        for leg in legs:
            future = narrowed(pieces[starts[state] : starts[state + 1]], leg[2], leg[3])
            options, count = add_candidates(future, narrowed(stage, leg[0], leg[1]), lo, hi, options, count)
        out = _stored(simplified(lower_envelope(options[:count]), 4 * tolerance / 5), out, out_starts, state)
    return out[: out_starts[-1]], out_starts


@compiled
def values_at(pieces: Pieces, starts: Ints, energy: float) -> Floats:
    values = np.empty(len(starts) - 1)
    for state in range(len(values)):
        curve = pieces[starts[state] : starts[state + 1]]
        k = locate(curve, energy)
        values[state] = value_at(curve[k], min(max(energy, curve[k].lo), curve[k].hi)) if k >= 0 else math.inf
    return values


@compiled
def best_way(
    sources: Sources, number: int, energy: float, pieces: Pieces, starts: Ints, costs: Floats2D, legs: Floats2D
) -> tuple[Floats, Taken]:
    """For one set and one energy: the value of going on to each next state, and the way to the best.

    The best is by that value plus `costs[0]`. A state is left out if both its costs are infinite.
    """
    terms = sources.terms[0]
    pair, supply = _supply(sources, number)
    stage = stage_curve(supply, terms)
    for piece in stage:
        extra = _USE_NUDGE * abs(piece.slope) * (1 if piece.lo + piece.hi > 0 else -1)
        piece.value, piece.slope = piece.value + extra * piece.lo, piece.slope + extra
    values = np.empty(len(starts) - 1)
    least, drawn, left, source, energy_price = math.inf, 0.0, 0.0, 0, 0.0
    for state in range(len(values)):
        values[state] = math.inf
        for leg in legs[: len(legs) if min(costs[0, state], costs[1, state]) < math.inf else 0]:
            now, future = (
                narrowed(stage, leg[0], leg[1]),
                narrowed(pieces[starts[state] : starts[state + 1]], leg[2], leg[3]),
            )
            value, x, i, j = best_split(now, future, energy)
            values[state] = min(values[state], value)
            if value + costs[0, state] < least:
                least, drawn, source = value + costs[0, state], x, now[i].first
                left = min(max(energy - x, future[j].lo), future[j].hi)
                energy_price = -_slope_beside(future, j, left, -1)
    if least == math.inf:
        return values, Taken(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    battery_mw = drawn / mwh_per_mw(terms, drawn > 0)
    total = terms.demand_mw - battery_mw
    third_mw = _second_part(supply[source], total)
    partner_mw = _second_part(pair[supply[source].first], total - third_mw)
    table_mw, others_mw = (third_mw, partner_mw) if terms.battery_counts else (partner_mw, third_mw)
    renewables_mw, supply_price = total - third_mw - partner_mw, _slope_beside(supply, source, total, 1)
    last_price = slope_at(supply[source], total)
    return values, Taken(table_mw, renewables_mw, others_mw, battery_mw, left, supply_price, last_price, energy_price)


@compiled_part
def _slope_beside(curve: Records, k: int, x: float, side: int) -> float:
    """Just above (side 1) or below (side -1) a point of piece k. It is infinite if the curve ends there."""
    while 0 <= k < len(curve) and curve[k].lo - reach(x) <= x <= curve[k].hi + reach(x):
        if (curve[k].hi - x if side > 0 else x - curve[k].lo) > reach(x):
            return slope_at(curve[k], x)
        k += side
    return side * math.inf


@compiled_part
def _second_part(piece: Record, total: float) -> float:
    return float(piece.share + piece.rate * (total - piece.lo))


@compiled_part
def _supply(sources: Sources, number: int) -> tuple[Records, Records]:
    table = sources.tables[sources.table_starts[number] : sources.table_starts[number + 1]]
    return supply_curves(table, sources.sets[number], sources.renewables, sources.others, sources.terms[0])


@compiled_part
def _stored(curve: Records, pool: Records, starts: Ints, number: int) -> Records:
    """The pool, with the curve as its entry `number`. The entries before it are there already."""
    begin = starts[number]
    starts[number + 1] = begin + len(curve)
    pool = with_room(pool, begin, begin + len(curve))
    for k in range(len(curve)):
        pool[begin + k] = curve[k]
    return pool
