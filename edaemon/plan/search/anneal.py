"""Simulated annealing by pair moves, and the splice that joins the best periods of many runs."""

import math

import numpy as np

from edaemon.curves.compiler import compiled, compiled_step
from edaemon.curves.piece import Floats, Floats2D, Floats3D, Record
from edaemon.plan.search.arrays import SearchArrays
from edaemon.plan.search.long_move import long_move
from edaemon.plan.search.pair import (
    FRAME,
    MOST_NODES,
    NODE,
    SLACK_MW,
    Pairs,
    cost_at,
    crosses_properly,
    gap_at,
    pick,
    set_frames,
    take_path,
    uniform,
)
from edaemon.plan.search.short_move import short_move

_SHORT_MOVE_PERIODS = 5


@compiled
def anneal(
    arrays: SearchArrays,
    outputs: Floats2D,
    flows: Floats2D,
    pairs: Pairs,
    work: float,
    hot: float,
    cold: float,
    long_share: float,
    longest: int,
    noise: Floats,
) -> None:
    """Make moves in place while cooling from `hot` to `cold`. Work is counted in periods visited.

    `long_share` is the share of long moves, each of up to `longest` periods. `pairs[0]` holds the random state.
    """
    pair, periods = pairs[0], len(outputs)
    rows = max(longest, _SHORT_MOVE_PERIODS)
    frames, nodes, counts = np.empty(rows, FRAME), np.empty((rows, MOST_NODES), NODE), np.empty(rows, np.int64)
    done = 0.0
    while done < work:
        temperature = hot + (cold - hot) * done / work
        is_long = uniform(pair) < long_share
        length = 1 + pick(pair, longest if is_long else _SHORT_MOVE_PERIODS)
        start = pick(pair, periods + length - 1) - length + 1
        pair.start, pair.length = max(start, 0), min(start + length, periods) - max(start, 0)
        done += pair.length * (1.5 if is_long else 1.0)
        if not _choose_units(arrays, outputs, pair) or not set_frames(arrays, outputs, flows, pair, frames):
            continue
        if is_long:
            node = long_move(arrays, pair, frames, nodes, counts, temperature)
        else:
            node = short_move(arrays, pair, frames, nodes, counts, temperature, noise)
        if node >= 0:
            take_path(arrays, outputs, flows, pair, frames, nodes, node)


@compiled_step
def _choose_units(arrays: SearchArrays, outputs: Floats, pair: Record) -> bool:
    """Two real units; or, half of the times that there is an imbalance, one and the unit that makes it up."""
    movable, areas = arrays.movable, len(arrays.islands)
    first = pick(pair, len(movable))
    pair.i, pair.tree = movable[first], pick(pair, len(arrays.routes))
    pair.j = outputs.shape[1] - 1 - pick(pair, areas)
    if abs(outputs[pair.start + pick(pair, pair.length), pair.j]) <= 10 * SLACK_MW or uniform(pair) < 0.5:
        pair.j = movable[(first + 1 + pick(pair, len(movable) - 1)) % len(movable)]
    return bool(pair.i != pair.j and arrays.islands[arrays.area_of[pair.i]] == arrays.islands[arrays.area_of[pair.j]])


@compiled
def splice(arrays: SearchArrays, runs: Floats3D) -> Floats:
    """The cheapest schedule that takes each period whole from one of the runs, wherever ramps let it switch."""
    count, periods, units = runs.shape
    totals, before = np.zeros(count), np.zeros(count)
    came_from, passing = np.empty((periods, count), np.int64), np.empty((periods, count), np.bool_)
    for t in range(periods):
        totals, before = before, totals
        for r in range(count):
            cost, passing[t, r] = 0.0, False
            for i in range(units):
                if arrays.cells[t, i].lo < arrays.cells[t, i].hi:
                    cost += cost_at(arrays.spans, arrays.span_starts[i], arrays.span_starts[i + 1], runs[r, t, i])
                    passing[t, r] |= gap_at(arrays, i, runs[r, t, i]) >= 0
            best = r
            for p in range(count if t and not passing[t, r] else 0):
                if before[p] < before[best] and not passing[t - 1, p] and _can_follow(arrays, runs, t, p, r):
                    best = p
            came_from[t, r], totals[r] = best, before[best] + arrays.hours[t] * cost
    best, least, spliced = 0, math.inf, np.empty((periods, units))
    for r in range(count):
        best, least = (r, totals[r]) if totals[r] < least else (best, least)
    for t in range(periods - 1, -1, -1):
        for i in range(units):
            spliced[t, i] = runs[best, t, i]
        best = came_from[t, best]
    return spliced


@compiled_step
def _can_follow(arrays: SearchArrays, runs: Floats, t: int, before: int, after: int) -> bool:
    for i in range(runs.shape[2]):
        change, cell = runs[after, t, i] - runs[before, t - 1, i], arrays.cells[t, i]
        if change > cell.up + 2 * SLACK_MW or -change > cell.down + 2 * SLACK_MW:
            return False
    return True


@compiled
def is_sound(arrays: SearchArrays, outputs: Floats2D) -> bool:
    """Whether every output is allowed, forced, or part of a proper crossing."""
    for i in arrays.movable:
        for t in range(len(outputs)):
            cell, starts = arrays.cells[t, i], arrays.span_starts
            if cell.lo < cell.hi and cost_at(arrays.spans, starts[i], starts[i + 1], outputs[t, i]) == math.inf:
                return False
        if not crosses_properly(arrays, outputs, i, 0, len(outputs)):
            return False
    return True
