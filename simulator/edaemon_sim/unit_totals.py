"""What each unit gave and burnt in a replay, added up as the replay goes."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.model import pricing
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json

FuelRates = Mapping[tuple[str, str], float]  # per hour, by a unit's id and its fuel


def fuel_rates(fleet: Fleet, entries: Json) -> FuelRates:
    """Of a dispatch's `units`."""
    rates = {}
    for unit in fleet.units:
        if pricing.is_running(unit, entries[unit.id]):
            segment, mw = pricing.segment_in_use(fleet, unit, entries[unit.id])
            if segment.fuel:
                rates[unit.id, segment.fuel] = pricing.curve_value(segment.cost, segment.p_min, mw)
    return rates


class UnitTotals:
    """Arrays are in the order of `Fleet.output_ids`."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._given_mwh, self._taken_mwh, self._curtailed_mwh, self._hours = np.zeros((4, len(fleet.output_ids)))
        self._fuel: Counter[tuple[str, str]] = Counter()

    def add(self, hours: float, outputs: Floats, is_running: Flags, available: Floats, burning: FuelRates) -> None:
        """`available` is what each renewable could have given. It is not read for anything else."""
        self._given_mwh += hours * np.maximum(outputs, 0.0)
        self._taken_mwh += hours * np.maximum(-outputs, 0.0)
        self._curtailed_mwh += hours * np.maximum(available - outputs, 0.0)
        self._hours += hours * is_running
        self._fuel.update({key: hours * rate for key, rate in burning.items()})

    def by_unit(self, starts: Mapping[str, int]) -> Json:
        """A result's `by_unit`. `starts` need only name the sets that started."""
        fleet, given, taken = self._fleet, self._given_mwh.tolist(), self._taken_mwh.tolist()
        units: Json = {name: {"energy_mwh": given[k] - taken[k]} for k, name in enumerate(fleet.output_ids)}
        for k, unit in enumerate(fleet.units):
            own = units[unit.id]
            own["fuel_used"] = {each.fuel: float(self._fuel[unit.id, each.fuel]) for each in unit.segments if each.fuel}
            if unit.renewable:
                own["curtailed_mwh"] = float(self._curtailed_mwh[k])
            else:
                own["hours_run"] = float(self._hours[k])
            if unit.commitment:
                own["starts"] = starts.get(unit.id, 0)
        for k, battery in enumerate(fleet.storage, len(fleet.units)):
            units[battery.id] |= {"discharged_mwh": given[k], "charged_mwh": taken[k]}
        if fleet.grid:
            units[fleet.grid.id] |= {"imported_mwh": given[-1], "exported_mwh": taken[-1]}
        return units


def summed(by_unit: Json) -> Json:
    """A site's `fuel_used` and `curtailed_mwh`."""
    fuel_used: Counter[str] = Counter()
    for own in by_unit.values():
        fuel_used.update(own.get("fuel_used", {}))
    return {
        "fuel_used": dict(fuel_used),
        "curtailed_mwh": sum(own.get("curtailed_mwh", 0.0) for own in by_unit.values()),
    }
