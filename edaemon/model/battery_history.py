"""The checker's record of one battery's charge through time."""

from collections.abc import Iterator

from edaemon.model.numbers import plain
from edaemon.model.result_shape import Json
from edaemon.model.site import Storage

# As a share of the battery's energy. It allows for another tool's rounding over many periods.
_TOLERANCE_SOC = 1e-5


class BatteryHistory:
    def __init__(self, battery: Storage) -> None:
        self.battery, self.soc = battery, battery.soc_initial
        # A charge that begins outside the limits widens them. They close in again as it returns.
        self.least, self.most = 0.0, 1.0

    def advance(self, entry: Json, hours: float) -> list[str]:
        """Moves to the period's end, and returns the faults there."""
        battery, mw, stated = self.battery, entry["mw"], entry.get("soc")
        if self.soc is None:
            return ["has no soc_initial, so it must stay at 0 MW and state no soc"] if mw or stated is not None else []
        self.least = max(self.least, min(battery.soc_min, self.soc))
        self.most = min(self.most, max(battery.soc_max, self.soc))
        stored_mw = max(-mw, 0.0) * battery.charge_efficiency - max(mw, 0.0) / battery.discharge_efficiency
        self.soc = soc = self.soc + stored_mw * hours / battery.energy_mwh
        faults = []
        if not self.least - _TOLERANCE_SOC <= soc <= self.most + _TOLERANCE_SOC:
            faults.append(f"its charge reaches {plain(soc)}, outside {plain(self.least)} to {plain(self.most)}")
        if stated is not None and abs(stated - soc) > _TOLERANCE_SOC:
            faults.append(f"soc is {plain(soc)}, but is stated as {plain(stated)}")
        return faults

    def final_faults(self) -> Iterator[str]:
        battery = self.battery
        wanted = min(battery.soc_initial or 0.0, battery.soc_max) if battery.soc_final is None else battery.soc_final
        if self.soc is not None and self.soc < wanted - _TOLERANCE_SOC:
            yield f"{battery.id}: ends at a charge of {plain(self.soc)}, under {plain(wanted)}, and no reason is given"
