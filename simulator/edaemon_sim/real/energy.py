"""What the plant really gave and cost, added up by the load's periods."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from edaemon.model import pricing
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.weather import Floats
from edaemon_sim.unit_totals import FuelRates, UnitTotals, fuel_rates

_PRICE_EVERY_S = 10


class Energy:
    def __init__(self, fleet: Fleet, site: Fleet, load: Sequence[LoadPoint], machines: Machines) -> None:
        self._fleet, self._site, self._load, self._machines = fleet, site, load, machines
        self._burning: FuelRates = {}
        self.units = UnitTotals(site)
        self._ends = np.cumsum([point.minutes * 60 for point in load]).tolist()
        self._seconds, self._demands, self._costs = np.zeros((3, len(load)))
        self._outputs, self._setpoints = np.zeros((2, len(load), len(fleet.units)))
        self._cost_per_hour = self._unserved = self._surplus = self._sun = self._room = 0.0

    def note(
        self, second: int, load_mw: float, excess_mw: float, sun: Floats, setpoints: Floats, prices: Mapping[str, float]
    ) -> None:
        machines, period = self._machines, min(bisect.bisect_right(self._ends, second), len(self._ends) - 1)
        outputs = machines.outputs
        if second % _PRICE_EVERY_S == 0:
            priced = replace(self._fleet, fuel_prices={**self._fleet.fuel_prices, **prices})
            states = zip(priced.units, outputs.tolist(), machines.is_on, strict=True)
            entries = {
                unit.id: {"mw": mw, "limit": None if is_on else "unavailable", "running": is_on}
                for unit, mw, is_on in states
            }
            self._cost_per_hour = pricing.totals(priced, entries)[0]
            self._burning = fuel_rates(pricing.priced(self._site, prices), entries)
        available_mw = machines.available_mw(sun)
        self.units.add(1 / 3600, outputs, machines.is_on, available_mw, self._burning)
        self._seconds[period] += 1
        self._demands[period] += load_mw
        self._costs[period] += self._cost_per_hour
        self._outputs[period] += outputs
        self._setpoints[period] += np.where(np.isnan(setpoints), outputs, setpoints)
        if abs(excess_mw) > BALANCE_TOLERANCE_MW + 1e-8 * machines.ratings.max():
            self._unserved, self._surplus = self._unserved + max(-excess_mw, 0.0), self._surplus + max(excess_mw, 0.0)
        if available := float(available_mw.sum()):
            is_given = machines.is_stuck.copy()
            is_given[list(machines.batteries.socs)] = True  # what a battery takes is the controller's own choice
            least = np.where(is_given, outputs, machines.p_min) @ (machines.is_on & ~machines.is_renewable)
            room = min(available, max(load_mw - least, 0.0))
            self._sun, self._room = self._sun + min(float(outputs @ machines.is_renewable), room), self._room + room

    def score(self) -> Json:
        return {
            "total_cost": float(self._costs.sum()) / 3600,
            "unserved_mwh": self._unserved / 3600,
            "surplus_mwh": self._surplus / 3600,
            "sun_used": float(self._sun / self._room) if self._room else None,
        }

    def periods(self) -> list[Json]:
        """Each figure is the period's mean."""
        periods = []
        for k, point in enumerate(self._load):
            seconds = self._seconds[k] or 1.0
            means = zip(self._fleet.units, self._outputs[k] / seconds, self._setpoints[k] / seconds, strict=True)
            periods.append(
                {
                    "start": None if point.start is None else iso(point.start),
                    "minutes": point.minutes,
                    "demand_mw": float(self._demands[k] / seconds),
                    "cost_per_hour": float(self._costs[k] / seconds),
                    "units": {unit.id: {"mw": float(mw), "setpoint_mw": float(told)} for unit, mw, told in means},
                }
            )
        return periods
