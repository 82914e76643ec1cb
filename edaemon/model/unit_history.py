"""The checker's record of one unit through time: its starts and stops, and how high it could have gone."""

import math
from collections.abc import Iterator

from edaemon.model.fleet import Unit
from edaemon.model.pricing import is_out, is_running, unit_tolerance_mw
from edaemon.model.readable import PowerUnit, duration
from edaemon.model.result_shape import Json
from edaemon.model.site import TIME_TOLERANCE_H, Commitment


class UnitHistory:
    """The state before a period. A unit with no commitment stops only for an outage, and starts again for free."""

    def __init__(self, unit: Unit, position: float | None) -> None:
        self.unit, self.rules = unit, unit.commitment or Commitment()
        self.running, self.since_h, self.mw = self.rules.running, self.rules.since_h, position
        self.wait_h = 0.0 if self.running else self.rules.start_time_h  # until it can first be on load

    def advance(self, entry: Json, hours: float) -> None:
        running = is_running(self.unit, entry)
        self.since_h = hours + (self.since_h if running == self.running else 0.0)
        self.running, self.mw, self.wait_h = running, entry["mw"], self.wait_h - hours

    def ramp_origin_mw(self, entry: Json) -> float | None:
        """A start ramps from `p_min`. After an outage, a unit with no commitment may instead climb there in transit."""
        climbs = self.unit.commitment is None and entry.get("limit") == "transit"
        return self.mw if self.running or climbs else self.unit.p_min

    def starts(self, entry: Json) -> bool:
        return self.unit.commitment is not None and not self.running and is_running(self.unit, entry)

    def change_cost(self, entry: Json) -> float:
        if self.starts(entry):
            due = [cost for off_h, cost in self.rules.start_costs if self._has_lasted(off_h)]
            return due[-1] if due else self.rules.start_costs[0][1]
        return self.rules.stop_cost if self.running and not is_running(self.unit, entry) else 0.0

    def faults(self, entry: Json, hours: float, power: PowerUnit) -> Iterator[str]:
        rules, tolerance, precise = self.rules, unit_tolerance_mw(self.unit), power.precise
        if self.starts(entry):
            if not self._has_lasted(rules.min_down_h):
                yield f"starts after {_hours(self.since_h)} off, but its min_down is {_hours(rules.min_down_h)}"
            if hours < self.wait_h - TIME_TOLERANCE_H:
                yield f"runs before its start_time of {_hours(rules.start_time_h)} has passed"
            if entry["mw"] > rules.start_mw + tolerance:
                yield f"starts at {precise(entry['mw'])}, above its start_mw of {precise(rules.start_mw)}"
        elif self.running and self._stops_by_choice(entry):
            if not self._has_lasted(rules.min_up_h):
                yield f"stops after running for {_hours(self.since_h)}, but its min_up is {_hours(rules.min_up_h)}"
            most = min(rules.stop_mw, self.unit.p_min + _ramp_mw(self.unit.ramp_down, hours))
            if self.mw is not None and self.mw > most + tolerance:
                yield f"stops from {precise(self.mw)}, but its stop_mw and ramp allow at most {precise(most)}"

    def reserve_mw(
        self, entry: Json, next_entry: Json | None, hours: float, p_max: float, within_h: float | None
    ) -> float:
        """`p_max` is the period's own, if it has one."""
        unit, origin = self.unit, self.ramp_origin_mw(entry)
        if not (unit.gives_reserve and is_running(unit, entry)):
            return 0.0
        tops = [unit.p_max, p_max]
        if within_h is not None:
            tops.append(entry["mw"] + _ramp_mw(unit.ramp_up, within_h))
        else:
            if origin is not None:
                tops.append(origin + _ramp_mw(unit.ramp_up, hours))
            if not self.running:
                tops.append(self.rules.start_mw)
            if next_entry is not None and not is_running(unit, next_entry):
                tops.append(self.rules.stop_mw)
        return max(min(tops) - float(entry["mw"]), 0.0)

    def _has_lasted(self, hours: float) -> bool:
        return self.since_h >= hours - TIME_TOLERANCE_H

    def _stops_by_choice(self, entry: Json) -> bool:
        return not is_running(self.unit, entry) and not is_out(self.unit, entry)


def _hours(hours: float) -> str:
    return duration(3600 * hours)


def _ramp_mw(rate: float | None, hours: float) -> float:
    return math.inf if rate is None else rate * hours
