"""One dispatch, apart from the controller that asked for it."""

from collections.abc import Mapping
from dataclasses import dataclass

from edaemon.control.inputs import AcceptedDemand
from edaemon.control.plant import Availability
from edaemon.control.steering import Situation, Steering, SteeringResult
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet


@dataclass(frozen=True, slots=True)
class DispatchJob:
    """All that one dispatch depends on, so that it can be worked out on a thread."""

    accepted: AcceptedDemand
    ts: float
    fleet: Fleet  # as it stands
    positions: Floats
    available: Mapping[int, Availability]  # of the renewables
    steering: Steering
    situation: Situation
    owed: bool  # to be published even if it changes nothing
    switches: int  # the trips and returns so far

    def look_up(self) -> SteeringResult | None:
        """The result, if it can be had at once."""
        return self.steering.look_up(self.situation)

    def solve(self) -> SteeringResult:
        return self.steering.solve(self.situation)

    def run(self) -> SteeringResult:
        return self.look_up() or self.solve()
