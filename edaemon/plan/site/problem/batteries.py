"""A site's batteries as arrays, in MWh."""

from collections.abc import Sequence

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.site import Storage


class Batteries:
    """A battery whose charge is not known stands idle, and is taken to be at its least."""

    def __init__(self, storage: Sequence[Storage]) -> None:
        def column(name: str) -> Floats:
            return np.array([getattr(battery, name) for battery in storage], float)

        self.size_mwh = column("energy_mwh")
        self.least, self.most = self.size_mwh * column("soc_min"), self.size_mwh * column("soc_max")
        initial, final = self.size_mwh * column("soc_initial"), self.size_mwh * column("soc_final")
        self.initial = np.where(np.isnan(initial), self.least, initial)
        # One that begins above its limit could not get back there, so it would never be used.
        self.final = np.where(np.isnan(final + initial), np.minimum(self.initial, self.most), final)
        self.charge_efficiency, self.discharge_efficiency = column("charge_efficiency"), column("discharge_efficiency")
        self.discharge_mw, self.gives_reserve = column("discharge_mw"), column("reserve") > 0

    def __len__(self) -> int:
        return len(self.size_mwh)

    def energies(self, mw: Floats, hours: Floats) -> Floats:
        """What each holds at the end of each period."""
        drawn = np.where(mw > 0, mw / self.discharge_efficiency, mw * self.charge_efficiency)
        return self.initial - np.cumsum(drawn * hours[:, None], axis=0)
