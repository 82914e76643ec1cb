"""How much each renewable can be counted on for, and the ceiling that it is given.

Below its ceiling, a renewable's reading is what is available. At its ceiling, more may be. Then the ceiling is
raised in growing steps, and never by more than the other units can give way. It returns to the unit's p_max once
the reading has stayed below it for an interval, while the others carry clearly more than their minimums.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from edaemon.control.clock import CLOCKS
from edaemon.control.plant.conditions import Conditions
from edaemon.control.plant.smoothing import smoothed
from edaemon.control.policy import Policy
from edaemon.control.rejection import Rejected
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import UnitLimits
from edaemon.model.ratings import rating_mw
from edaemon.model.times import iso
from edaemon.solve import EDGE_MW, Windows

_FIRST_STEP = 2  # times the tolerance
_SMOOTHING = 0.5  # the weight of each reading; with less, the setpoints would trail a passing cloud
_METER_ERROR = 0.2  # of a reading: room that the others only seem to have, if that meter reads low


@dataclass(slots=True)
class PowerAt:
    mw: float = math.nan
    time: float = -math.inf


@dataclass(slots=True)
class _Source:
    tolerance_mw: float
    step_mw: float
    output: PowerAt = field(default_factory=PowerAt)
    potential: PowerAt = field(default_factory=PowerAt)
    ceiling_mw: float = math.inf  # the last that it was sent
    is_raised: bool = False  # that ceiling was above what it was counted on for
    is_limited: bool = False  # its last reading was at that ceiling
    limited_at: float = -math.inf  # when a ceiling last held it back
    limiting_mw: float = math.inf  # the ceiling at that time
    # Each is infinite while it is not so.
    short_since: float = math.inf  # it gives less than its ceiling and its potential
    over_since: float = math.inf  # it gives more than its ceiling
    unknown_since: float = math.inf


class Availability(NamedTuple):
    mw: float
    is_known: bool  # or else there may be much more
    is_measured: bool = True
    is_reading: bool = False  # of its output, which an old ceiling may be holding down


class Renewables:
    def __init__(self, fleet: Fleet, policy: Policy, conditions: Conditions) -> None:
        self._fleet, self._policy, self._conditions = fleet, policy, conditions
        tolerances = {
            index: policy.follow_tolerance * rating_mw(unit) for index, unit in enumerate(fleet.units) if unit.renewable
        }
        self._sources = {unit: _Source(mw, _FIRST_STEP * mw) for unit, mw in tolerances.items()}

    def note_reading(self, unit: int, mw: float, time: float) -> None:
        if (source := self._sources.get(unit)) is None:
            return
        ceiling, tolerance = source.ceiling_mw, source.tolerance_mw
        source.output = self._smoothed(source.output, mw, time, tolerance)
        may_bind = ceiling < self._conditions.unit(unit).p_max
        source.is_limited = may_bind and mw >= ceiling - tolerance
        if time - source.limited_at >= self._policy.interval_s or (source.is_limited and not source.is_raised):
            source.step_mw = _FIRST_STEP * tolerance
        elif source.is_limited:
            source.step_mw = min(2 * source.step_mw, rating_mw(self._fleet.units[unit]))
        # A unit that climbs after a rising ceiling is never at it, but it does pass where the ceiling was.
        if source.is_limited or (may_bind and mw >= source.limiting_mw - tolerance):
            source.limited_at, source.limiting_mw = time, ceiling
        is_short = mw < min(source.potential.mw, ceiling) - tolerance  # never without a potential, which is NaN
        source.short_since = min(source.short_since, time) if is_short else math.inf
        source.over_since = min(source.over_since, time) if mw > ceiling + tolerance else math.inf

    def note_potential(self, unit: int, mw: float, time: float) -> None:
        """Raises Rejected."""
        source = self._sources[unit]
        if time < source.potential.time - CLOCKS[self._policy.clock].stamp_grace_s:
            raise Rejected("late", f"ts {iso(time)} is before that of the last potential, {iso(source.potential.time)}")
        source.potential = self._smoothed(source.potential, mw, time, source.tolerance_mw)

    def seen(self, unit: int, now: float) -> PowerAt | None:
        """What it has while something else sets its ceiling: its potential, unless its output is clearly more."""
        source = self._sources[unit]
        potential, output = (each if self._is_fresh(each, now) else None for each in (source.potential, source.output))
        if potential and output and output.time >= potential.time and output.mw > potential.mw + source.tolerance_mw:
            return output
        return potential or output

    def replace_potential(self, unit: int, potential: PowerAt) -> None:
        """With one that has already been checked and smoothed."""
        self._sources[unit].potential = potential

    def has_potential(self, unit: int, now: float) -> bool:
        return unit in self._sources and self._is_fresh(self._sources[unit].potential, now)

    def seen_at(self, unit: int) -> float:
        return max(self._sources[unit].output.time, self._sources[unit].potential.time)

    def note_setpoints(self, dispatch: Dispatch) -> None:
        for unit, source in self._sources.items():
            output = dispatch.units[self._fleet.units[unit].id]
            source.ceiling_mw = output.mw if output.ceiling_mw is None else output.ceiling_mw
            source.is_raised = source.ceiling_mw > output.mw

    def resume(self, targets: Floats, time: float) -> None:
        """Another run's ceilings are not known, so each unit is taken to have been curtailed."""
        for unit, source in self._sources.items():
            if not math.isnan(targets[unit]):
                source.ceiling_mw, source.is_raised, source.limited_at = float(targets[unit]), False, time

    def take_over(self, old: "Renewables", indices: Mapping[int, int]) -> None:
        """From before a reload. `indices` leads from each unit's old place to its new one."""
        for before, source in old._sources.items():
            if fresh := self._sources.get(indices.get(before, -1)):
                self._sources[indices[before]] = replace(source, tolerance_mw=fresh.tolerance_mw)

    def available(self, now: float, forecast: UnitLimits) -> dict[int, Availability]:
        """For each that is neither off nor in manual. A measurement comes before the forecast."""
        found = {}
        for unit, source in self._sources.items():
            most = self._conditions.unit(unit).p_max
            stated = forecast[unit][1] if unit in forecast else math.inf
            stated = min(stated, most) if most < self._fleet.units[unit].p_max else stated
            each = self._measured(source, now) or Availability(
                stated if stated < math.inf else 0.0, stated < math.inf, False
            )
            is_unknown = not (each.is_measured or each.is_known) and self._conditions.dispatchable(unit)
            source.unknown_since = min(source.unknown_since, now) if is_unknown else math.inf
            if self._conditions.dispatchable(unit):
                found[unit] = each._replace(mw=min(max(each.mw, 0.0), most))
        return found

    def with_ceilings(
        self,
        dispatch: Dispatch,
        available: Mapping[int, Availability],
        room_mw: float,
        fleet: Fleet,
        windows: Windows | None,
    ) -> Dispatch:
        """`room_mw` is how far the other units can give way, and `fleet` is as it stood for the dispatch."""
        units = dict(dispatch.units)
        for unit, source in self._sources.items():
            limits, each = fleet.units[unit], available.get(unit)
            output = units[limits.id]
            if each is None or (output.mw < each.mw - EDGE_MW and output.limit != "unavailable"):
                ceiling = output.mw
            elif each.is_known and (not each.is_reading or room_mw > _METER_ERROR * each.mw + source.tolerance_mw):
                ceiling = limits.p_max
            else:
                step = (
                    max(source.step_mw, source.ceiling_mw - output.mw, limits.p_min - output.mw)
                    if each.is_measured
                    else math.inf
                )
                ceiling = min(output.mw + min(step, room_mw), limits.p_max)
                room_mw -= max(ceiling - output.mw, 0.0)
            ceiling = min(ceiling, float(windows.his[unit])) if windows else ceiling
            units[limits.id] = replace(output, ceiling_mw=max(ceiling, output.mw))
        return replace(dispatch, units=units)

    def faults(self, now: float) -> dict[object, str]:
        faults: dict[object, str] = {}
        for unit, source in self._sources.items():
            name = self._fleet.units[unit].id
            if now - source.unknown_since >= self._policy.interval_s:
                faults["unknown", name] = (
                    f"nothing says what {name} can give, so it is not counted on; publish its mw or its potential_mw"
                )
            if self._is_fresh(source.output, now) and source.output.time - source.over_since >= self._policy.interval_s:
                faults["over", name] = f"{name} gives more than its ceiling; check that its inverter takes ceiling_mw"
        return faults

    def _measured(self, source: _Source, now: float) -> Availability | None:
        output, potential, interval_s = source.output, source.potential, self._policy.interval_s
        if self._is_fresh(potential, now):
            is_exceeded = output.mw > potential.mw + (0.0 if source.is_limited else source.tolerance_mw)
            is_refuted = is_exceeded or output.time - source.short_since >= interval_s
            if not (is_refuted and self._is_fresh(output, now)):
                return Availability(potential.mw, True)
        if not self._is_fresh(output, now):
            return None
        if source.is_limited:
            return Availability(output.mw + _FIRST_STEP * source.tolerance_mw, False)
        return Availability(output.mw, output.time - source.limited_at >= interval_s, is_reading=True)

    def _smoothed(self, last: PowerAt, mw: float, time: float, tolerance_mw: float) -> PowerAt:
        """A value from an interval ago says nothing of the noise on this one."""
        weight = _SMOOTHING if time - last.time < self._policy.interval_s - 1e-3 else 1.0
        return PowerAt(smoothed(last.mw, mw, weight, tolerance_mw), time)

    def _is_fresh(self, value: PowerAt, now: float) -> bool:
        return now - value.time < self._policy.stale_after_s
