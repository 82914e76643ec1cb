"""Generators that ramp toward their setpoints no faster than they can."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edaemon.model.demand import resolve_demand
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.solve import Dispatcher, held_at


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

    def trip(self, fleet: Fleet) -> None:
        """Units that are off in the fleet as it stands drop to zero at once."""
        self.outputs |= {unit.id: 0.0 for unit in fleet.units if not unit.available and unit.id in self.outputs}

    def holding(self, fleet: Fleet, demand_mw: float, minutes: float, why: str) -> dict[str, Any]:
        """A period with no setpoints, in the form of a dispatch: each unit holds its output."""
        dispatcher, outputs = Dispatcher(fleet), [self.outputs[unit.id] for unit in fleet.units]
        held = held_at(dispatcher.formulas, dispatcher.ranges, dict(enumerate(outputs)))
        demand = resolve_demand(fleet, demand_mw)
        dispatch = dispatcher.describe(held, demand, np.array(outputs), None, minutes, why)
        miss = f"{plain(abs(dispatch.imbalance_mw))} MW {'short' if dispatch.imbalance_mw < 0 else 'too much'}"
        return dispatch.to_dict() | {"source": "held", "reason": dispatch.reason and f"{miss}: {why}"}
