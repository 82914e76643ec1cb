"""Keeps units on their fuel, their side of each zone and their valve point until a change saves enough."""

from typing import NamedTuple

from edaemon.control.steering.situation import Situation
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve import Costs, Dispatcher, Gaps, ModeFinder, Modes, Solution


class Choice(NamedTuple):
    solution: Solution
    modes: Modes | None  # None without a margin
    is_kept: bool = False  # the modes are those from before


class SwitchMargin:
    def __init__(self, dispatcher: Dispatcher, margin: float, effort: float, gaps: Gaps) -> None:
        self._dispatcher, self.margin, self._effort = dispatcher, margin, effort
        self.finder = ModeFinder(dispatcher.formulas, gaps)

    def choose(self, costs: Costs, best: Solution, situation: Situation) -> Choice:
        """The best within the held modes, unless leaving them saves the margin."""
        if not self.margin:
            return Choice(best, None)
        if (held := situation.state.modes) is not None:
            if self.finder.keeps(held, costs.functions, best.outputs):
                return Choice(best, held, is_kept=True)
            confined = Costs(self.finder.confine(held, costs.functions))
            staying = self._dispatcher.optimise(confined, situation.demand, self._effort, situation.places)
            if staying.miss_mw <= best.miss_mw + BALANCE_TOLERANCE_MW and staying.value - best.value < self.margin:
                return Choice(staying._replace(bound=best.bound), held, is_kept=True)
        return Choice(best, self.finder.of(costs.functions, best.outputs))
