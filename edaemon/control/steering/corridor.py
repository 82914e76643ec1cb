"""Dispatches toward where the units should be heading.

The cheapest dispatch within the ramp windows does not prepare for a steep rise, climb out of a ripple or
cross a wide zone. So each unit gets a corridor, and leaving it has a penalty above any fuel saved.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edaemon.control.policy import Policy
from edaemon.control.steering.crossings import Crossing, Crossings, ZoneCrossings
from edaemon.control.steering.headroom import limits_for_headroom
from edaemon.control.steering.situation import Situation
from edaemon.curves.piece import Floats, Ragged, steepest
from edaemon.curves.span import hinged, true_values
from edaemon.model.outlook import UnitLimits
from edaemon.solve import EDGE_MW, Costs, Dispatcher, Gaps, Solution, UnitRanges, Windows, as_limits, within

# Times the penalty: for a zone crossing or for headroom, and above both, for curtailing a renewable.
_URGENT_WEIGHT, RENEWABLE_WEIGHT = 3.0, 4.0


@dataclass(frozen=True, slots=True)
class Corridor:
    targets: Floats
    los: Floats
    his: Floats
    weights: Floats | float = 1.0  # of the penalty

    def holds(self, outputs: Floats) -> bool:
        return bool(((outputs >= self.los - EDGE_MW) & (outputs <= self.his + EDGE_MW)).all())

    def required(self, outputs: Floats) -> tuple[Floats, Floats]:
        """Where units must get to. One that could jump there at any time must too, once it holds others back."""
        unlimited = np.isinf(self.los) | np.isinf(self.his) if not self.holds(outputs) else False
        return np.where(unlimited, self.targets, self.los), np.where(unlimited, self.targets, self.his)


class AllowedOutputs(NamedTuple):
    """What the units may do given time, and within their ramp windows."""

    eventually: UnitRanges
    soon: UnitRanges
    windows: Windows | None


class Optimum(NamedTuple):
    costs: Costs  # that were minimised, with any penalties
    solution: Solution
    crossings: Crossings
    notes: tuple[str, ...] = ()


class CorridorSolver:
    def __init__(self, dispatcher: Dispatcher, policy: Policy, gaps: Gaps) -> None:
        self._dispatcher, self._effort, self._zones = dispatcher, policy.effort, ZoneCrossings(dispatcher, gaps)
        curves, functions = dispatcher.ranges.costs.rough, dispatcher.ranges.costs.functions
        self._extents = los, his = curves.extents()
        self._renewables = {index for index, unit in enumerate(dispatcher.fleet.units) if unit.renewable}
        self._merit = (true_values(*functions, his) - true_values(*functions, los)) / np.maximum(his - los, EDGE_MW)
        # More than a step between any two units can save for each MW, even one that leaves a jump's cheap side.
        steps = np.concatenate([dispatcher.ramps.up, dispatcher.ramps.down]) * policy.interval_s / 3600
        self._penalty = 4 * (steepest(curves.items) + _largest_jump(curves) / steps[steps > 0].min(initial=math.inf))

    def solve(self, situation: Situation, reach: AllowedOutputs, corridor: Corridor | None) -> Optimum:
        if corridor is None or reach.windows is None:
            best = self._dispatcher.optimise(reach.soon.costs, situation.demand, self._effort, situation.places)
            return Optimum(reach.soon.costs, best, {})
        found = self._across_zones(situation, reach, reach.windows, corridor)
        wider = self.with_headroom(situation, corridor, found.solution.outputs)
        return self._across_zones(situation, reach, reach.windows, wider) if wider else found

    def with_headroom(self, situation: Situation, corridor: Corridor, outputs: Floats) -> Corridor | None:
        """A corridor that leaves room for the demand to come; None if these outputs already do."""
        outlook, windows, ramps = situation.outlook, situation.windows, self._dispatcher.ramps
        if outlook is None or windows is None:
            return None
        sun = {unit: each for unit, each in situation.limits.items() if unit in self._renewables}
        extents = narrowed_extents(self._extents, None, situation.overrides, sun)
        if (room := limits_for_headroom(outlook, outputs, extents, ramps, windows, self._merit)) is None:
            return None
        way, marks = room
        bounded = np.minimum if way > 0 else np.maximum
        weights = np.where(way * marks < way * outputs + EDGE_MW, _URGENT_WEIGHT, 1.0)
        weights = np.maximum(weights, corridor.weights)
        marks[list(sun)] = way * math.inf  # no sun is spilt to keep ramp in hand
        return Corridor(corridor.targets, bounded(corridor.los, marks), bounded(corridor.his, marks), weights)

    def _across_zones(
        self, situation: Situation, reach: AllowedOutputs, windows: Windows, corridor: Corridor
    ) -> Optimum:
        zones, demand, free = self._zones, situation.demand, reach.eventually
        crossings = zones.under_way(situation.state.crossings, windows, corridor.targets, free)

        def attempt(crossings: Crossings, functions: Ragged = reach.soon.costs.functions) -> tuple[Costs, Solution]:
            los, his = corridor.los.copy(), corridor.his.copy()
            penalties = np.full(len(los), self._penalty) * corridor.weights
            for unit, crossing in crossings.items():
                further = max if crossing.way > 0 else min
                los[unit], his[unit] = further(los[unit], crossing.far), further(his[unit], crossing.far)
                penalties[unit] *= _URGENT_WEIGHT  # so that other units leave their corridors to make room for it
            costs = Costs(hinged(zones.opened(functions, free, windows, crossings), los, his, penalties))
            return costs, self._dispatcher.optimise(costs, demand, self._effort, situation.places)

        costs, found = attempt(crossings)
        # One set of crossings at a time: a later one would use up the room that these were promised.
        wanted = {} if crossings else zones.wanted(found.outputs, windows, *corridor.required(found.outputs))
        inside = {
            unit: each for unit, each in zones.found_inside(windows, corridor.targets).items() if unit not in crossings
        }
        wanted = {unit: each for unit, each in (wanted | inside).items() if zones.is_open(unit, each, free)}
        refused: dict[int, Crossing] = {}
        # Units may offset each other's crossings, so one refusal reopens the others.
        while unfit := [
            unit for unit in wanted if not zones.can_offset(unit, crossings | wanted, free, windows, demand)
        ]:
            refused[unfit[0]] = wanted.pop(unfit[0])
        if wanted:
            crossings |= wanted
            costs, found = attempt(crossings)
        los, his, pushed = windows.los.copy(), windows.his.copy(), set[int]()
        # A unit may not rest in a gap, so one that has stalled goes on at full ramp whatever the balance.
        while stalled := zones.stalled(crossings, windows, found.outputs) - pushed:
            pushed |= stalled
            for unit in stalled:
                los[unit] = his[unit] = np.clip(crossings[unit].far, los[unit], his[unit])
            forced = within(self._dispatcher.formulas, free, Windows(windows.positions, los, his)).costs.functions
            costs, found = attempt({unit: each for unit, each in crossings.items() if unit not in pushed}, forced)
        notes = tuple(zones.why_not(unit, each) for unit, each in refused.items() if unit not in inside)
        return Optimum(costs, found, crossings, notes)


def narrowed_extents(
    extents: tuple[Floats, Floats], windows: Windows | None, *limits: UnitLimits
) -> tuple[Floats, Floats]:
    los, his = (np.clip(each, windows.los, windows.his) for each in extents) if windows else extents
    for each in limits:
        if narrower := as_limits(each, len(los)):
            los, his = np.clip(los, *narrower), np.clip(his, *narrower)
    return los, his


def _largest_jump(curves: Ragged) -> float:
    pieces, owners = curves.items, curves.owners()
    widths = pieces["hi"] - pieces["lo"]
    at_ends = pieces["value"] + widths * (pieces["slope"] + widths * pieces["curvature"])
    return float(np.abs(pieces["value"][1:] - at_ends[:-1])[owners[1:] == owners[:-1]].max(initial=0.0))
