"""Generators on one bus. Each moves toward its setpoint, and their governors make the total meet the load."""

import math
from collections.abc import Sequence

import numpy as np

from edaemon.model.fleet import Fleet
from edaemon.model.pricing import loss_mw
from edaemon.model.wire import Json
from edaemon_sim.real.batteries import Batteries
from edaemon_sim.real.switchgear import Switchgear
from edaemon_sim.real.weather import Floats
from edaemon_sim.scenarios import Scenario

_LAG_S, _INVERTER_LAG_S = (2.0, 8.0), 1.5
_DROOP_GAINS = (0.8, 1.25)  # times the rating, since no two governors are set quite alike
_OVERLOAD = 1.1


class Machines:
    """`isochronous` is the unit that takes all the mismatch that it can; the others then take the rest by droop.

    `fleet` has the batteries and the grid of `site` among its units. By default, a grid is the isochronous one.
    """

    def __init__(self, fleet: Fleet, site: Fleet, isochronous: str | None, rng: np.random.Generator) -> None:
        units, count, isochronous = fleet.units, len(fleet.units), isochronous or (site.grid.id if site.grid else None)
        self.switchgear, self.batteries = Switchgear(fleet, rng), Batteries(site)
        self._is_exchange = np.arange(count) >= len(site.units)
        self._is_set = np.array([unit.commitment is not None for unit in units])
        self._fleet, self._places = fleet, {unit.id: index for index, unit in enumerate(units)}
        self.is_renewable = np.array([unit.renewable for unit in units])
        self.p_min, self.p_max = np.array([(unit.p_min, unit.p_max) for unit in units]).T
        self.ratings = np.maximum(np.maximum(self.p_max, -self.p_min), 1e-6)
        self._response = 1 - np.exp(
            -1 / np.where(self.is_renewable | self._is_exchange, _INVERTER_LAG_S, rng.uniform(*_LAG_S, count))
        )
        ramps = [
            [math.inf if rate is None else rate / 3600 for rate in (unit.ramp_down, unit.ramp_up)] for unit in units
        ]
        self._down, self._up = np.array(ramps).T
        droop = self.ratings * rng.uniform(*_DROOP_GAINS, count) * ~self.is_renewable
        self._gains = [droop] if isochronous is None else [1.0 * (np.arange(count) == self._places[isochronous]), droop]
        self.outputs = self._references = self._setpoints = np.zeros(count)
        self.set_conditions(())

    def start(self, load_mw: float, sun: Floats) -> None:
        """As an operator left them: at their p_initial, or else sharing the load."""
        room = max(load_mw - self.p_min[self._is_free & ~self.is_renewable].sum(), 0.0)
        sun_mw = sun * self.p_max * self.is_renewable * self.is_on
        sun_mw *= min(room / (sun_mw.sum() or 1.0), 1.0)
        sizes = self.ratings * self._is_free * ~self.is_renewable * ~self._is_exchange
        shared = sun_mw + (load_mw - sun_mw.sum()) * sizes / (sizes.sum() or 1.0)
        given = np.array([unit.p_initial for unit in self._fleet.units], float)
        self._setpoints = self._references = np.where(np.isnan(given), shared, given)

    def set_conditions(self, scenarios: Sequence[Scenario]) -> None:
        self.is_out, self.is_stuck = (
            np.array([not unit.available for unit in self._fleet.units]),
            np.zeros(len(self.ratings), bool),
        )
        self._rated_mw = np.maximum(self.p_max, 0.0)
        for each in scenarios:
            if each.kind in ("trip", "silent-trip"):
                self.is_out[self._places[str(each.subject)]] = True
            elif each.kind == "stuck":
                self.is_stuck[self._places[str(each.subject)]] = True
            elif each.kind == "derate":
                self._rated_mw[self._places[str(each.subject)]] = each.value
        self.switchgear.set_conditions(scenarios)
        self.batteries.set_conditions(scenarios)
        self._note_limits()

    def take(self, setpoints: Json) -> None:
        """An inverter takes the ceiling. A set that has just come on load takes its least output by itself."""
        units = setpoints["units"]
        self._setpoints = np.array([units[name].get("ceiling_mw", units[name]["mw"]) for name in self._places])
        self.switchgear.take(setpoints)
        is_starting = self._is_set & self.switchgear.runs & (self._setpoints == 0)
        self._setpoints = np.where(is_starting, self.p_min, self._setpoints)

    def available_mw(self, sun: Floats) -> Floats:
        return np.where(self.is_renewable & self.is_on, np.minimum(sun * self.p_max, self.most_mw), 0.0)

    def switch(self, second: int) -> list[int]:
        """Before each step. Returns the sets whose breakers have moved."""
        moved = self.switchgear.step(second)
        if moved or self.batteries.socs:
            self._note_limits()
        return moved

    def step(self, load_mw: float, sun: Floats) -> float:
        """One second. Returns what the plant gives beyond the load and the losses, when its governors are spent."""
        change = np.minimum(np.maximum((self._setpoints - self._references) * self._response, -self._down), self._up)
        self._references = np.where(self._is_free, self._references + change, self.outputs * self.is_on)
        outputs = np.where(
            self.is_renewable & self._is_free, np.minimum(self._references, self.available_mw(sun)), self._references
        )
        outputs = np.where(self._is_exchange, np.minimum(np.maximum(outputs, self.least_mw), self.most_mw), outputs)
        needed = load_mw + (loss_mw(self._fleet, outputs.tolist()) if self._fleet.losses else 0.0)
        least, most = self.least_mw, np.maximum(self.most_mw * _OVERLOAD, outputs)
        for gains in self._gains:
            while abs(lack := needed - outputs.sum()) > 1e-9 * self.ratings.max():
                able = gains * self._is_free * (outputs < most if lack > 0 else outputs > least)
                if not able.any():
                    break
                outputs = np.where(able > 0, np.clip(outputs + lack * able / able.sum(), least, most), outputs)
        self.outputs = outputs
        self.batteries.step(outputs)
        return float(outputs.sum() - needed)

    def _note_limits(self) -> None:
        """An empty battery gives nothing, and a full one takes nothing."""
        self.is_on = self.switchgear.is_closed & ~self.is_out
        self._is_free = self.is_on & ~self.is_stuck
        self.least_mw, self.most_mw = np.minimum(self.p_min, 0.0), self._rated_mw.copy()
        for index, soc in self.batteries.socs.items():
            self.least_mw[index] *= soc < 1
            self.most_mw[index] *= soc > 0
