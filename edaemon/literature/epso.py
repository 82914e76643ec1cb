"""The enhanced particle swarm for schedules (Sriyanyong).

A particle is a whole schedule. Before it is ranked, it is repaired period by period: its outputs are brought
within the limits that the period before leaves them, and units drawn at random take up the imbalance.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edaemon.curves.compiler import compiled, compiled_step
from edaemon.curves.piece import Floats, Floats2D, Floats3D, Ints
from edaemon.curves.span import Spans, lowest_span
from edaemon.literature import features
from edaemon.literature.plant import Plant
from edaemon.model.outlook import Need
from edaemon.model.schedule import Schedule
from edaemon.plan import Effort, Horizon, as_schedule, describe_period
from edaemon.solve import Dispatcher

REFUSES = (features.LOSSES, features.AREAS, features.GAPS)
_NOT_SMOOTH = (features.VALVE_POINTS, features.CONCAVE, features.NONCONVEX_JOINS)

SMOOTH_PARTICLES, SMOOTH_ITERATIONS = 10, 10_000
ROUGH_PARTICLES, ROUGH_ITERATIONS = 20, 20_000
FIRST_INERTIA, LAST_INERTIA = 0.9, 0.4
ACCELERATION = 2.05
CONSTRICTION = 0.73
# Imbalances are counted in whole steps of this size, so that rounding never ranks one schedule above another.
_MISS_STEP_MW = 1e-7
_CELLS_BETWEEN_LOOKS = 2_000_000  # at the clock and the stop signal: some hundredths of a second


class Task(NamedTuple):
    """By period and unit, where there are two axes."""

    hours: Floats
    demands: Floats
    los: Floats2D
    his: Floats2D
    up: Floats2D
    down: Floats2D
    spans: Spans
    starts: Ints


class Swarm(NamedTuple):
    """By particle, then by period and unit."""

    positions: Floats3D
    velocities: Floats3D
    bests: Floats3D
    best_misses: Floats
    best_costs: Floats


def plan(dispatcher: Dispatcher, needs: Sequence[Need], effort: Effort) -> Schedule:
    """The dispatcher lends its curves and prices the answer; it solves nothing."""
    plant = Plant.of(dispatcher.fleet, dispatcher.ranges.costs.functions)
    features.refuse("epso", plant, REFUSES)
    rough = any(feature.found_in(plant) for feature in _NOT_SMOOTH)
    particles, iterations = (ROUGH_PARTICLES, ROUGH_ITERATIONS) if rough else (SMOOTH_PARTICLES, SMOOTH_ITERATIONS)
    horizon = Horizon(dispatcher, needs, dispatcher.initial)
    outputs = _search(horizon, particles, iterations, effort)
    periods = [describe_period(horizon, outputs, t, None, "the method epso came no closer") for t in range(len(needs))]
    return as_schedule(horizon, periods, -math.inf)


def _search(horizon: Horizon, particles: int, iterations: int, effort: Effort) -> Floats:
    los, his, demands = horizon.los, horizon.his, horizon.demands.sum(axis=1)
    task = Task(horizon.hours, demands, los, his, horizon.up, horizon.down, *horizon.cells)
    rng, shape = np.random.default_rng(effort.seed), (particles, *los.shape)
    positions, unscored = rng.uniform(los, his, shape), np.full(particles, math.inf)
    swarm = Swarm(positions, rng.uniform(los - his, his - los, shape), positions.copy(), unscored, unscored.copy())
    inertias = np.linspace(FIRST_INERTIA, LAST_INERTIA, iterations)
    stride, leader = max(1, _CELLS_BETWEEN_LOOKS // positions.size), 0
    for done in range(0, iterations, stride):
        leader = _iterate(task, swarm, leader, inertias[done : done + stride], rng)
        if done == 0:
            effort.begin_search()
        if effort.progress:
            fraction = max((done + stride) / iterations, effort.used())
            effort.progress(min(fraction, 1.0), float(swarm.best_costs[leader]))
        if effort.over():
            break
    return np.asarray(swarm.bests[leader])


@compiled
def _iterate(task: Task, swarm: Swarm, leader: int, inertias: Floats, rng: np.random.Generator) -> int:
    """Repair, rank and fly, once for each inertia. Returns the particle whose best is the swarm's."""
    misses, costs = swarm.best_misses, swarm.best_costs
    for inertia in inertias:
        for p in range(len(costs)):
            position = swarm.positions[p]
            miss, cost = _repair(task, position, rng), _cost(task, position)
            if _beats(miss, cost, misses[p], costs[p]):
                misses[p], costs[p] = miss, cost
                _copy(position, swarm.bests[p])
            if _beats(misses[p], costs[p], misses[leader], costs[leader]):
                leader = p
        for p in range(len(costs)):
            _fly(swarm.positions[p], swarm.velocities[p], swarm.bests[p], swarm.bests[leader], inertia, rng)
    return leader


@compiled_step
def _fly(x: Floats, v: Floats, own_best: Floats, swarm_best: Floats, inertia: float, rng: np.random.Generator) -> None:
    """Equations 7 and 8."""
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            pull = rng.random() * (own_best[t, i] - x[t, i]) + rng.random() * (swarm_best[t, i] - x[t, i])
            v[t, i] = CONSTRICTION * (inertia * v[t, i] + ACCELERATION * pull)
            x[t, i] += v[t, i]


@compiled_step
def _repair(task: Task, x: Floats, rng: np.random.Generator) -> float:
    """Step 3. Returns the imbalance that is left, in steps times hours."""
    count, miss = x.shape[1], 0.0
    for t in range(x.shape[0]):
        short_mw = task.demands[t]
        for i in range(count):
            x[t, i] = _within_limits(task, x, t, i, x[t, i])
            short_mw -= x[t, i]
        for _ in range(count + 1):
            i = int(rng.random() * count)
            wish = x[t, i] + short_mw
            x[t, i] = _within_limits(task, x, t, i, wish)
            short_mw = wish - x[t, i]
            if short_mw == 0:
                break
        miss += task.hours[t] * np.rint(abs(short_mw) / _MISS_STEP_MW)
    return miss


@compiled_step
def _within_limits(task: Task, x: Floats, t: int, i: int, mw: float) -> float:
    """Steps 3.8 and 3.9. The first period's range already allows for the ramp from `p_initial`."""
    if t > 0:
        mw = min(max(mw, x[t - 1, i] - task.down[t, i]), x[t - 1, i] + task.up[t, i])
    return float(min(max(mw, task.los[t, i]), task.his[t, i]))


@compiled_step
def _cost(task: Task, x: Floats) -> float:
    total = 0.0
    for t in range(x.shape[0]):
        for i in range(x.shape[1]):
            cell = t * x.shape[1] + i
            total += task.hours[t] * lowest_span(task.spans, task.starts[cell], task.starts[cell + 1], x[t, i])[2]
    return total


@compiled_step
def _beats(miss: float, cost: float, other_miss: float, other_cost: float) -> bool:
    return miss < other_miss or (miss == other_miss and cost < other_cost)


@compiled_step
def _copy(source: Floats, target: Floats) -> None:
    """Assigning the slice would take seconds longer to compile."""
    for t in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[t, i] = source[t, i]
