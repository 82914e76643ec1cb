"""From nearly balanced outputs to the balanced local optimum beside them, by Newton steps.

Each step is a small quadratic program in which a unit moves only along the smooth stretch on either
side of it, the losses are linearised in the balance, and their curvature is priced in the objective.
"""

import numpy as np
import piqp

from edaemon.curves.compiler import compiled
from edaemon.curves.piece import Floats, Ints, Records, reach
from edaemon.curves.span import lowest_span, onward_span, smooth_until, true_curvature, true_slope
from edaemon.solve.budget import Budget, Outcome
from edaemon.solve.problem import LossModel, Problem

_MOVE = np.dtype([("unit", np.int64), *((name, np.float64) for name in ("lo", "hi", "slope", "curvature"))], align=True)
_STEPS = 14
_FREE_STEPS = 7  # after these, steps are damped ever harder, so that the balance converges regardless


def polish(
    problem: Problem, losses: LossModel, outputs: Floats, prices: Floats, best: Outcome, budget: Budget
) -> tuple[Floats, Floats] | None:
    """Offer what is found to `best`; return the last balanced outputs with the areas' prices there."""
    network, result = problem.network, None
    starts, ends = np.nonzero(np.triu(network.limits))
    areas = np.arange(network.size)[:, None]
    incidence = (areas == ends).astype(float) - (areas == starts)
    limits = network.limits[starts, ends]
    for step in range(_STEPS):
        moves = _moves(*problem.costs.functions, outputs)
        units, count = moves["unit"], len(moves)
        budget.spend(60_000 + (count + len(limits)) ** 3 / 8 + 40 * count**2)
        if count == 0:
            if problem.route(outputs).balanced:
                best.offer(outputs, *problem.costs.total(outputs))
            return None
        bending = 2 * float(problem.shares @ prices) * losses.B[np.ix_(units, units)] + np.diag(moves["curvature"])
        if not losses.convex or problem.shares @ prices < 0:
            values, vectors = np.linalg.eigh(bending)
            bending = (vectors * np.maximum(values, 0)) @ vectors.T
        scale = float(np.abs(moves["slope"]).max()) or 1.0
        damping = 1e-12 if step < _FREE_STEPS else 1e-4 * 10.0 ** (step - _FREE_STEPS)
        delivery = (network.area_of[units] == areas) - np.outer(problem.shares, losses.incremental(outputs)[units])
        solver = piqp.DenseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
        solver.settings.max_iter = 60
        solver.setup(
            np.asfortranarray(np.pad(bending / scale + damping * np.eye(count), (0, len(limits)))),
            np.pad(moves["slope"] / scale, (0, len(limits))),
            np.asfortranarray(np.hstack([delivery, incidence])),
            -problem.exports(outputs),
            x_l=np.concatenate([moves["lo"], -limits]),
            x_u=np.concatenate([moves["hi"], limits]),
        )
        if solver.solve() not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
            break
        change = np.clip(solver.result.x[:count], moves["lo"], moves["hi"])
        for end in (moves["lo"], moves["hi"]):
            change = np.where(np.abs(change - end) < 1e-8, end, change)
        if not np.isfinite(change).all():
            break
        outputs = outputs + np.bincount(units, change, len(outputs))
        if solver.result.info.status == piqp.PIQP_SOLVED:
            prices = -scale * np.array(solver.result.y)
        if problem.route(outputs).balanced:
            best.offer(outputs, *problem.costs.total(outputs))
            result = outputs, prices
            if np.abs(change).max() < 1e-4:
                break
    return result


@compiled
def _moves(spans: Records, starts: Ints, outputs: Floats) -> Records:
    """How each unit can move smoothly: one move if it is inside a stretch, else one for each side."""
    moves, count = np.empty(2 * len(outputs), _MOVE), 0
    for i in range(len(outputs)):
        index, x, value = lowest_span(spans, starts[i], starts[i + 1], outputs[i])
        first = count
        for side in (1.0, -1.0):
            k = onward_span(spans, starts[i], starts[i + 1], x, value, side) if index >= 0 else -1
            if k < 0:
                continue
            room, slope = smooth_until(spans[k], x, side) - outputs[i], true_slope(spans[k], x, side)
            if count > first:
                kink = moves[first].slope - slope
                rounding = 1e-9 * abs(slope) + 4 * reach(x) * abs(true_curvature(spans[k], x))
                if abs(kink) <= rounding:
                    moves[first].lo = room
                if kink <= rounding:  # at a concave kink, opposite moves would fake a saving
                    continue
            move = moves[count]
            move.unit, move.lo, move.hi, move.slope = i, min(room, 0.0), max(room, 0.0), slope
            move.curvature = max(true_curvature(spans[k], x), 0.0)
            count += 1
    return moves[:count]
