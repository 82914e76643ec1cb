"""Solves a problem, or if its demand cannot be met, the nearest one that can be."""

import math
from dataclasses import replace

import numpy as np

from edaemon.curves.piece import Floats, Ragged, steepest
from edaemon.curves.prices import net_minima
from edaemon.curves.span import straight_lines
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve.network.areas import solve_lossless
from edaemon.solve.network.problem import Problem, imbalance_units
from edaemon.solve.search import Budget, Outcome, Reachable
from edaemon.solve.units import Costs, resting_ranges

# With losses, an imbalance is priced at this many times the steepest slope. That is enough to call on any
# unit, but not to move the whole fleet for the sake of a few kW less loss.
_IMBALANCE_PRICE = 10.0


def solve_closest(problem: Problem, work: float) -> tuple[Outcome, bool | None]:
    """An outcome that always has outputs, and whether its imbalance is proven unavoidable (None: it has none).

    With an imbalance, the bound is for serving what these outputs serve in each area.
    """
    # Branching finds its answer early, and would spend the rest on a slightly better bound.
    branches = problem.losses is not None or not problem.network.radial
    found, proven = _solve(problem, Budget(work / 2 if branches else work), None), None
    if found.outputs is None:
        found, proven = _closest(problem, work / 8), found.bound == math.inf
    if problem.losses and found.outputs is not None:
        _snap(problem, found, found.outputs)
    return found, proven


def _solve(problem: Problem, budget: Budget, feasible: Floats | None) -> Outcome:
    known = Outcome()
    if feasible is not None:
        known.offer(feasible, *problem.costs.total(feasible))
    if problem.losses:
        from edaemon.solve.network.losses import solve_with_losses

        return solve_with_losses(problem, problem.losses, budget, known)
    found = solve_lossless(problem.costs, problem.network, problem.demands, budget)
    if known.outputs is not None:
        found.offer(known.outputs, known.value, known.size)
    return found


def _closest(problem: Problem, work: float) -> Outcome:
    costs, network = problem.costs, problem.network
    los, his = costs.rough.extents()
    for outputs, sign in ((his, -1), (los, 1)):
        if (sign * problem.route(outputs).imbalances >= -1e-9).all():  # nothing else comes as close
            value, size = costs.total(outputs)
            return Outcome(outputs, value, value, size)
    if network.size == 1 and not problem.losses:
        reachable, nearest = Reachable(costs.rough, network.groups(problem.demands, {})), los
        reachable.place(reachable.nearest(float(problem.demands[0])), nearest)
    else:
        ranges = resting_ranges(costs.rough)
        free = Ragged(
            straight_lines(ranges.items[:, 0], ranges.items[:, 1], np.zeros(len(ranges.items))), ranges.starts
        )
        nearest = _elastic(problem, free, 1.0, los, work)[0]
    imbalances = problem.route(nearest).imbalances
    if problem.losses:
        price = _IMBALANCE_PRICE * steepest(costs.rough.items)
        outputs, bound = _elastic(problem, costs.functions, price, nearest, work)
        miss = float(np.abs(problem.route(outputs).imbalances).sum())
        if miss <= np.abs(imbalances).sum() + abs(problem.losses.at(outputs)) + abs(problem.losses.at(nearest)):
            value, size = costs.total(outputs)
            return Outcome(outputs, value, max(bound - price * miss, _floor(costs)), size)
    found = _solve(replace(problem, demands=problem.demands + imbalances), Budget(work), nearest)
    if not math.isfinite(found.bound):  # rounding closed the one way to serve it
        found.bound = _floor(costs)
    return found


def _elastic(problem: Problem, functions: Ragged, price: float, start: Floats, work: float) -> tuple[Floats, float]:
    """Outputs and a bound, with a unit added in each area that makes up any imbalance at this price."""
    network, (los, his) = problem.network, functions.extents()
    most = 2 * float(np.abs(problem.exports(los)).sum() + np.abs(problem.exports(his)).sum() + (his - los).sum()) + 1
    elastic = replace(
        problem,
        costs=Costs(functions.followed_by(imbalance_units(network.size, most, price))),
        network=network.with_a_unit_in_each_area(),
        losses=problem.losses and problem.losses.with_lossless_units(network.size),
    )
    found = _solve(elastic, Budget(work), np.concatenate([start, -problem.route(start).imbalances]))
    return start if found.outputs is None else found.outputs[: len(start)], found.bound


def _floor(costs: Costs) -> float:
    """What the units cost at the very least, whatever they serve."""
    return float(net_minima(*costs.rough, np.zeros(costs.count)).sum())


def _snap(problem: Problem, found: Outcome, outputs: Floats) -> None:
    """Losses are balanced to a tolerance, which can leave a unit a hair short of the limit that holds it."""
    spans, owners, snapped = problem.costs.functions.items, problem.costs.functions.owners(), outputs.copy()
    for ends in (spans["lo"], spans["hi"]):
        close = np.abs(ends - outputs[owners]) < BALANCE_TOLERANCE_MW / 3
        snapped[owners[close]] = ends[close]
    before, after = (np.abs(problem.route(each).imbalances).sum() for each in (outputs, snapped))
    if after < 0.9 * BALANCE_TOLERANCE_MW or before > BALANCE_TOLERANCE_MW:
        found.outputs, (found.value, found.size) = snapped, problem.costs.total(snapped)
