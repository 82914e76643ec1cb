"""Solves a problem, or if its demand cannot be met, the nearest one that can be."""

import math
from dataclasses import replace

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.prices import net_minima
from edaemon.curves.span import straight_lines
from edaemon.solve.areas import solve_lossless
from edaemon.solve.budget import Budget, Outcome
from edaemon.solve.costs import Costs
from edaemon.solve.problem import Problem
from edaemon.solve.reachable import Reachable, resting_ranges


def solve_closest(problem: Problem, work: float) -> tuple[Outcome, bool | None]:
    """An outcome that always has outputs, and whether its imbalance is proven unavoidable (None: it has none).

    With an imbalance, the bound is for serving what these outputs serve in each area.
    """
    # Branching finds its answer early, and would spend the rest on a slightly better bound.
    branches = problem.losses is not None or not problem.network.radial
    met = _solve(problem, Budget(work / 2 if branches else work), Outcome())
    if met.outputs is not None:
        return met, None
    served, start = _nearest(problem, Budget(work / 8))
    known = Outcome()
    known.offer(start, *problem.costs.total(start))
    found = _solve(replace(problem, demands=served), Budget(work / 8), known)
    if not math.isfinite(found.bound):  # rounding closed the one way to serve it; any price still gives a floor
        found.bound = _cheapest_regardless(problem.costs)
    return found, met.bound == math.inf


def _solve(problem: Problem, budget: Budget, known: Outcome) -> Outcome:
    if problem.losses:
        from edaemon.solve.losses import solve_with_losses  # its QP solver is slow to import

        return solve_with_losses(problem, problem.losses, budget, known)
    found = solve_lossless(problem.costs, problem.network, problem.demands, budget)
    if known.outputs is not None:
        found.offer(known.outputs, known.value, known.size)
    return found


def _nearest(problem: Problem, budget: Budget) -> tuple[Floats, Floats]:
    """The servable demands with the least imbalance summed over the areas, and outputs that serve them."""
    curves, network, count = problem.costs.rough, problem.network, problem.costs.count
    los, his = curves.extents()
    if network.size == 1 and not problem.losses:
        reachable = Reachable(curves, network.groups(problem.demands, {}))
        total = reachable.nearest(float(problem.demands[0]))
        reachable.place(total, los)
        return np.array([total]), los
    for outputs, sign in ((his, -1), (los, 1)):
        leftover = problem.route(outputs).leftover
        if (sign * leftover >= -1e-9).all():  # all that is made is used, or all that is used is forced
            return problem.demands + leftover, outputs
    # Every allowed output is free, and each area gets a unit that makes up any imbalance at a price of one.
    ranges = resting_ranges(curves)
    free = Ragged(straight_lines(ranges.items[:, 0], ranges.items[:, 1], np.zeros(len(ranges.items))), ranges.starts)
    most = 2 * float(np.abs(problem.exports(los)).sum() + np.abs(problem.exports(his)).sum() + (his - los).sum()) + 1
    either_way = straight_lines(np.array([-most, 0]), np.array([0, most]), np.array([-1.0, 1.0]))
    elastic = replace(
        problem,
        costs=Costs(free.followed_by(Ragged.of([either_way] * network.size))),
        network=network.with_a_unit_in_each_area(),
        losses=problem.losses and problem.losses.with_lossless_units(network.size),
    )
    known = Outcome()
    fallback = np.concatenate([los, -problem.route(los).leftover])
    known.offer(fallback, *elastic.costs.total(fallback))
    found = _solve(elastic, budget, known).outputs
    outputs = (fallback if found is None else found)[:count]
    return problem.demands + problem.route(outputs).leftover, outputs


def _cheapest_regardless(costs: Costs) -> float:
    return float(net_minima(*costs.rough, np.zeros(costs.count)).sum())
