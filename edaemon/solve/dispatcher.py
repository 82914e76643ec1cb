"""A fleet and a goal, prepared once, from which any demand is dispatched."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Records
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch, Goal, UnitOutput
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve.equal_cost import EqualCost
from edaemon.solve.least_emission import cheapest_among_clean
from edaemon.solve.network import LossModel, Network, Problem, loss_shares, solve_closest
from edaemon.solve.readout import (
    IN_A_GAP,
    READOUT,
    UNSOLVED,
    area_balances,
    area_prices,
    read_outputs,
    tie_flows,
    unmet_reason,
    unmet_status,
)
from edaemon.solve.search import DEFAULT_WORK
from edaemon.solve.units import (
    EDGE_MW,
    LIMITS,
    UNAVAILABLE,
    Costs,
    Formulas,
    Ramps,
    UnitRanges,
    Windows,
    full_ranges,
    within,
)


class Solution(NamedTuple):
    outputs: Floats
    value: float
    bound: float
    miss_mw: float  # the imbalances' sizes, added over the areas
    obstacle: str  # why, if the units are not at their limits


class Dispatcher:
    """Holds nothing that a solve changes, so threads may share one."""

    def __init__(self, fleet: Fleet, goal: Goal = "cost", emission_price: float | None = None) -> None:
        fleet.refuse_site_features("a dispatch of units alone")
        self.fleet = fleet
        self.formulas = Formulas(fleet, goal, emission_price)
        self.ranges = full_ranges(self.formulas)
        self.ramps = Ramps(fleet)
        self.network = Network.of(fleet)
        self.losses = LossModel.of(fleet.losses) if fleet.losses else None
        self.equal_cost = EqualCost(self.formulas, self.network)
        self._renewables = [index for index, unit in enumerate(fleet.units) if unit.renewable]
        self._ids = [unit.id for unit in fleet.units]
        self.initial = np.array([unit.p_initial for unit in fleet.units], float)
        self._has_emissions = fleet.has_emissions

    def initial_windows(self, minutes: float) -> Windows | None:
        return self.ramps.windows(self.initial, minutes)

    def ranges_in(self, windows: Windows | None) -> UnitRanges:
        return within(self.formulas, self.ranges, windows) if windows else self.ranges

    def problem(self, costs: Costs, demand: Demand) -> Problem:
        demands = np.array(demand.by_area_mw)
        return Problem(costs, self.network, demands, self.losses, loss_shares(demands))

    def solve(self, demand: Demand, windows: Windows | None, minutes: float, effort: float = 1.0) -> Dispatch:
        ranges = self.ranges_in(windows)
        found = self.optimise(ranges.costs, demand, effort, windows.positions if windows else None)
        return self.describe(ranges, demand, found.outputs, found.bound, minutes, found.obstacle)

    def optimise(self, costs: Costs, demand: Demand, effort: float, places: Floats | None = None) -> Solution:
        """Like units keep the order that they have in `places`, by default that of their `p_initial`."""
        problem = self.problem(costs, demand)
        outcome, proven = solve_closest(problem, DEFAULT_WORK * effort)
        assert outcome.outputs is not None
        outputs = outcome.outputs
        if self.formulas.goal == "emission":
            outputs = cheapest_among_clean(self.formulas, problem, outputs, outcome.value, effort)
        outputs = self.equal_cost.settled(problem, outputs, self.initial if places is None else places)
        miss = float(np.abs(problem.route(outputs).imbalances).sum()) if proven is not None else 0.0
        return Solution(outputs, outcome.value, outcome.bound, miss, IN_A_GAP if proven else UNSOLVED)

    def describe(
        self, ranges: UnitRanges, demand: Demand, outputs: Floats, bound: float | None, minutes: float, obstacle: str
    ) -> Dispatch:
        """The dispatch with these outputs, priced on the true curves."""
        formulas, readout = self.formulas, np.empty(len(outputs), READOUT)
        totals = read_outputs(*ranges.costs.functions, ranges.holds, formulas.cost, formulas.emission, outputs, readout)
        coupled = self.losses is not None or bool(self.fleet.areas)
        if not coupled and abs(outputs.sum() - demand.total_mw) <= BALANCE_TOLERANCE_MW:
            return self.balanced(demand.total_mw, minutes, readout, ranges.holds, totals, bound)
        objective, cost, emission, _ = totals
        outputs = np.ascontiguousarray(readout["mw"])
        problem = self.problem(ranges.costs, demand)
        routing, loss = problem.route(outputs), self.losses.at(outputs) if self.losses else 0.0
        prices = area_prices(problem, readout, routing)
        met = np.abs(routing.imbalances).sum() <= BALANCE_TOLERANCE_MW
        imbalances = [0.0 if met else round(mw, 9) + 0.0 for mw in routing.imbalances.tolist()]
        return Dispatch(
            status="ok" if met else unmet_status(routing.imbalances),
            reason=None if met else unmet_reason(self.fleet, problem, readout, routing, minutes, obstacle),
            minutes=minutes,
            demand_mw=demand.total_mw,
            imbalance_mw=0.0 if met else math.fsum(outputs) - loss - demand.total_mw,
            loss_mw=loss,
            cost_per_hour=cost,
            emission_per_hour=emission if self._has_emissions else None,
            marginal_price=float(problem.shares @ prices),
            objective=objective,
            lower_bound=None if bound is None else min(bound, objective),
            units=self._units(readout, ranges.holds),
            areas=area_balances(self.fleet, demand.by_area_mw, prices, imbalances),
            flows=tie_flows(self.fleet, routing),
        )

    def balanced(
        self,
        demand_mw: float,
        minutes: float,
        readout: Records,
        holds: Records,
        totals: tuple[float, float, float, float],
        bound: float | None,
    ) -> Dispatch:
        """The common case, kept short: one area, no losses, and the demand met."""
        objective, cost, emission, price = totals
        emitted, bound = emission if self._has_emissions else None, None if bound is None else min(bound, objective)
        units = self._units(readout, holds)
        return Dispatch("ok", None, minutes, demand_mw, 0.0, 0.0, cost, emitted, price, objective, bound, units, {}, ())

    def _units(self, readout: Records, holds: Records) -> dict[str, UnitOutput]:
        fuels = self.formulas.fuels
        units = {
            name: UnitOutput(mw, fuels[part], LIMITS[limit])
            for name, (mw, part, limit, _, _) in zip(self._ids, readout.tolist(), strict=True)
        }
        for index in self._renewables:
            unit, mw = self.fleet.units[index], float(readout["mw"][index])
            is_curtailed = not unit.available or (
                holds["mark"][index] != UNAVAILABLE and mw < holds["highest"][index] - EDGE_MW
            )
            units[unit.id] = replace(units[unit.id], ceiling_mw=mw if is_curtailed else max(unit.p_max, mw))
        return units
