"""A quick floor under every schedule, from prices on the balance of each area in each period.

At given prices each unit can be planned alone. With prices on the ramps too, so can each period, which
is exact for convex costs. Otherwise each unit's ramps are kept, by dynamic programming over small ranges
of its output: a range costs the least that any output in it does, and leads wherever any of them can, so
the result is a proof and not an estimate. Subgradient steps then improve the prices.
"""

import math
from collections.abc import Callable

import numpy as np

from edaemon.curves.compiler import compiled, compiled_step
from edaemon.curves.piece import Floats, Floats2D, Floats3D, Ints, Pieces, Ragged, Records, best_response, value_at
from edaemon.curves.prices import net_minima
from edaemon.curves.span import cut, true_values
from edaemon.plan.convex import Candidate
from edaemon.plan.effort import Effort
from edaemon.plan.horizon import Horizon
from edaemon.solve import Costs

_STEPS = 150
_WORK_PER_STEP = 2e6  # ranges, over all units and periods
_FINAL_WORK = 6e7


class Pricing:
    """The parts of the floor that are not the units'. `served` is the demand, less any imbalance."""

    def __init__(self, horizon: Horizon, centre: Floats, served: Floats) -> None:
        self._horizon, losses = horizon, horizon.dispatcher.losses
        self._incremental = np.zeros_like(centre)
        self._bends = np.zeros((2, len(centre)))  # the least and most that losses can differ from their tangent
        if losses:
            self._incremental = 2 * centre @ losses.B + losses.b
            far, (least, most) = np.maximum(centre - horizon.los, horizon.his - centre), losses.diagonal_bounds
            self._bends = np.array([far**2 @ np.minimum(least, 0), far**2 @ np.maximum(most, 0)])
        self._needs = (
            served + horizon.shares * (horizon.loss(centre) - (self._incremental * centre).sum(axis=1))[:, None]
        )

    def unit_prices(self, prices: Floats) -> Floats:
        loss_prices = (self._horizon.shares * prices).sum(axis=1, keepdims=True)
        return np.ascontiguousarray(
            prices[:, self._horizon.dispatcher.network.area_of] - loss_prices * self._incremental
        )

    def constant(self, prices: Floats) -> float:
        horizon = self._horizon
        spreads = np.abs(prices[:, :, None] - prices[:, None, :]) * horizon.dispatcher.network.limits
        bends = ((horizon.shares * prices).sum(axis=1) * self._bends).min(axis=0)
        return float(((prices * self._needs).sum(axis=1) - spreads.sum(axis=(1, 2)) / 2 + bends) @ horizon.hours)

    def lack(self, prices: Floats, outputs: Floats) -> Floats:
        """What each area lacks if the units do as they like and the ties run toward the higher price."""
        horizon = self._horizon
        imports = (np.sign(prices[:, :, None] - prices[:, None, :]) * horizon.dispatcher.network.limits).sum(axis=2)
        lost = horizon.shares * (self._incremental * outputs).sum(axis=1, keepdims=True)
        lack: Floats = self._needs + lost - horizon.by_area(outputs) - imports
        return lack


def bound_by_period(horizon: Horizon, found: Candidate, served: Floats) -> float:
    pricing = Pricing(horizon, found.outputs, served)
    prices = np.zeros_like(served) if found.prices is None else found.prices
    ramps = np.zeros_like(found.outputs) if found.ramp_prices is None else found.ramp_prices
    allowances = np.where(ramps > 0, horizon.up, horizon.down)
    ramps = np.where(np.isfinite(allowances), ramps, 0.0)
    unit_prices = pricing.unit_prices(prices) + np.diff(ramps, axis=0, append=0) / horizon.hours[:, None]
    minima = net_minima(*Costs(horizon.cells).rough, unit_prices.ravel()).reshape(ramps.shape)
    owed = float((np.abs(ramps) * np.where(ramps != 0, allowances, 0.0)).sum())
    return float(minima.sum(axis=1) @ horizon.hours) + pricing.constant(prices) - owed


def functions_in_period(horizon: Horizon, functions: Ragged, t: int) -> Ragged:
    """The functions over the period's ranges, or the cost of the one output to which a unit is forced."""
    forced = np.flatnonzero(horizon.los[t] == horizon.his[t]).tolist()
    own = cut(functions, horizon.los[t], horizon.his[t])
    return own.replacing({i: horizon.cells.part(t * horizon.count + i) for i in forced})


def bound_without_ramps(horizon: Horizon, functions: Ragged, stop: Callable[[], bool]) -> float:
    """Each period's own optimum, without the ramps. In a small fleet that can be tighter than any prices."""
    total = 0.0
    for t, need in enumerate(horizon.needs):
        costs = Costs(functions_in_period(horizon, functions, t))
        found = horizon.dispatcher.optimise(costs, need.demand, effort=0.002)
        if found.miss_mw or stop():
            return -math.inf
        total += found.bound * horizon.hours[t]
    return total


def bound_by_unit(
    horizon: Horizon, curves: Ragged, best: Candidate, prices: Floats, served: Floats, effort: Effort
) -> tuple[float, Floats]:
    """The bound and its prices. `curves` lie under each unit's cost wherever it can be, in transit too."""
    pricing, objective = Pricing(horizon, best.outputs, served), horizon.objective(best.outputs)
    forced = horizon.los == horizon.his
    fixed_costs = np.where(forced, true_values(*horizon.cells, horizon.los.ravel()).reshape(forced.shape), 0.0)
    arrays = (horizon.los, horizon.his, horizon.up, horizon.down, horizon.hours, fixed_costs)
    outputs = np.empty_like(best.outputs)

    def floor(grid: Floats, prices: Floats) -> float:
        return _plan_alone(grid, *arrays, pricing.unit_prices(prices), outputs) + pricing.constant(prices)

    grid = _grid(*curves, int(np.clip(_WORK_PER_STEP * effort.share / forced.size, 24, 300)))
    highest, best_prices, direction, step_share, stalls = -math.inf, prices, np.zeros_like(prices), 0.5, 0
    for _ in range(max(20, int(_STEPS * effort.share))):
        value = floor(grid, prices)
        stalls = 0 if value > highest else stalls + 1
        if value > highest:
            highest, best_prices = value, prices
        if stalls >= 6:
            step_share, stalls, prices = step_share / 2, 0, best_prices
        # Averaging with the last direction damps the zigzag between two units' jumps.
        direction = 0.6 * direction + 0.4 * pricing.lack(prices, outputs)
        size = float((direction**2).sum(axis=1) @ horizon.hours)
        if effort.over() or size < 1e-18 or value >= objective:
            break
        prices = prices + direction * (0.4 * step_share * (objective - highest) / size)
    fine = _grid(*curves, int(np.clip(_FINAL_WORK * effort.share / forced.size, 100, 4000)))
    return max(highest, floor(fine, best_prices)), best_prices


@compiled
def _grid(pieces: Pieces, starts: Ints, size: int) -> Floats:
    """For each unit and each of `size` equal ranges: its ends, and there the values of a line under the curve."""
    grid = np.empty((len(starts) - 1, size, 4))
    for i in range(len(starts) - 1):
        first, end = starts[i], starts[i + 1]
        lo, width = pieces[first].lo, (pieces[end - 1].hi - pieces[first].lo) / size
        for c in range(size):
            a, b = lo + c * width - 1e-9, lo + (c + 1) * width + 1e-9
            while first + 1 < end and pieces[first].hi < a:
                first += 1
            last = first
            while last + 1 < end and pieces[last + 1].lo <= b:
                last += 1
            u, v = max(a, pieces[first].lo), min(b, pieces[last].hi)
            slope = (value_at(pieces[last], v) - value_at(pieces[first], u)) / (v - u) if v - u > 1e-6 else 0.0
            least = math.inf
            for k in range(first, last + 1 if u <= v else first):
                piece = pieces[k]
                p, q = max(u, piece.lo), min(v, piece.hi)
                for x in (p, q, min(max(best_response(piece, slope), p), q)):
                    least = min(least, value_at(piece, x) - slope * x)
            u, v = (u, v) if u <= v else (a, b)
            grid[i, c, 0], grid[i, c, 1], grid[i, c, 2], grid[i, c, 3] = u, v, least + slope * u, least + slope * v
    return grid


@compiled
def _plan_alone(
    grid: Floats3D,
    los: Floats2D,
    his: Floats2D,
    up: Floats2D,
    down: Floats2D,
    hours: Floats,
    fixed: Floats2D,
    prices: Floats2D,
    outputs: Floats2D,
) -> float:
    """The sum over units of the least cost less revenue, with the outputs that give it."""
    periods, size, total = len(hours), grid.shape[1], 0.0
    costs, before, queue = np.empty(size), np.empty(size), np.empty(size, np.int64)
    came_from = np.empty((periods, size), np.int32)
    for i in range(len(grid)):
        cells = grid[i]
        for c in range(size):
            costs[c] = 0.0
        for t in range(periods):
            costs, before = before, costs
            # The ranges next to a forced output already allow for the ramps to and from it.
            linked = t > 0 and los[t, i] < his[t, i] and los[t - 1, i] < his[t - 1, i]
            rise, fall = (up[t, i], down[t, i]) if linked else (math.inf, math.inf)
            _cheapest_before(cells, before, rise, fall, queue, came_from[t])
            for c in range(size):
                if los[t, i] == his[t, i]:
                    own = fixed[t, i] - prices[t, i] * los[t, i]
                else:
                    own = _net(cells, c, los[t, i], his[t, i], prices[t, i])[0]
                costs[c] = before[came_from[t, c]] + hours[t] * own
        c = 0
        for other in range(size):
            c = other if costs[other] < costs[c] else c
        total += costs[c]
        for t in range(periods - 1, -1, -1):
            outputs[t, i] = _net(cells, c, los[t, i], his[t, i], prices[t, i])[1]
            c = came_from[t, c]
    return total


@compiled_step
def _net(cells: Floats, c: int, lo: float, hi: float, price: float) -> tuple[float, float]:
    """The least of the range's line less revenue, from lo to hi, and where."""
    u, v = cells[c, 0], cells[c, 1]
    if v < lo or u > hi or cells[c, 2] == math.inf:
        return math.inf, lo
    at_u, at_v = cells[c, 2] - price * u, cells[c, 3] - price * v
    x = max(u, lo) if at_u <= at_v else min(v, hi)
    return at_u if x == u else at_v if x == v else at_u + (at_v - at_u) * (x - u) / (v - u), x


@compiled_step
def _cheapest_before(cells: Floats, costs: Floats, rise: float, fall: float, queue: Ints, came_from: Records) -> None:
    """For each range, the cheapest from which it can be reached: a sliding minimum."""
    head = tail = ahead = 0
    for c in range(len(costs)):
        while ahead < len(costs) and cells[ahead, 0] <= cells[c, 1] + fall:
            while tail > head and costs[queue[tail - 1]] >= costs[ahead]:
                tail -= 1
            queue[tail] = ahead
            tail, ahead = tail + 1, ahead + 1
        while cells[queue[head], 1] < cells[c, 0] - rise:
            head += 1
        came_from[c] = queue[head]
