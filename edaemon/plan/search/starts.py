"""Where a search may begin: outputs that break no limit, and are as near to balanced as comes cheaply."""

import numpy as np

from edaemon.curves.piece import Floats, steepest
from edaemon.curves.span import hinged
from edaemon.plan.convex import scored
from edaemon.plan.horizon import Horizon
from edaemon.plan.search.anneal import is_sound
from edaemon.plan.search.arrays import SearchArrays
from edaemon.solve import Costs, within


def fitted(horizon: Horizon, arrays: SearchArrays, wanted: Floats) -> Floats:
    """The wanted outputs made to fit, with their crossings if those lead properly across."""
    kept = horizon.follow(wanted, keep_crossings=True)
    return kept if is_sound(arrays, kept) else horizon.follow(wanted, keep_crossings=False)


def starts_from(horizon: Horizon, arrays: SearchArrays, guess: Floats) -> list[Floats]:
    """Moving a guess out of the gaps unbalances it, and pair moves cannot always undo that; so try others too."""
    first = fitted(horizon, arrays, guess)
    if not len(horizon.gaps.units) or not scored(horizon, first).miss_mwh:
        return [first]
    return [first, _period_by_period(horizon, guess)]


def _period_by_period(horizon: Horizon, guess: Floats) -> Floats:
    """Each period balanced if it can be from the one before, and then as near to the guess as it can get."""
    dispatcher, outputs = horizon.dispatcher, np.empty_like(guess)
    penalties = np.full(horizon.count, 4 * steepest(dispatcher.ranges.costs.rough.items))
    for t, need in enumerate(horizon.needs):
        functions = within(dispatcher.formulas, horizon.ranges(t), horizon.windows(t, outputs)).costs.functions
        costs = Costs(hinged(functions, guess[t], guess[t], penalties))
        outputs[t] = dispatcher.optimise(costs, need.demand, effort=0.002).outputs
    return horizon.follow(outputs, keep_crossings=False)
