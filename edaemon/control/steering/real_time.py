"""One real-time dispatch. Its priorities: equipment limits, the present demand, the plan, then cost.

With a plan, each unit's corridor is where the plan's next period stays within reach. Without one, it is
the convex stretch around the unit's output in the optimum that ignores ramps.
"""

import math
from dataclasses import replace

import numpy as np

from edaemon.control.policy import Policy
from edaemon.control.steering.corridor import (
    RENEWABLE_WEIGHT,
    AllowedOutputs,
    Corridor,
    CorridorSolver,
    Optimum,
    narrowed_extents,
)
from edaemon.control.steering.situation import Situation, SteeringResult, SteeringState
from edaemon.control.steering.switch_margin import SwitchMargin
from edaemon.curves.convexity import all_convex, convex_stretches
from edaemon.curves.piece import Floats, Records
from edaemon.curves.span import true_values
from edaemon.model.dispatch import Dispatch
from edaemon.solve import (
    EDGE_MW,
    Costs,
    Dispatcher,
    Gaps,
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


class Steering:
    """Holds nothing that a dispatch changes, so it can run on any thread."""

    def __init__(self, dispatcher: Dispatcher, policy: Policy) -> None:
        self.dispatcher, self._effort, self.minutes = dispatcher, policy.effort, policy.interval_s / 60
        self.rows: Rows | None = None  # its table, once there is one
        self.needs_table = True  # until building one has been tried
        self._allowed, gaps = dispatcher.ranges.costs.functions, Gaps(dispatcher.ranges.costs.rough)
        self._extents = self._allowed.extents()
        self.convex = all_convex(*self._allowed)
        self._switching = SwitchMargin(dispatcher, 0.0 if self.convex else policy.switch_margin, policy.effort, gaps)
        self._corridors = CorridorSolver(dispatcher, policy, gaps)

    def look_up(self, situation: Situation) -> SteeringResult | None:
        """The table's answer, if nothing stands against it. Takes microseconds."""
        state = situation.state
        if state.crossings or not (dispatch := self._from_table(situation, situation.windows)):
            return None
        if planned := self._planned_corridor(situation):
            outputs = _outputs(dispatch)
            if not planned.holds(outputs) or self._corridors.with_headroom(situation, planned, outputs):
                return None
        if self._switching.margin:
            if state.modes is None:
                state = self.state_after(_outputs(dispatch))
            elif not self._switching.finder.keeps(state.modes, self._allowed, _outputs(dispatch)):
                return None
        return SteeringResult(
            dispatch,
            "table",
            state,
            narrowed_extents(self._extents, situation.windows, situation.overrides, situation.limits),
        )

    def solve(self, situation: Situation) -> SteeringResult:
        planned = self._planned_corridor(situation)
        reach = self._reach(situation, planned)
        if planned or self.convex or reach.windows is None:
            return self._solve_for_this_interval(situation, reach, planned)
        return self._solve_toward_optimum(situation, reach)

    def costs_within_reach(self, situation: Situation) -> Costs:
        return self._reach(situation, self._planned_corridor(situation)).soon.costs

    def state_after(self, outputs: Floats) -> SteeringState:
        """What a dispatch with these outputs would have left. NaN is unknown."""
        if not self._switching.margin:
            return SteeringState()
        return SteeringState(self._switching.finder.of(self._allowed, np.nan_to_num(outputs, nan=1e300)))

    def _solve_for_this_interval(
        self, situation: Situation, reach: AllowedOutputs, planned: Corridor | None
    ) -> SteeringResult:
        """With a plan, or where ramps cannot trap a unit. The switch margin applies to the setpoints themselves."""
        best = self._corridors.solve(situation, reach, planned)
        choice = self._switching.choose(best.costs, best.solution, situation)
        ranges = with_transit(self.dispatcher.formulas, reach.soon, choice.solution.outputs)
        if choice.modes and choice.is_kept:
            # A unit that is held on a fuel must be reported on it, even where another has become cheaper.
            functions = ranges.costs.functions
            confined = self._switching.finder.confine(choice.modes, functions)
            left = np.flatnonzero(true_values(*confined, choice.solution.outputs) == math.inf).tolist()  # across a zone
            ranges = UnitRanges(Costs(confined.replacing({unit: functions.part(unit) for unit in left})), ranges.holds)
        return self._describe(situation, reach, ranges, best._replace(solution=choice.solution), choice.modes)

    def _solve_toward_optimum(self, situation: Situation, reach: AllowedOutputs) -> SteeringResult:
        """With no plan. The switch margin applies to where the units are heading, so none turns back halfway."""
        costs, demand = reach.eventually.costs, situation.demand
        if found := self._from_table(situation, None):
            unramped = Solution(_outputs(found), found.objective, found.lower_bound or 0.0, 0.0, "")
        else:
            unramped = self.dispatcher.optimise(costs, demand, self._effort, situation.places)
        aim = self._switching.choose(costs, unramped, situation)
        corridor = Corridor(aim.solution.outputs, *convex_stretches(*costs.functions, aim.solution.outputs))
        best = self._corridors.solve(situation, reach, corridor)
        ranges = with_transit(self.dispatcher.formulas, reach.soon, best.solution.outputs)
        return self._describe(situation, reach, ranges, best, aim.modes)

    def _describe(
        self, situation: Situation, reach: AllowedOutputs, ranges: UnitRanges, best: Optimum, modes: Modes | None
    ) -> SteeringResult:
        found = best.solution
        dispatch = self.dispatcher.describe(ranges, situation.demand, found.outputs, None, self.minutes, found.obstacle)
        dispatch = replace(dispatch, objective=found.value, lower_bound=min(found.bound, found.value))
        return SteeringResult(
            dispatch, "solve", SteeringState(modes, best.crossings), reach.soon.costs.functions.extents(), best.notes
        )

    def _from_table(self, situation: Situation, windows: Windows | None) -> Dispatch | None:
        """The table knows no narrower limits, so its answer stands only where none of them binds."""
        if self.rows is None or situation.held or situation.steps:
            return None
        found = look_up(self.dispatcher, self.rows, situation.demand.total_mw, windows, self.minutes, situation.places)
        if found and (situation.overrides or situation.limits):
            outputs, (los, his) = _outputs(found), self._extents
            for unit, (lo, hi) in (*situation.overrides.items(), *situation.limits.items()):
                mw = outputs[unit]
                if (lo > los[unit] and mw <= lo + EDGE_MW) or (hi < his[unit] and mw >= hi - EDGE_MW):
                    return None
        return found

    def _planned_corridor(self, situation: Situation) -> Corridor | None:
        if situation.plan_target is None or not self.dispatcher.ramps.any:
            return None
        targets, hours, ramps = situation.plan_target.outputs, situation.plan_target.hours, self.dispatcher.ramps
        los, his = np.full_like(targets, -math.inf), np.full_like(targets, math.inf)
        if hours < math.inf:
            los, his = targets - ramps.up * hours, targets + ramps.down * hours
        # Where there is more sun than was planned, the others leave their corridors before any is curtailed.
        weights = np.ones(len(targets))
        for unit in np.flatnonzero(situation.plan_target.uncurtailed).tolist():
            if unit in situation.limits:
                los[unit], his[unit], weights[unit] = situation.limits[unit][1], math.inf, RENEWABLE_WEIGHT
        return Corridor(targets, los, his, weights)

    def _reach(self, situation: Situation, planned: Corridor | None) -> AllowedOutputs:
        formulas, windows, count = self.dispatcher.formulas, situation.windows, len(self.dispatcher.initial)
        free = limited(formulas, situation.ranges or self.dispatcher.ranges, as_limits(situation.overrides, count))
        free = limited(formulas, free, as_limits(situation.limits, count))
        steps = {
            unit: _with_an_output(free.costs.functions.part(unit), *step) for unit, step in situation.steps.items()
        }
        free = limited(formulas, free, as_limits(steps, count))
        if planned and situation.plan_target:
            # A corridor below a unit's least output is the way down to an outage.
            los = free.costs.functions.extents()[0]
            unloading = situation.plan_target.falling & (planned.his < los - EDGE_MW)
            free = with_transit(formulas, free, np.where(unloading, planned.his, los))
        if situation.held:
            highest = free.costs.functions.extents()[1]
            held = {unit: min(mw, highest[unit]) for unit, mw in situation.held.items()}
            free, windows = held_at(formulas, free, held), windows and windows.narrowed_to(held)
        return AllowedOutputs(free, within(formulas, free, windows) if windows else free, windows)


def _outputs(dispatch: Dispatch) -> Floats:
    return np.array([unit.mw for unit in dispatch.units.values()])


def _with_an_output(spans: Records, lo: float, hi: float) -> tuple[float, float]:
    """The range, widened if need be to the nearest output that is allowed."""
    options = np.clip((lo + hi) / 2, spans["lo"], spans["hi"])
    nearest = float(options[np.argmin(np.abs(options - (lo + hi) / 2))])
    return min(lo, nearest), max(hi, nearest)
