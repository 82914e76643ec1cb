"""Generators that ramp toward their setpoints no faster than they can."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edaemon.control import UnitState
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import Need
from edaemon.model.readable import PowerUnit
from edaemon.model.wire import Json
from edaemon.service.mqtt import Topics
from edaemon.solve import Dispatcher, held_at


class Plant:
    """A unit with no position starts at its first setpoint."""

    def __init__(self, fleet: Fleet, positions: Sequence[float | None]) -> None:
        self._units, self._power_unit = fleet.units, PowerUnit.for_fleet(fleet)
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

    def trip(self, fleet: Fleet) -> None:
        """Units that are off in the fleet as it stands drop to zero at once."""
        self.outputs |= {unit.id: 0.0 for unit in fleet.units if not unit.available and unit.id in self.outputs}

    def reports(self, topics: Topics, states: Mapping[str, UnitState], now: float) -> dict[str, Json]:
        """What it has to say beyond the positions of ramp-limited units."""
        return {}

    def react(self, entries: Json, now: float, end: float) -> bool:
        """Whether it has something new to report within the period, after the `units` of these setpoints."""
        return False

    def holding(self, fleet: Fleet, need: Need, why: str) -> dict[str, Any]:
        """A period with no setpoints, in the form of a dispatch: each unit holds its output, if the weather allows."""
        dispatcher, outputs = Dispatcher(fleet), [self.outputs[unit.id] for unit in fleet.units]
        for index, (_, most) in need.limits.items():
            outputs[index] = min(outputs[index], most) if fleet.units[index].renewable else outputs[index]
        held = held_at(dispatcher.formulas, dispatcher.ranges, dict(enumerate(outputs)))
        dispatch = dispatcher.describe(held, need.demand, np.array(outputs), None, need.minutes, why)
        size = self._power_unit.power(abs(dispatch.imbalance_mw))
        miss = f"{size} {'short' if dispatch.imbalance_mw < 0 else 'too much'}"
        return dispatch.to_dict() | {"source": "held", "reason": dispatch.reason and f"{miss}: {why}"}
