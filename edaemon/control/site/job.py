"""One dispatch of a site: the outputs of what is on load, and the commands to start and stop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.site.case import Case
from edaemon.control.site.charge import soc_change
from edaemon.control.site.commitment import Decision, decide
from edaemon.control.site.sets import Command, Order
from edaemon.control.site.trials import narrowest, tops_of
from edaemon.control.steering import Situation, SteeringResult
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Limit, SiteOutput, UnitOutput
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.readable import PowerUnit
from edaemon.solve import EDGE_MW, Costs, Windows

_FEW_UNITS = 16  # so few, on convex curves, are solved in less time than a hop to a thread would save
_EFFORT = 0.05  # of one dispatch's work budget, for each price of reserve that is tried


@dataclass(frozen=True, slots=True)
class SetOutput(SiteOutput):
    run: bool = False  # the command: true to start or to keep running

    def to_dict(self) -> dict[str, Any]:
        return UnitOutput.to_dict(self) | {"run": self.run}


@dataclass(frozen=True, slots=True)
class SiteResult(SteeringResult):
    decision: Decision | None = None  # if the sets were looked at
    stopped: frozenset[int] = frozenset()  # the sets that carry nothing
    lack_mw: float = 0.0  # of reserve


@dataclass(frozen=True, slots=True)
class SiteJob(DispatchJob):
    case: Case
    is_urgent: bool  # the sets must be looked at, whatever the dispatch shows

    def look_up(self) -> SiteResult | None:
        dispatcher = self.steering.dispatcher
        is_quick = self.steering.convex and not (dispatcher.losses or dispatcher.fleet.areas)
        return self.solve() if is_quick and len(self.positions) <= _FEW_UNITS else None

    def solve(self) -> SiteResult:
        case = self.case
        result = None if self.is_urgent or case.is_due else self._dispatch({})
        if result and not (case.sets and self._is_strained(result)):
            return result
        decision = decide(case)
        orders = decision.orders
        result = self._dispatch(orders) if orders or not result else result
        if result.dispatch.status == "shortfall" or result.lack_mw:
            # The rest have not taken the load over yet, so no set may open its breaker.
            stops = [unit for unit, order in orders.items() if order.command == "stop" and self._is_first_stop(unit)]
            if stops:
                orders = orders | {unit: Order("unload", orders[unit].why) for unit in stops}
                result = self._dispatch(orders)
        return replace(result, decision=decision._replace(orders=orders))

    @property
    def _base_reserve_mw(self) -> float:
        return self.case.reserve.base_mw(self.situation.demand.total_mw, self.case.fixed_reserve_mw)

    def _is_first_stop(self, unit: int) -> bool:
        return self.case.sets[unit].phase in ("running", "unloading") and self.case.sets[unit].command != "stop"

    def _is_strained(self, result: SiteResult) -> bool:
        case, outputs = self.case, list(result.dispatch.units.values())
        is_running_out = any(
            outputs[unit].mw > each.limits_mw(case.bridge_h)[1] + EDGE_MW for unit, each in case.charges.items()
        )
        return (
            result.dispatch.reason is not None
            or is_running_out
            or not case.holds_the_bus(case.sets.keys() - result.stopped)
        )

    def _dispatch(self, orders: Mapping[int, Order]) -> SiteResult:
        case, sets = self.case, self.case.sets
        commands = {unit: orders[unit].command if unit in orders else view.command for unit, view in sets.items()}
        on_load = [unit for unit, view in sets.items() if view.phase in ("running", "unloading")]
        running = frozenset(unit for unit in on_load if commands[unit] == "run")
        unloading = [
            unit for unit in on_load if commands[unit] == "unload" or (unit not in running and sets[unit].is_lingering)
        ]
        stopped = frozenset(sets.keys() - running - {*unloading})
        held = {unit: mw for unit, mw in case.held.items() if unit not in stopped}
        situation = replace(
            self.situation,
            ranges=case.future.ranges(running, stopped, is_convex=True),
            held=held | {unit: sets[unit].least_mw for unit in unloading},
            windows=self.situation.windows and _without(self.situation.windows, stopped),
        )
        result = self.steering.solve(situation)
        outputs = [each.mw for each in result.dispatch.units.values()]
        tops = tops_of(case, stopped, dict.fromkeys(unloading, 0.0))
        held_mw, needed_mw = case.reserve.held_and_needed(outputs, tops, self._base_reserve_mw)
        if case.reserve.can_be_raised and needed_mw - held_mw > BALANCE_TOLERANCE_MW:
            result = self._with_more_reserve(situation, np.array(outputs), tops) or result
            outputs = [each.mw for each in result.dispatch.units.values()]
            held_mw, needed_mw = case.reserve.held_and_needed(outputs, tops, self._base_reserve_mw)
        lack_mw = needed_mw - held_mw if needed_mw - held_mw > BALANCE_TOLERANCE_MW else 0.0
        known_sun = {unit: each.mw for unit, each in self.available.items() if each.is_known}
        dispatch = replace(
            result.dispatch,
            reason=result.dispatch.reason or self._reserve_reason(lack_mw, needed_mw),
            units=self._outputs(result.dispatch.units, commands, stopped),
            start_cost=self._change_cost(orders),
            reserve_mw=held_mw,
            reserve_needed_mw=needed_mw,
            curtailed_mw=sum((max(mw - outputs[unit], 0.0) for unit, mw in known_sun.items()), 0.0),
        )
        notes = (
            f"{sets[unit].name} was told to stop, but is still on load"
            for unit in unloading
            if commands[unit] == "stop"
        )
        return SiteResult(
            dispatch, result.source, result.state, result.extents, (*result.notes, *notes), None, stopped, lack_mw
        )

    def _reserve_reason(self, lack_mw: float, needed_mw: float) -> str | None:
        if not lack_mw:
            return None
        power = PowerUnit.for_fleet(self.fleet)
        return f"{power.measured(lack_mw)} short of the reserve of {power.measured(needed_mw)}"

    def _with_more_reserve(self, situation: Situation, outputs: Floats, tops: list[float]) -> SteeringResult | None:
        """Each output that has to give way for reserve gets that as its limit."""

        def solve(costs: Costs) -> Floats:
            return self.steering.dispatcher.optimise(costs, situation.demand, _EFFORT, situation.places).outputs

        raised = self.case.reserve.raised(
            solve, self.steering.costs_within_reach(situation), outputs, tops, self._base_reserve_mw
        )
        if raised is outputs:
            return None
        assert situation.ranges
        units, lowest = self.fleet.units, situation.ranges.costs.functions.extents()[0]
        caps = {
            unit: (-math.inf, max(mw, float(lowest[unit])))
            for unit, mw in enumerate(raised.tolist())
            if (units[unit].gives_reserve or units[unit].renewable) and unit not in situation.held
        }
        return self.steering.solve(replace(situation, limits=narrowest(situation.limits, caps)))

    def _change_cost(self, orders: Mapping[int, Order]) -> float:
        """Of the starts and stops that these setpoints are the first to order."""
        sets = self.case.sets
        starts = (
            sets[unit].start_cost
            for unit, order in orders.items()
            if order.command == "run" and sets[unit].phase == "stopped"
        )
        stops = (
            sets[unit].stop_cost
            for unit, order in orders.items()
            if order.command == "stop" and self._is_first_stop(unit)
        )
        return sum(starts, 0.0) + sum(stops, 0.0)

    def _outputs(
        self, plain: Mapping[str, UnitOutput], commands: Mapping[int, Command], stopped: frozenset[int]
    ) -> dict[str, UnitOutput]:
        case, outputs, hours = self.case, dict(plain), self.steering.minutes / 60
        for index, view in case.sets.items():
            output, runs = outputs[view.name], commands[index] != "stop"
            limit: Limit | None = "min" if commands[index] != "run" and output.limit == "fixed" else output.limit
            if index in stopped:
                limit = "unavailable" if not self.fleet.units[index].available else "starting" if runs else "off"
            is_on_load = view.phase in ("running", "unloading")
            outputs[view.name] = SetOutput(output.mw, output.fuel, limit, output.ceiling_mw, is_on_load, None, runs)
        for index, (least, most) in case.ranges.items():
            unit, charge = self.fleet.units[index], case.charges.get(index)
            mw, limit = outputs[unit.id].mw, outputs[unit.id].limit
            if not unit.available or least == most:
                limit = "fixed" if unit.available else "unavailable"
            elif limit in ("min", "max", "fixed") and least + EDGE_MW < mw < most - EDGE_MW:
                limit = "soc" if min(abs(mw - each) for each in self.situation.limits[index]) <= EDGE_MW else None
            elif limit in ("min", "max", "fixed"):
                limit = "min" if mw <= least + EDGE_MW else "max"
            soc = charge and min(max(charge.soc + soc_change(charge.battery, mw, hours), 0.0), 1.0)
            outputs[unit.id] = SiteOutput(mw, None, limit, soc=soc)
        if case.grid is not None:
            output = outputs[case.grid]  # the switch margin may keep it from turning round, as if at a zone
            outputs[case.grid] = UnitOutput(output.mw, None, None if output.limit == "zone" else output.limit)
        return outputs


def _without(windows: Windows, units: frozenset[int]) -> Windows:
    """A set that is not on load has no ramp to keep."""
    is_free = np.isin(np.arange(len(windows.los)), list(units))
    unknown = (math.nan, windows.positions), (-math.inf, windows.los), (math.inf, windows.his)
    return Windows(*(np.where(is_free, value, known) for value, known in unknown))
