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
from edaemon.solve import Modes, Windows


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


@dataclass(frozen=True, slots=True)
class Situation:
    demand: Demand
    windows: Windows | None
    limits: UnitLimits
    plan_target: PlanTarget | None
    outlook: DemandOutlook | None
    state: SteeringState
    held: Mapping[int, float]  # where units that do not follow are to be dispatched


@dataclass(frozen=True, slots=True)
class SteeringResult:
    dispatch: Dispatch
    source: Source
    state: SteeringState
    notes: tuple[str, ...] = ()
