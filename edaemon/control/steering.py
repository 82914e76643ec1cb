"""One real-time dispatch. Its priorities: equipment limits, the present demand, the plan, then cost.

The cheapest dispatch within the ramp windows is a trap: it does not prepare for a steep rise, climb out
of a ripple or cross a wide zone. So each unit gets a corridor, and leaving it costs more than any fuel
saved. With a plan, the corridor is where the plan's next period stays within reach. Without one, it is
the convex stretch around the unit's output in the optimum that ignores ramps.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from edaemon.control.crossings import Crossing, Crossings, Ferry
from edaemon.control.headroom import Prospect, make_room
from edaemon.control.outputs import Source
from edaemon.control.policy import Policy
from edaemon.curves.convexity import all_convex, convex_stretches
from edaemon.curves.piece import Flags, Floats, Ragged, steepest
from edaemon.curves.span import hinged, true_values
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.outlook import UnitLimits
from edaemon.solve import (
    EDGE_MW,
    Costs,
    Dispatcher,
    Gaps,
    ModeFinder,
    Modes,
    Rows,
    Solution,
    UnitRanges,
    Windows,
    as_limits,
    held_at,
    limited,
    look_up,
    with_transit,
    within,
)


@dataclass(frozen=True, slots=True)
class Memory:
    """What one dispatch leaves for the next."""

    arrangement: Modes | None = None
    crossings: Crossings = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Waypoint:
    """The plan's next outputs, due `hours` after these setpoints are."""

    outputs: Floats
    hours: float
    falling: Flags  # which units the plan takes on down from there, or has at zero


@dataclass(frozen=True, slots=True)
class Situation:
    demand: Demand
    windows: Windows | None
    limits: UnitLimits
    waypoint: Waypoint | None
    prospect: Prospect | None
    memory: Memory
    pins: Mapping[int, float]  # where units that do not follow are to be dispatched


@dataclass(frozen=True, slots=True)
class Decision:
    dispatch: Dispatch
    source: Source
    memory: Memory
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class _Corridor:
    targets: Floats
    los: Floats
    his: Floats
    weights: Floats | float = 1.0  # of the toll

    def holds(self, outputs: Floats) -> bool:
        return bool(((outputs >= self.los - EDGE_MW) & (outputs <= self.his + EDGE_MW)).all())

    def pressing(self, outputs: Floats) -> tuple[Floats, Floats]:
        """Where units must get to. One that could jump there at any time must too, once it holds others back."""
        unhurried = np.isinf(self.los) | np.isinf(self.his) if not self.holds(outputs) else False
        return np.where(unhurried, self.targets, self.los), np.where(unhurried, self.targets, self.his)


class Steering:
    """Holds nothing that a dispatch changes, so it can run on any thread."""

    def __init__(self, dispatcher: Dispatcher, policy: Policy) -> None:
        self.dispatcher, self._policy = dispatcher, policy
        self.rows: Rows | None = None  # its table, once there is one
        self.needs_table = True  # until building one has been tried
        self._minutes = policy.interval_s / 60
        curves = dispatcher.ranges.costs.rough
        self.convex = all_convex(*dispatcher.ranges.costs.functions)
        self._margin = 0.0 if self.convex else policy.switch_margin
        self._gaps = Gaps(curves)
        self._arrangements, self._ferry = ModeFinder(dispatcher.formulas, self._gaps), Ferry(dispatcher, self._gaps)
        self._extents = los, his = curves.extents()
        functions = dispatcher.ranges.costs.functions
        self._merit = (true_values(*functions, his) - true_values(*functions, los)) / np.maximum(his - los, EDGE_MW)
        # More than a step between any two units can save for each MW, even one that leaves a jump's cheap side.
        steps = np.concatenate([dispatcher.ramps.up, dispatcher.ramps.down]) * policy.interval_s / 3600
        self._toll = 4 * (steepest(curves.items) + _largest_jump(curves) / steps[steps > 0].min(initial=math.inf))

    def look_up(self, situation: Situation) -> Decision | None:
        """The table's answer, if nothing stands against it. Takes microseconds."""
        if self.rows is None or situation.limits or situation.pins or situation.memory.crossings:
            return None
        dispatch = look_up(self.dispatcher, self.rows, situation.demand.total_mw, situation.windows, self._minutes)
        if dispatch is None:
            return None
        memory, planned = situation.memory, self._planned(situation)
        if planned or self._margin:
            outputs, allowed = _outputs(dispatch), self.dispatcher.ranges.costs.functions
            if planned and (not planned.holds(outputs) or self._with_headroom(situation, planned, outputs)):
                return None
            if self._margin and memory.arrangement is None:
                memory = Memory(self._arrangements.of(allowed, outputs))
            elif (
                self._margin
                and memory.arrangement
                and not self._arrangements.keeps(memory.arrangement, allowed, outputs)
            ):
                return None
        return Decision(dispatch, "table", memory)

    def solve(self, situation: Situation) -> Decision:
        dispatcher, demand, held = self.dispatcher, situation.demand, situation.memory.arrangement
        corridor = self._planned(situation)
        free, windows = self._freedom(situation, corridor)
        reach = within(dispatcher.formulas, free, windows) if windows else free
        if corridor is None and windows and not self.convex:
            # The margin applies to where the units are heading, so that they do not turn back halfway.
            aim, arrangement = self._unless_marginal(free.costs, self._unramped(free, situation), demand, held)
            corridor = _Corridor(aim.outputs, *convex_stretches(*free.costs.functions, aim.outputs))
            _, found, crossings, notes = self._toward(corridor, situation, windows, free, reach)
            confined = None
        else:
            costs, best, crossings, notes = self._toward(corridor, situation, windows, free, reach)
            found, arrangement = self._unless_marginal(costs, best, demand, held)
            confined = held if arrangement is held else None
        reach = with_transit(dispatcher.formulas, reach, found.outputs)
        if confined:
            # A unit that is held on a fuel must be reported on it, even where another has become cheaper.
            reach = UnitRanges(Costs(self._arrangements.confine(confined, reach.costs.functions)), reach.holds)
        dispatch = dispatcher.describe(reach, demand, found.outputs, None, self._minutes, found.obstacle)
        dispatch = replace(dispatch, objective=found.value, lower_bound=min(found.bound, found.value))
        return Decision(dispatch, "solve", Memory(arrangement, crossings), tuple(notes))

    def decide(self, situation: Situation) -> Decision:
        return self.look_up(situation) or self.solve(situation)

    def memory_of(self, outputs: Floats) -> Memory:
        """What a dispatch with these outputs would have left. NaN is unknown."""
        if not self._margin:
            return Memory()
        return Memory(self._arrangements.of(self.dispatcher.ranges.costs.functions, np.nan_to_num(outputs, nan=1e300)))

    def _freedom(self, situation: Situation, corridor: _Corridor | None) -> tuple[UnitRanges, Windows | None]:
        """What the units may do given time, and what they can reach."""
        formulas, windows, count = self.dispatcher.formulas, situation.windows, len(self.dispatcher.initial)
        free = limited(formulas, self.dispatcher.ranges, as_limits(situation.limits, count))
        if corridor and situation.waypoint:
            # A corridor below a unit's least output is the way down to an outage.
            los = free.costs.functions.extents()[0]
            unloading = situation.waypoint.falling & (corridor.his < los - EDGE_MW)
            free = with_transit(formulas, free, np.where(unloading, corridor.his, los))
        if situation.pins:
            highest = free.costs.functions.extents()[1]
            pins = {unit: min(mw, highest[unit]) for unit, mw in situation.pins.items()}
            free, windows = held_at(formulas, free, pins), windows and windows.narrowed_to(pins)
        return free, windows

    def _toward(
        self,
        corridor: _Corridor | None,
        situation: Situation,
        windows: Windows | None,
        free: UnitRanges,
        reach: UnitRanges,
    ) -> tuple[Costs, Solution, Crossings, list[str]]:
        if corridor is None or windows is None:
            return reach.costs, self._optimise(reach.costs, situation.demand), {}, []
        steered = self._steered(situation, windows, free, reach, corridor)
        wider = self._with_headroom(situation, corridor, steered[1].outputs)
        return self._steered(situation, windows, free, reach, wider) if wider else steered

    def _planned(self, situation: Situation) -> _Corridor | None:
        if situation.waypoint is None or not self.dispatcher.ramps.any:
            return None
        targets, hours, ramps = situation.waypoint.outputs, situation.waypoint.hours, self.dispatcher.ramps
        if hours == math.inf:
            return _Corridor(targets, np.full_like(targets, -math.inf), np.full_like(targets, math.inf))
        return _Corridor(targets, targets - ramps.up * hours, targets + ramps.down * hours)

    def _with_headroom(self, situation: Situation, corridor: _Corridor, outputs: Floats) -> _Corridor | None:
        """A corridor that leaves room for the demand to come; None if these outputs already do."""
        prospect, windows = situation.prospect, situation.windows
        room = (
            prospect
            and windows
            and make_room(prospect, outputs, self._extents, self.dispatcher.ramps, windows, self._merit)
        )
        if not room:
            return None
        way, marks = room
        bounded = np.minimum if way > 0 else np.maximum
        weights = np.where(way * marks < way * outputs + EDGE_MW, 3.0, 1.0)
        return _Corridor(corridor.targets, bounded(corridor.los, marks), bounded(corridor.his, marks), weights)

    def _optimise(self, costs: Costs, demand: Demand) -> Solution:
        return self.dispatcher.optimise(costs, demand, self._policy.effort)

    def _unramped(self, free: UnitRanges, situation: Situation) -> Solution:
        found = None
        if self.rows is not None and not situation.limits and not situation.pins:
            found = look_up(self.dispatcher, self.rows, situation.demand.total_mw, None, self._minutes)
        if found is None:
            return self._optimise(free.costs, situation.demand)
        return Solution(_outputs(found), found.objective, found.lower_bound or 0.0, 0.0, "")

    def _unless_marginal(
        self, costs: Costs, best: Solution, demand: Demand, held: Modes | None
    ) -> tuple[Solution, Modes | None]:
        """The best within the held arrangement, unless leaving it saves the margin; and the arrangement after."""
        if not self._margin:
            return best, None
        if held is not None:
            if self._arrangements.keeps(held, costs.functions, best.outputs):
                return best, held
            staying = self._optimise(Costs(self._arrangements.confine(held, costs.functions)), demand)
            if staying.miss_mw <= best.miss_mw + BALANCE_TOLERANCE_MW and staying.value - best.value < self._margin:
                return staying._replace(bound=best.bound), held
        return best, self._arrangements.of(costs.functions, best.outputs)

    def _steered(
        self, situation: Situation, windows: Windows, free: UnitRanges, reach: UnitRanges, corridor: _Corridor
    ) -> tuple[Costs, Solution, Crossings, list[str]]:
        ferry, demand = self._ferry, situation.demand
        crossings = ferry.under_way(situation.memory.crossings, windows, corridor.targets, free)

        def attempt(crossings: Crossings, functions: Ragged = reach.costs.functions) -> tuple[Costs, Solution]:
            los, his, tolls = (
                corridor.los.copy(),
                corridor.his.copy(),
                np.full(len(corridor.los), self._toll) * corridor.weights,
            )
            for unit, crossing in crossings.items():
                if crossing.way > 0:
                    los[unit], his[unit] = max(los[unit], crossing.far), max(his[unit], crossing.far)
                else:
                    los[unit], his[unit] = min(los[unit], crossing.far), min(his[unit], crossing.far)
                tolls[unit] *= 3  # so that other units leave their corridors to make room for it
            costs = Costs(hinged(ferry.opened(functions, free, windows, crossings), los, his, tolls))
            return costs, self._optimise(costs, demand)

        costs, found = attempt(crossings)
        # One set of crossings at a time: a later one would use up the room that these were promised.
        wanted = {} if crossings else ferry.wanted(found.outputs, windows, *corridor.pressing(found.outputs))
        caught = {unit: each for unit, each in ferry.caught(windows, corridor.targets).items() if unit not in crossings}
        wanted = {unit: each for unit, each in (wanted | caught).items() if ferry.is_open(unit, each, free)}
        refused: dict[int, Crossing] = {}
        # Units may offset each other's crossings, so one refusal reopens the others.
        while unfit := [
            unit for unit in wanted if not ferry.can_offset(unit, crossings | wanted, free, windows, demand)
        ][:1]:
            refused[unfit[0]] = wanted.pop(unfit[0])
        if wanted:
            crossings |= wanted
            costs, found = attempt(crossings)
        los, his, pushed = windows.los.copy(), windows.his.copy(), set[int]()
        # A unit may not rest in a gap, so one that has stalled goes on at full ramp whatever the balance.
        while stalled := ferry.stalled(crossings, windows, found.outputs) - pushed:
            pushed |= stalled
            for unit in stalled:
                los[unit] = his[unit] = np.clip(crossings[unit].far, los[unit], his[unit])
            forced = within(self.dispatcher.formulas, free, Windows(windows.positions, los, his)).costs.functions
            costs, found = attempt({unit: each for unit, each in crossings.items() if unit not in pushed}, forced)
        return (
            costs,
            found,
            crossings,
            [ferry.why_not(unit, each) for unit, each in refused.items() if unit not in caught],
        )


def _largest_jump(curves: Ragged) -> float:
    pieces, owners = curves.items, curves.owners()
    widths = pieces["hi"] - pieces["lo"]
    at_ends = pieces["value"] + widths * (pieces["slope"] + widths * pieces["curvature"])
    return float(np.abs(pieces["value"][1:] - at_ends[:-1])[owners[1:] == owners[:-1]].max(initial=0.0))


def _outputs(dispatch: Dispatch) -> Floats:
    return np.array([unit.mw for unit in dispatch.units.values()])
