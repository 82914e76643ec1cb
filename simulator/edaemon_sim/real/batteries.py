"""What the batteries really hold. Their size and their efficiency need not be the file's."""

from collections.abc import Sequence

import numpy as np

from edaemon.model.fleet import Fleet
from edaemon_sim.real.weather import Floats
from edaemon_sim.scenarios import Scenario

_SOC_NOISE = 0.002  # its standard deviation


class Batteries:
    def __init__(self, site: Fleet) -> None:
        self.by_index = dict(enumerate(site.storage, len(site.units)))
        self.socs = {index: each.soc_initial or 0.0 for index, each in self.by_index.items()}
        self._shares: dict[tuple[str, str | None], float] = {}

    def set_conditions(self, scenarios: Sequence[Scenario]) -> None:
        self._shares = {(each.kind, each.subject): (each.value or 0.0) / 100 for each in scenarios}

    def step(self, outputs: Floats) -> None:
        """One second."""
        for index, battery in self.by_index.items():
            size, efficiency = (
                self._shares.get((kind, battery.id), 1.0) for kind in ("battery-size", "battery-efficiency")
            )
            mw = float(outputs[index])
            if mw > 0:
                stored_mw = -mw / min(battery.discharge_efficiency * efficiency, 1.0)
            else:
                stored_mw = -mw * min(battery.charge_efficiency * efficiency, 1.0)
            self.socs[index] = min(max(self.socs[index] + stored_mw / 3600 / (battery.energy_mwh * size), 0.0), 1.0)

    def read(self, rng: np.random.Generator) -> dict[str, float]:
        """What each one's management system says."""
        return {
            battery.id: min(max(self.socs[index] + _SOC_NOISE * rng.normal(), 0.0), 1.0)
            for index, battery in self.by_index.items()
            if ("silent-soc", battery.id) not in self._shares
        }
