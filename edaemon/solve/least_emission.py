"""Under the goal of least emission, chooses by cost among the units that emit nothing."""

from dataclasses import replace

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import cut
from edaemon.solve.network import Problem, solve_closest
from edaemon.solve.search import DEFAULT_WORK
from edaemon.solve.units import Costs, Formulas


def cheapest_among_clean(formulas: Formulas, problem: Problem, outputs: Floats, value: float, effort: float) -> Floats:
    """Least emission says nothing about how units that emit nothing share their part. Cost does."""
    clean = np.array([not any(segment.emission for segment in unit.segments) for unit in formulas.fleet.units])
    if clean.sum() < 2 or not problem.route(outputs).balanced:
        return outputs
    held = cut(problem.costs.functions, np.where(clean, -np.inf, outputs), np.where(clean, np.inf, outputs))
    priced = formulas.cost[held.items["label"]]
    priced["lo"], priced["hi"] = held.items["lo"], held.items["hi"]
    by_cost = replace(problem, costs=Costs(Ragged(priced, held.starts)))
    cheaper = solve_closest(by_cost, DEFAULT_WORK * effort / 4)[0].outputs
    if cheaper is None or not problem.route(cheaper).balanced:
        return outputs
    return cheaper if problem.costs.total(cheaper)[0] <= value + 1e-9 * abs(value) else outputs
