"""From nearly balanced outputs to the balanced local optimum beside them, by Newton steps.

Each step is a small quadratic program in which a unit moves only along the smooth stretch on either
side of it, the losses are linearised in the balance, and their curvature is priced in the objective.
"""

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.solve.network.moves import smooth_moves
from edaemon.solve.network.problem import LossModel, Problem
from edaemon.solve.search import Budget, Outcome

_STEPS = 14
_FREE_STEPS = 7  # after these, steps are damped ever harder, so that the balance converges regardless


def polish(
    problem: Problem, losses: LossModel, outputs: Floats, prices: Floats, best: Outcome, budget: Budget
) -> tuple[Floats, Floats] | None:
    """Offer what is found to `best`; return the last balanced outputs with the areas' prices there."""
    import piqp  # only a fleet with losses waits for it

    network, result = problem.network, None
    areas, limits = np.arange(network.size)[:, None], network.limits[network.ties]
    for step in range(_STEPS):
        moves = smooth_moves(*problem.costs.functions, outputs)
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
            np.asfortranarray(np.hstack([delivery, network.incidence])),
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
