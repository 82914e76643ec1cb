"""Generators that ramp toward their setpoints no faster than they can."""

from collections.abc import Mapping, Sequence

from edaemon.model.fleet import Fleet


class Plant:
    """A unit with no position starts at its first setpoint."""

    def __init__(self, fleet: Fleet, positions: Sequence[float | None]) -> None:
        self._units = fleet.units
        self.outputs = {
            unit.id: mw for unit, mw in zip(fleet.units, positions, strict=True) if unit.available and mw is not None
        }

    def follow(self, setpoints: Mapping[str, float], minutes: float) -> None:
        for unit in self._units:
            target = setpoints[unit.id]
            now = self.outputs.get(unit.id, target)
            rate = unit.ramp_up if target > now else unit.ramp_down
            most = abs(target - now) if rate is None else rate * minutes / 60
            self.outputs[unit.id] = min(max(target, now - most), now + most)
