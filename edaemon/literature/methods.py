"""The methods for one demand, by name, and their outputs as results of the usual form."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from edaemon.curves.piece import Floats
from edaemon.literature import all_combinations, composite_cost, ga, lambda_p, lambda_p_table, sequential_matrix
from edaemon.literature.features import Feature, refuse
from edaemon.literature.plant import Plant
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch
from edaemon.solve import Dispatcher, UnitRanges


class Method(NamedTuple):
    solve: Callable[[Plant, Demand, int], Floats]  # the last is the seed
    refuses: Sequence[Feature]
    random: bool = False


METHODS = {
    "all-combinations": Method(all_combinations.solve, all_combinations.REFUSES),
    "lambda-p": Method(lambda_p.solve, lambda_p.REFUSES),
    "lambda-p-table": Method(lambda_p_table.solve, lambda_p_table.REFUSES),
    "ga": Method(ga.solve, ga.REFUSES, random=True),
    "composite-cost": Method(composite_cost.solve, composite_cost.REFUSES),
    "sequential-matrix": Method(sequential_matrix.solve, sequential_matrix.REFUSES),
}


def dispatch_by(name: str, dispatcher: Dispatcher, demand: Demand, minutes: float, seed: int) -> Dispatch:
    """The dispatcher lends its curves and prices the answer; it solves nothing."""
    ranges, plant = _prepared(name, dispatcher, minutes)
    outputs = METHODS[name].solve(plant, demand, seed)
    return dispatcher.describe(ranges, demand, outputs, None, minutes, f"the method {name} came no closer")


@lru_cache(maxsize=8)
def _prepared(name: str, dispatcher: Dispatcher, minutes: float) -> tuple[UnitRanges, Plant]:
    """Kept, because the methods keep their tables and walks by the plant's identity."""
    ranges = dispatcher.ranges_in(dispatcher.initial_windows(minutes))
    plant = Plant.of(dispatcher.fleet, ranges.costs.functions)
    refuse(name, plant, METHODS[name].refuses)
    return ranges, plant
