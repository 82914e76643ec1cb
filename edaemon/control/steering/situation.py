"""What steering is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edaemon.control.outputs import Source
from edaemon.control.steering.crossings import Crossings
from edaemon.control.steering.headroom import DemandOutlook
from edaemon.curves.piece import Flags, Floats
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch
from edaemon.model.outlook import UnitLimits
from edaemon.solve import Modes, UnitRanges, Windows


@dataclass(frozen=True, slots=True)
class SteeringState:
    """What one dispatch leaves for the next."""

    modes: Modes | None = None
    crossings: Crossings = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class PlanTarget:
    """The plan's next outputs, due `hours` after these setpoints are."""

    outputs: Floats
    hours: float
    falling: Flags  # which units the plan takes on down from there, or has at zero
    uncurtailed: Flags  # the renewables of which the plan takes all that there is


@dataclass(frozen=True, slots=True, kw_only=True)
class Situation:
    demand: Demand
    windows: Windows | None
    places: Floats  # the last setpoints, whose order like units keep
    state: SteeringState = SteeringState()
    ranges: UnitRanges | None = None  # in place of the dispatcher's own, for a site
    overrides: UnitLimits = field(default_factory=dict)  # those that only narrow a unit's range
    limits: UnitLimits = field(default_factory=dict)  # the forecast's, and what the renewables have
    steps: UnitLimits = field(default_factory=dict)  # for units that are being released
    held: Mapping[int, float] = field(default_factory=dict)  # where units that do not follow are to be dispatched
    plan_target: PlanTarget | None = None
    outlook: DemandOutlook | None = None


@dataclass(frozen=True, slots=True)
class SteeringResult:
    dispatch: Dispatch
    source: Source
    state: SteeringState
    extents: tuple[Floats, Floats]  # the least and the most that each unit could have been given
    notes: tuple[str, ...] = ()
