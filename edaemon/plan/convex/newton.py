"""Improves a whole schedule at once, by sparse quadratic programs.

The caller's model says how each output may move and at what cost. Balance is elastic at a high price, so
a day that cannot be met still gets the closest plan. With quadratic costs and no losses, one step is exact.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from edaemon.curves.piece import Floats, Records, steepest
from edaemon.plan.horizon import Horizon
from edaemon.solve import SOLVED_MW

_MOST_DENSE_UNITS = 60  # beyond this, only the diagonal of the losses' curvature is modelled
_SNAP_MW = 1e-8


@dataclass(frozen=True, slots=True)
class Candidate:
    """Outputs that break no limit. A lower `score` is better: the objective, plus imbalance at a high price."""

    outputs: Floats
    score: float
    miss_mwh: float
    prices: Floats | None = None  # of each area, in each period
    ramp_prices: Floats | None = None  # what one more MW of rise into each period would save; of fall, negative


def imbalance_price(horizon: Horizon) -> float:
    """Above anything that serving one more MWh can cost, even if ramps make it move the whole day."""
    return steepest(horizon.dispatcher.ranges.costs.rough.items) * min(
        max(1e3, 4 * horizon.hours.sum() / horizon.hours.min()), 1e5
    )


def scored(
    horizon: Horizon, outputs: Floats, prices: Floats | None = None, ramp_prices: Floats | None = None
) -> Candidate:
    misses = np.abs(horizon.imbalances(outputs)).sum(axis=1)
    miss_mwh = float(np.where(misses > SOLVED_MW, misses, 0.0) @ horizon.hours)
    # However small, an imbalance shows in the status, so it never wins over a balanced plan by a hair.
    penalty = imbalance_price(horizon) * (miss_mwh + 1e-3 * (miss_mwh > 0))
    return Candidate(outputs, horizon.objective(outputs) + penalty, miss_mwh, prices, ramp_prices)


def descend(
    horizon: Horizon, outputs: Floats, model: Callable[[Floats], Records], steps: int, stop: Callable[[], bool]
) -> Candidate:
    """The best of up to `steps` steps. `model` gives the moves from flattened outputs."""
    best, last, prices = None, math.inf, None
    for _ in range(steps):
        stepped = step(horizon, outputs, model(outputs.ravel()), prices)
        if stepped is None:
            break
        moved, (outputs, prices, _) = np.abs(stepped[0] - outputs).max(), stepped
        found = scored(horizon, *stepped)
        if best is None or found.score <= best.score + 1e-12 * abs(best.score):
            best = found
        if (
            (moved < 1e-2 and abs(found.score - last) <= 1e-10 * abs(last))
            or moved < 1e-6
            or (stop() and not found.miss_mwh)
        ):
            break
        last = found.score
    return best or scored(horizon, outputs)


def step(
    horizon: Horizon, outputs: Floats, moves: Records, prices: Floats | None
) -> tuple[Floats, Floats, Floats] | None:
    """New outputs, with the prices of balance and of ramps; None if the solver fails."""
    network, (periods, count) = horizon.dispatcher.network, outputs.shape
    scale = max(float(np.abs(moves["slope"]).max(initial=0.0)), 1e-3)
    weights = horizon.hours / horizon.hours.mean() / scale
    by_move = weights[moves["unit"] // count]
    # From moves to the change in each output, period by period.
    spread = sparse.csr_array((np.ones(len(moves)), (moves["unit"], np.arange(len(moves)))), (outputs.size, len(moves)))
    delivery, bending = _delivery(horizon, outputs), sparse.diags_array(by_move * moves["curvature"])
    if horizon.dispatcher.losses and prices is not None:
        bending = bending + spread.T @ _loss_bending(horizon, prices, weights) @ spread
    others = np.hstack([network.incidence, np.eye(network.size), -np.eye(network.size)])
    limits, elastic = network.limits[network.ties], np.ones(2 * network.size)
    extra = periods * others.shape[1]
    ramps, rows, ramp_los, ramp_his = _ramps(horizon, outputs)
    solver = piqp.SparseSolver()
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-10, 1e-13
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-9, 1e-11
    solver.settings.max_iter = 100
    solver.setup(
        sparse.csc_matrix(sparse.block_diag([bending, sparse.csr_array((extra, extra))])),
        np.concatenate(
            [
                by_move * moves["slope"],
                np.outer(weights, np.pad(imbalance_price(horizon) * elastic, (len(limits), 0))).ravel(),
            ]
        ),
        sparse.csc_matrix(sparse.hstack([delivery @ spread, sparse.kron(sparse.eye_array(periods), others, "csr")])),
        -horizon.exports(outputs).ravel(),
        sparse.csc_matrix(sparse.hstack([ramps @ spread, sparse.csr_array((len(rows), extra))])),
        ramp_los,
        ramp_his,
        np.concatenate([moves["lo"], np.tile(np.concatenate([-limits, 0 * elastic]), periods)]),
        np.concatenate([moves["hi"], np.tile(np.concatenate([limits, np.inf * elastic]), periods)]),
    )
    status, result = solver.solve(), solver.result
    if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) or not np.isfinite(result.x).all():
        return None
    change = np.clip(result.x[: len(moves)], moves["lo"], moves["hi"])
    for end in (moves["lo"], moves["hi"]):
        change = np.where(np.abs(change - end) < _SNAP_MW, end, change)
    ramp_prices = np.zeros(outputs.size)
    ramp_prices[rows] = (result.z_u - result.z_l) * scale * horizon.hours.mean()
    return (
        horizon.follow(outputs + (spread @ change).reshape(outputs.shape), keep_crossings=True),
        -result.y.reshape(periods, network.size) / weights[:, None],
        ramp_prices.reshape(outputs.shape),
    )


def _delivery(horizon: Horizon, outputs: Floats) -> sparse.csr_array:
    """What one more MW of each output brings to each area in its period."""
    network, losses, (periods, count) = horizon.dispatcher.network, horizon.dispatcher.losses, outputs.shape
    own = sparse.csr_array((np.ones(count), (network.area_of, np.arange(count))), (network.size, count))
    if losses is None:
        return sparse.kron(sparse.eye_array(periods), own, "csr")
    blocks = own.toarray() - horizon.shares[:, :, None] * (2 * outputs @ losses.B + losses.b)[:, None, :]
    return sparse.csr_array(sparse.bsr_array((blocks, np.arange(periods), np.arange(periods + 1))))


def _loss_bending(horizon: Horizon, prices: Floats, weights: Floats) -> sparse.csr_array:
    assert horizon.dispatcher.losses
    values, vectors = np.linalg.eigh(horizon.dispatcher.losses.B)
    matrix = (vectors * np.maximum(values, 0)) @ vectors.T
    if len(matrix) > _MOST_DENSE_UNITS:
        matrix = np.diag(np.abs(matrix).sum(axis=1))
    loss_prices = np.maximum((horizon.shares * prices).sum(axis=1), 0)
    return sparse.kron(sparse.diags_array(2 * weights * loss_prices), matrix, "csr")


def _ramps(horizon: Horizon, outputs: Floats) -> tuple[sparse.csr_array, np.ndarray, Floats, Floats]:
    """Rows for the change from one period to the next, wherever a ramp could bind; with their cells and limits."""
    count, los, his = horizon.count, horizon.los, horizon.his
    binds = (his[1:] - los[:-1] > horizon.up[1:] + 1e-9) | (his[:-1] - los[1:] > horizon.down[1:] + 1e-9)
    cells = np.flatnonzero(binds) + count
    rows, signs = np.tile(np.arange(len(cells)), 2), np.repeat([1.0, -1.0], len(cells))
    matrix = sparse.csr_array((signs, (rows, np.concatenate([cells, cells - count]))), (len(cells), outputs.size))
    now = outputs.flat[cells] - outputs.flat[cells - count]
    return matrix, cells, np.minimum(-horizon.down.flat[cells] - now, 0), np.maximum(horizon.up.flat[cells] - now, 0)
