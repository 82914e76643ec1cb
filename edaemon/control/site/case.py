"""All that a site's dispatch depends on beyond a plain fleet's, as it stands at one moment."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edaemon.control.site.charge import Held
from edaemon.control.site.future import Future
from edaemon.control.site.reserve import ReserveRule
from edaemon.control.site.sets import Command, Phase
from edaemon.model.demand import Demand
from edaemon.model.outlook import UnitLimits


class SetView(NamedTuple):
    """One set, and what may be done with it now."""

    name: str
    phase: Phase
    command: Command
    kind: int  # sets that are alike have the same
    may_start: bool
    may_stop: bool
    must_run: bool
    is_out: bool  # the forecast has an outage for it, now or soon
    is_shown: bool
    has_failed: bool  # to start, so it is not counted on
    is_unsure: bool  # it may still be on load, whatever its meter says
    is_overdue: bool  # it is still told to start, and its time for that has run out
    failed_at: float
    is_last_choice: bool  # it is started only if nothing else will do
    is_suspect: bool  # its last start did not come, so an urgent one does not go to it first
    is_rested: bool  # it has been stopped long enough to be started just to save money
    is_unloaded: bool
    is_lingering: bool  # it was told to stop some time ago, and is still on load
    hours: float
    wait_h: float  # until it could be on load, from its command
    locked_h: float  # from a stop until it could be on load again
    start_cost: float
    stop_cost: float
    least_mw: float


class Moment(NamedTuple):
    """A demand and the weather, which a choice of sets is tried against."""

    demand: Demand
    limits: UnitLimits
    reserve_mw: float  # needed before the renewables' part
    battery_h: float  # how long the batteries must keep their output up


class Moments(NamedTuple):
    needed: Sequence[Moment]  # now, and what the forecast has next
    typical: Moment  # that costs are compared at
    worst: Sequence[Moment]  # that a stop must be safe against
    nearly_worst: Sequence[Moment]  # the same with half the margin, so that noise calls no stop off
    later: Callable[[float], Sequence[Moment]]  # the peaks within so many seconds


@dataclass(frozen=True, slots=True, kw_only=True)
class Case:
    sets: Mapping[int, SetView]
    charges: Mapping[int, Held]
    tops: Sequence[float]  # that each output could rise to for reserve, if it is on load
    ranges: UnitLimits  # the batteries' power limits, with their overrides
    held: Mapping[int, float]  # units that do not follow their setpoints
    grid: str | None  # its id
    reserve: ReserveRule
    fixed_reserve_mw: float | None  # the forecast's, in place of the fleet file's
    future: Future
    money_weight: float  # of starts and stops, in the objective
    bridge_h: float
    is_due: bool  # for a look at whether other sets would be cheaper
    planned: frozenset[int] | None  # the sets that the schedule wants, where it decides
    moments: Callable[[], Moments]  # it reads nothing that changes

    def holds_the_bus(self, running: Container[int]) -> bool:
        """Whether there is anything but renewables. Those follow a voltage, and cannot set one."""
        return any(
            top > 0 and not unit.renewable and (index in running or index not in self.sets)
            for index, (unit, top) in enumerate(zip(self.future.dispatcher.fleet.units, self.tops, strict=True))
        )
