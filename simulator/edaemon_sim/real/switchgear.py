"""The sets' own controllers: they start and stop on `run`, take their time over it, and may fail."""

import math
from collections.abc import Iterable

import numpy as np

from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json
from edaemon_sim.scenarios import Scenario

_START_TIMES = (0.8, 1.15)  # times the file's
_OPENING_S = 3.0  # from the command to the open breaker


class Switchgear:
    def __init__(self, fleet: Fleet, rng: np.random.Generator) -> None:
        self._units, self._rng = fleet.units, rng
        self.sets = {index: unit.commitment for index, unit in enumerate(fleet.units) if unit.commitment}
        self.is_closed = np.array(
            [unit.commitment is None or (unit.commitment.running and unit.available) for unit in fleet.units]
        )
        self.runs = self.is_closed.copy()  # the commands
        self._due = dict.fromkeys(self.sets, math.inf)  # the second at which each breaker will move
        self._tripped, self._failing = set[str | None](), set[str | None]()

    def set_conditions(self, scenarios: Iterable[Scenario]) -> None:
        scenarios = list(scenarios)
        self._tripped = {each.subject for each in scenarios if each.kind in ("trip", "silent-trip")}
        self._failing = {each.subject for each in scenarios if each.kind == "failed-start"}

    def take(self, setpoints: Json) -> None:
        for index in self.sets:
            self.runs[index] = setpoints["units"][self._units[index].id]["run"]

    def step(self, second: int) -> list[int]:
        """The sets whose breakers have moved."""
        moved = []
        for index, rules in self.sets.items():
            name, is_closed = self._units[index].id, self.is_closed[index]
            if name in self._tripped:
                self._due[index] = second if is_closed else math.inf
            elif self.runs[index] == is_closed or (name in self._failing and not is_closed):
                self._due[index] = math.inf
            elif self._due[index] == math.inf:
                start_s = 3600 * rules.start_time_h * self._rng.uniform(*_START_TIMES)
                self._due[index] = second + (_OPENING_S if is_closed else start_s)
            if second >= self._due[index]:
                self.is_closed[index], self._due[index] = not is_closed, math.inf
                moved.append(index)
        return moved
