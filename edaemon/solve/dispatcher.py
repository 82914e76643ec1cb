"""A fleet and a goal, prepared once, from which any demand is dispatched."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Floats, Ragged, Records
from edaemon.curves.span import cut
from edaemon.model.demand import Demand
from edaemon.model.dispatch import AreaBalance, Dispatch, Flow, Goal, Status, UnitOutput
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve import explain
from edaemon.solve.budget import DEFAULT_WORK
from edaemon.solve.closest import solve_closest
from edaemon.solve.costs import Costs
from edaemon.solve.formulas import Formulas
from edaemon.solve.freedom import Freedom, full_freedom, within
from edaemon.solve.network import Network
from edaemon.solve.problem import LossModel, Problem, loss_shares
from edaemon.solve.readout import LIMITS, READING, read_outputs
from edaemon.solve.windows import Ramps, Windows


class Solution(NamedTuple):
    outputs: Floats
    value: float
    bound: float
    miss_mw: float  # the imbalances' sizes, added over the areas
    obstacle: str  # why, if the units are not at their limits


class Dispatcher:
    """Holds nothing that a solve changes, so threads may share one."""

    def __init__(self, fleet: Fleet, goal: Goal = "cost", emission_price: float | None = None) -> None:
        self.fleet = fleet
        self.formulas = Formulas(fleet, goal, emission_price)
        self.freedom = full_freedom(self.formulas)
        self.ramps = Ramps(fleet)
        self.network = Network.of(fleet)
        self.losses = LossModel.of(fleet.losses) if fleet.losses else None
        self._ids = [unit.id for unit in fleet.units]
        self.initial = np.array([unit.p_initial for unit in fleet.units], float)
        self._has_emissions = fleet.has_emissions

    def initial_windows(self, minutes: float) -> Windows | None:
        return self.ramps.windows(self.initial, minutes)

    def freedom_in(self, windows: Windows | None) -> Freedom:
        return within(self.formulas, self.freedom, windows) if windows else self.freedom

    def problem(self, costs: Costs, demand: Demand) -> Problem:
        demands = np.array(demand.by_area_mw)
        return Problem(costs, self.network, demands, self.losses, loss_shares(demands))

    def solve(self, demand: Demand, windows: Windows | None, minutes: float, effort: float = 1.0) -> Dispatch:
        freedom = self.freedom_in(windows)
        found = self.optimise(freedom.costs, demand, effort)
        return self.describe(freedom, demand, found.outputs, found.bound, minutes, found.obstacle)

    def optimise(self, costs: Costs, demand: Demand, effort: float) -> Solution:
        problem = self.problem(costs, demand)
        outcome, proven = solve_closest(problem, DEFAULT_WORK * effort)
        assert outcome.outputs is not None
        outputs = outcome.outputs
        if self.formulas.goal == "emission":
            outputs = self._cheapest_among_clean(problem, outputs, outcome.value, effort)
        miss = float(np.abs(problem.route(outputs).leftover).sum()) if proven is not None else 0.0
        return Solution(outputs, outcome.value, outcome.bound, miss, explain.GAP if proven else explain.UNSOLVED)

    def describe(
        self,
        freedom: Freedom,
        demand: Demand,
        outputs: Floats,
        bound: float | None,
        minutes: float,
        obstacle: str,
    ) -> Dispatch:
        """The dispatch with these outputs, priced on the true curves."""
        formulas, readings = self.formulas, np.empty(len(outputs), READING)
        totals = read_outputs(
            *freedom.costs.functions, freedom.holds, formulas.cost, formulas.emission, outputs, readings
        )
        coupled = self.losses is not None or bool(self.fleet.areas)
        if not coupled and abs(outputs.sum() - demand.total_mw) <= BALANCE_TOLERANCE_MW:
            return self.balanced(demand.total_mw, minutes, readings, totals, bound)
        objective, cost, emission, _ = totals
        outputs = np.ascontiguousarray(readings["mw"])
        problem = self.problem(freedom.costs, demand)
        routing, loss = problem.route(outputs), self.losses.at(outputs) if self.losses else 0.0
        prices = explain.area_prices(problem, readings, routing)
        met = np.abs(routing.leftover).sum() <= BALANCE_TOLERANCE_MW
        short = routing.leftover.min() < -BALANCE_TOLERANCE_MW / (2 * self.network.size)
        status: Status = "ok" if met else "shortfall" if short else "surplus"
        index = {area.id: k for k, area in enumerate(self.fleet.areas)}
        return Dispatch(
            status=status,
            reason=None if met else explain.reason(self.fleet, problem, readings, routing, minutes, obstacle),
            minutes=minutes,
            demand_mw=demand.total_mw,
            imbalance_mw=0.0 if met else math.fsum(outputs) - loss - demand.total_mw,
            loss_mw=loss,
            cost_per_hour=cost,
            emission_per_hour=emission if self._has_emissions else None,
            marginal_price=float(problem.shares @ prices),
            objective=objective,
            lower_bound=None if bound is None else min(bound, objective),
            units=self._units(readings),
            areas={
                name: AreaBalance(
                    demand.by_area_mw[k],
                    float(prices[k]),
                    0.0 if met else round(float(routing.leftover[k]), 9) + 0.0,
                )
                for name, k in index.items()
            },
            flows=tuple(
                Flow(
                    tie.from_area,
                    tie.to_area,
                    float(routing.flows[index[tie.from_area], index[tie.to_area]]) + 0.0,
                )
                for tie in self.fleet.ties
            ),
        )

    def balanced(
        self,
        demand_mw: float,
        minutes: float,
        readings: Records,
        totals: tuple[float, float, float, float],
        bound: float | None,
    ) -> Dispatch:
        """The common case, kept short: one area, no losses, and the demand met."""
        objective, cost, emission, price = totals
        return Dispatch(
            *(
                "ok",
                None,
                minutes,
                demand_mw,
                0.0,
                0.0,
                cost,
                emission if self._has_emissions else None,
                price,
            ),
            *(objective, None if bound is None else min(bound, objective), self._units(readings), {}, ()),
        )

    def _units(self, readings: Records) -> dict[str, UnitOutput]:
        fuels = self.formulas.fuels
        return {
            name: UnitOutput(mw, fuels[part], LIMITS[limit])
            for name, (mw, part, limit, _, _) in zip(self._ids, readings.tolist(), strict=True)
        }

    def _cheapest_among_clean(self, problem: Problem, outputs: Floats, value: float, effort: float) -> Floats:
        """Least emission says nothing about how units that emit nothing share their part. Cost does."""
        clean = np.array([not any(segment.emission for segment in unit.segments) for unit in self.fleet.units])
        if clean.sum() < 2 or not problem.route(outputs).balanced:
            return outputs
        held = cut(problem.costs.functions, np.where(clean, -np.inf, outputs), np.where(clean, np.inf, outputs))
        priced = self.formulas.cost[held.items["label"]]
        priced["lo"], priced["hi"] = held.items["lo"], held.items["hi"]
        by_cost = replace(problem, costs=Costs(Ragged(priced, held.starts)))
        cheaper = solve_closest(by_cost, DEFAULT_WORK * effort / 4)[0].outputs
        if cheaper is None or not problem.route(cheaper).balanced:
            return outputs
        return cheaper if problem.costs.total(cheaper)[0] <= value + 1e-9 * abs(value) else outputs
