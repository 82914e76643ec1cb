"""The units' states and the fuel prices in force, and the fleet that they make of the fleet file's."""

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from edaemon.control.clock import CLOCKS
from edaemon.control.inputs import UnitState
from edaemon.control.plant.overrides import overridden
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import UnitLimits
from edaemon.model.times import iso
from edaemon.solve import Formulas

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Reported(Generic[Value]):
    value: Value
    ts: float | None  # the publisher's
    heard: float
    retained: bool = False


class Conditions:
    """A report holds until another replaces it, however old it is."""

    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self._filed, self._policy = fleet, policy
        self.states: dict[int, Reported[UnitState]] = {}
        self.closed: set[int] = set()  # units whose mapped breaker last said that it is closed
        self.prices: dict[str, Reported[float]] = {}
        self.available = np.array([unit.available for unit in fleet.units])
        self.connected = self.available.copy()  # available, and on load if it is a set
        self._off_load: set[int] = set()
        self.reports = 0  # grows with each one accepted
        self.switches = 0  # and this with each trip, return, start or stop
        self.limits: dict[int, tuple[float, float]] = {}  # of the units whose overrides only narrow their range
        self._units, self._unnarrowed_units = list(fleet.units), list(fleet.units)
        self._fleet: Fleet | None = fleet
        self._unnarrowed: Fleet | None = fleet

    @property
    def fleet(self) -> Fleet:
        """The same object until something changes, and the fleet file's own while nothing differs from it."""
        self._fleet = self._fleet or self._fleet_of(self._units)
        return self._fleet

    @property
    def unnarrowed_fleet(self) -> Fleet:
        """The same without `limits`, so that a limit which moves every second needs no new table."""
        self._unnarrowed = self._unnarrowed or self._fleet_of(self._unnarrowed_units)
        return self._unnarrowed

    def _fleet_of(self, units: list[Unit]) -> Fleet:
        prices = {**self._filed.fuel_prices, **{fuel: each.value for fuel, each in self.prices.items()}}
        fleet = replace(self._filed, units=tuple(units), fuel_prices=prices)
        return self._filed if fleet == self._filed else fleet

    def unit(self, index: int) -> Unit:
        return self._units[index]

    def connected_unit(self, index: int) -> Unit:
        """A set that is not on load is as good as unavailable to whatever watches the outputs."""
        unit = self._units[index]
        return replace(unit, available=False) if index in self._off_load else unit

    def set_on_load(self, index: int, *, is_on_load: bool) -> bool:
        """Whether that is a change."""
        if changed := is_on_load == (index in self._off_load):
            self._off_load ^= {index}
            self.connected[index], self.switches = is_on_load and self.available[index], self.switches + 1
        return changed

    def must_run(self, index: int) -> bool:
        return index in self.states and bool(self.states[index].value.must_run)

    def set_state(self, index: int, report: Reported[UnitState]) -> bool:
        """Whether the unit has changed. Raises Rejected, having changed nothing; and so does `set_prices`."""
        report = self._in_order(self.states.get(index), report)
        unit = overridden(self._filed.units[index], report.value)
        if changed := unit != self._units[index]:
            self._check_goal(unit)
            self.switches += unit.available != self._units[index].available
            self._units[index], self.available[index], self._fleet = unit, unit.available, None
            self.connected[index] = unit.available and index not in self._off_load
            self._part_limits(index, unit, report.value)
        self.states[index], self.reports = report, self.reports + 1
        return changed

    def note_breaker(self, index: int, *, is_closed: bool) -> None:
        (self.closed.add if is_closed else self.closed.discard)(index)

    def set_prices(self, reports: dict[str, Reported[float]]) -> bool:
        """Fuels that are not named keep their price."""
        repeated = all(_repeats(self.prices.get(fuel), each) for fuel, each in reports.items())
        reports = {
            fuel: self._in_order(self.prices.get(fuel), each, may_repeat=not repeated) for fuel, each in reports.items()
        }
        if changed := any(each.value != self.price(fuel) for fuel, each in reports.items()):
            self._fleet = self._unnarrowed = None
        self.prices, self.reports = self.prices | reports, self.reports + 1
        return changed

    def price(self, fuel: str) -> float:
        return self.prices[fuel].value if fuel in self.prices else self._filed.fuel_prices[fuel]

    def binding(self, limits: UnitLimits) -> UnitLimits:
        """A forecast's limits, less those on units that are off or in manual."""
        return {unit: each for unit, each in limits.items() if self.dispatchable(unit)} if limits else limits

    def dispatchable(self, index: int) -> bool:
        report = self.states.get(index)
        return self._units[index].available and (report is None or report.value.fixed_mw is None)

    def _part_limits(self, index: int, unit: Unit, state: UnitState) -> None:
        whole = replace(self._filed.units[index], available=unit.available)
        is_range = state.fixed_mw is None and (unit.p_min < unit.p_max or unit.renewable) and unit.available
        same_curves = (unit.segments, unit.prohibited_zones) == (whole.segments, whole.prohibited_zones)
        self.limits = {other: each for other, each in self.limits.items() if other != index}
        if unit != whole and is_range and same_curves and unit.p_min >= whole.p_min:
            self.limits[index], unit = (unit.p_min, unit.p_max), whole
        if unit != self._unnarrowed_units[index]:
            self._unnarrowed_units[index], self._unnarrowed = unit, None

    def _in_order(
        self, held: Reported[Value] | None, new: Reported[Value], *, may_repeat: bool = False
    ) -> Reported[Value]:
        """The report to hold next. One with no ts counts from just after the last, which is late from then on."""
        if held is None or CLOCKS[self._policy.clock].was_set_back(new.heard, held.ts or 0.0):
            return new
        if new.retained and new.value == held.value and (new.ts or 0.0) <= (held.ts or 0.0):
            return held
        if new.ts is None:
            return new if held.ts is None else replace(new, ts=held.ts + 1e-6)
        if held.ts is not None and new.ts < held.ts:
            raise Rejected("late", f"ts {iso(new.ts)} is before that of the one in force, {iso(held.ts)}")
        if _repeats(held, new) and not may_repeat:
            raise Rejected("duplicate", f"the message of {iso(new.ts)} has already been accepted")
        return new

    def _check_goal(self, unit: Unit) -> None:
        """A goal that weighs emission asks more of a unit's curves than the fleet file's reader does."""
        if self._policy.goal != "cost" and any(segment.emission for segment in unit.segments):
            try:
                Formulas(replace(self.fleet, units=(unit,)), self._policy.goal, self._policy.emission_price)
            except InputError as error:
                raise Rejected("out_of_range", str(error)) from None


def _repeats(held: Reported[Value] | None, new: Reported[Value]) -> bool:
    return held is not None and new.ts is not None and (new.ts, new.value) == (held.ts, held.value)
