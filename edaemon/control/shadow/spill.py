"""Whether the real plant is curtailing its renewables, which no meter of their output shows."""

from edaemon.control.controller import Controller
from edaemon.model.ratings import rating_mw
from edaemon.model.wire import Json

# Of a renewable's output, while the plant spills some of it. What is spilt is usually more, but not as the sun sets.
SPILT_SHARE = 0.2
_NEARLY_FULL = 0.03


class Spill:
    def __init__(self, actual: Controller) -> None:
        self._actual, self._batteries = actual, {each.id: each for each in actual.filed.storage}
        self._was_charging: set[str] = set()  # when it last did anything

    def review(self, units: Json) -> bool:
        """Whether the plant can take no more: every generator is at its least output, and no battery has room."""
        is_spilling = True
        for unit in self._actual.conditions.fleet.units:
            entry, noise_mw = units[unit.id], self._actual.policy.follow_tolerance * rating_mw(unit)
            if unit.renewable or not entry["running"]:
                continue
            is_full = unit.id in self._batteries and self._is_full(unit.id, entry, noise_mw)
            is_spilling &= is_full or (entry["mw"] is not None and entry["mw"] <= unit.p_min + noise_mw)
        return is_spilling

    def _is_full(self, name: str, entry: Json, noise_mw: float) -> bool:
        """A battery is also idle while it is empty, and whenever the sun just meets the demand."""
        if entry["mw"] is None:
            return False
        if abs(entry["mw"]) > noise_mw:
            (self._was_charging.add if entry["mw"] < 0 else self._was_charging.discard)(name)
            return False
        if entry["soc"] is None:
            return name in self._was_charging
        return bool(entry["soc"] >= self._batteries[name].soc_max - _NEARLY_FULL)
