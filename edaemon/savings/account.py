"""What one way of running the plant comes to: its cost, fuel, energy, starts and hours, by day and by unit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from edaemon.model.fleet import Fleet
from edaemon.model.running_costs import is_on, rates
from edaemon.model.site import TIME_TOLERANCE_H
from edaemon.model.wire import Json


@dataclass(slots=True)
class Tally:
    cost: float = 0.0
    energy_mwh: float = 0.0
    starts: int = 0
    running_hours: float = 0.0
    fuel_used: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))


def _summed(tallies: Iterable[Tally]) -> Json:
    listed, fuel_used = list(tallies), Counter[str]()
    for tally in listed:
        fuel_used.update(tally.fuel_used)
    keys = ("cost", "energy_mwh", "starts", "running_hours")
    return {key: sum(getattr(tally, key) for tally in listed) for key in keys} | {"fuel_used": dict(fuel_used)}


class Account:
    """It is shown only the periods that count. So a start is a set that runs in one, and did not in the one before."""

    def __init__(self, fleet: Fleet, first: Json, *, is_measured: bool) -> None:
        """The sets begin as they are in `first`. A measured start within min_down is free: it may be a dropout."""
        self._is_measured, self.early_starts = is_measured, 0
        self._fleet, self._ids = fleet, fleet.output_ids
        self._running = [is_on(first[unit.id]) for unit in fleet.units]
        self._stopped_at = [-float("inf")] * len(fleet.units)
        self.days: dict[str, list[Tally]] = {}
        self.stored_mwh = [0.0] * len(fleet.storage)  # what each battery has gained
        self._paid = [Tally() for _ in self._ids]  # for the energy that each has burnt fuel for, or has bought

    def add(self, day: str, start: float, hours: float, entries: Json, prices: Mapping[str, float]) -> None:
        if day not in self.days:
            self.days[day] = [Tally() for _ in self._ids]
        fleet, tallies = self._fleet, self.days[day]
        for index, (name, rate) in enumerate(zip(self._ids, rates(fleet, prices, entries), strict=True)):
            tally, battery = tallies[index], index - len(fleet.units)
            mwh = entries[name]["mw"] * hours * is_on(entries[name])
            tally.cost += rate.cost_per_hour * hours
            tally.energy_mwh += mwh
            if rate.fuel:
                tally.fuel_used[rate.fuel] += rate.fuel_per_hour * hours
            if 0 <= battery < len(fleet.storage):
                own = fleet.storage[battery]
                self.stored_mwh[battery] -= mwh / own.discharge_efficiency if mwh > 0 else mwh * own.charge_efficiency
            elif rate.cost_per_hour > 0 and mwh > 0:
                self._paid[index].cost += rate.cost_per_hour * hours
                self._paid[index].energy_mwh += mwh
        for index, unit in enumerate(fleet.units):
            is_running = is_on(entries[unit.id]) and not unit.renewable
            tallies[index].running_hours += hours * is_running
            if unit.commitment and is_running != self._running[index]:
                self._note_change(index, tallies[index], start, is_running=is_running)

    def go_on_from(self, start: float, entries: Json) -> None:
        """For a period that is counted elsewhere: it only shows which sets ran."""
        for index, unit in enumerate(self._fleet.units):
            if unit.commitment and (is_running := is_on(entries[unit.id])) != self._running[index]:
                self._running[index], self._stopped_at[index] = is_running, start

    def extend(self, later: "Account") -> None:
        """With other days."""
        self.days |= later.days
        self.stored_mwh = [own + more for own, more in zip(self.stored_mwh, later.stored_mwh, strict=True)]
        self.early_starts += later.early_starts
        for own, more in zip(self._paid, later._paid, strict=True):
            own.cost, own.energy_mwh = own.cost + more.cost, own.energy_mwh + more.energy_mwh

    def dearest_price(self) -> float:
        """The highest of the units' mean costs for each MWh."""
        return max((each.cost / each.energy_mwh for each in self._paid if each.energy_mwh), default=0.0)

    def total(self) -> Json:
        return _summed(tally for tallies in self.days.values() for tally in tallies)

    def of_day(self, day: str) -> Json:
        return _summed(self.days[day])

    def of_unit(self, index: int) -> Json:
        return _summed(tallies[index] for tallies in self.days.values())

    def _note_change(self, index: int, tally: Tally, time: float, *, is_running: bool) -> None:
        rules, off_h = self._fleet.units[index].commitment, (time - self._stopped_at[index]) / 3600
        assert rules
        due = [cost for least_h, cost in rules.start_costs if off_h >= least_h - TIME_TOLERANCE_H]
        if is_running and self._is_measured and off_h < rules.min_down_h - TIME_TOLERANCE_H:
            self.early_starts += 1
            tally.cost -= rules.stop_cost
        else:
            tally.cost += (due or [rules.start_costs[0][1]])[-1] if is_running else rules.stop_cost
            tally.starts += is_running
        self._running[index], self._stopped_at[index] = is_running, time
