"""The ideal plant of a site: sets that start and stop as they are told, and batteries that are as the file says.

As in a schedule, a period's outputs are those at its end. So whatever a set can do within the period, it does at
once, and the daemon is then asked again.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from edaemon.control import UnitState, flattened
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import Need
from edaemon.model.site import Storage
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.service.mqtt import Topics
from edaemon_sim.plant import Plant


def as_left(fleet: Fleet, entries: Json) -> Fleet:
    """With the sets and the charges as they are in the `units` of earlier setpoints."""
    units = tuple(
        replace(unit, commitment=replace(unit.commitment, running=entries[unit.id]["running"], since_h=math.inf))
        if unit.commitment and "running" in entries.get(unit.id, {})
        else unit
        for unit in fleet.units
    )
    socs = {each.id: entries.get(each.id, {}).get("soc", each.soc_initial) for each in fleet.storage}
    return replace(
        fleet, units=units, storage=tuple(replace(each, soc_initial=socs[each.id]) for each in fleet.storage)
    )


def charged(battery: Storage, soc: float, mw: float, hours: float) -> float:
    stored_mw = -mw / battery.discharge_efficiency if mw > 0 else -mw * battery.charge_efficiency
    return soc + stored_mw * hours / battery.energy_mwh


def power_limits(battery: Storage, soc: float, hours: float) -> tuple[float, float]:
    """The most that it can take, and the most that it can give."""
    room, held = (
        max(share, 0.0) * battery.energy_mwh / hours for share in (battery.soc_max - soc, soc - battery.soc_min)
    )
    return min(battery.charge_mw, room / battery.charge_efficiency), min(
        battery.discharge_mw, held * battery.discharge_efficiency
    )


class SitePlant(Plant):
    def __init__(self, fleet: Fleet, positions: Sequence[float | None]) -> None:
        super().__init__(flattened(fleet), [*positions, *[None] * len(fleet.exchanges)])
        self._storage, self._sets = fleet.storage, [unit for unit in fleet.units if unit.commitment]
        self._on_load = {
            unit.id: unit.available and bool(unit.commitment and unit.commitment.running) for unit in self._sets
        }
        self._socs = {each.id: each.soc_initial or 0.0 for each in fleet.storage}
        self._ready_at: dict[str, float] = {}  # of the sets that are starting
        self._told: dict[str, Json] = {}
        self.outputs |= {name: 0.0 for name, is_on_load in self._on_load.items() if not is_on_load}

    def trip(self, fleet: Fleet) -> None:
        super().trip(fleet)
        for unit in fleet.units:
            if unit.commitment and not unit.available:
                self._on_load[unit.id] = False
                self._ready_at.pop(unit.id, None)

    def reports(self, topics: Topics, states: Mapping[str, UnitState], now: float) -> dict[str, Json]:
        """A set's state is sent whole, with its breaker."""
        messages = {topics.unit(name, "soc"): {"soc": soc, "ts": iso(now)} for name, soc in self._socs.items()}
        for unit in self._sets:
            state = (
                {"available": unit.available}
                | states.get(unit.id, UnitState()).to_dict()
                | {"running": self._on_load[unit.id]}
            )
            if state != self._told.get(unit.id):
                self._told[unit.id], messages[topics.unit(unit.id, "state")] = state, state | {"ts": iso(now)}
            if unit.id in self.outputs:
                messages[topics.unit(unit.id, "mw")] = {"mw": self.outputs[unit.id], "ts": iso(now)}
        return messages

    def react(self, entries: Json, now: float, end: float) -> bool:
        changed = False
        for unit in self._sets:
            entry, name = entries[unit.id], unit.id
            assert unit.commitment
            before = self._on_load[name], self.outputs.get(name)
            if not entry["run"]:
                self._on_load[name], self.outputs[name] = False, 0.0
                self._ready_at.pop(name, None)
            elif not self._on_load[name]:
                if self._ready_at.setdefault(name, now + 3600 * unit.commitment.start_time_h) <= end + 1e-6:
                    self._on_load[name], self.outputs[name] = True, unit.p_min
            elif _unloads_at_once(unit) and entry["limit"] == "min":
                self.outputs[name] = entry["mw"]
            changed |= before != (self._on_load[name], self.outputs.get(name))
        return changed

    def follow(self, setpoints: Mapping[str, float], minutes: float) -> None:
        super().follow(setpoints, minutes)
        for each in self._storage:
            self._socs[each.id] = min(
                max(charged(each, self._socs[each.id], setpoints[each.id], minutes / 60), 0.0), 1.0
            )

    def holding(self, fleet: Fleet, need: Need, why: str) -> dict[str, Any]:
        """A battery's own management keeps it within its limits."""
        for each in self._storage:
            least, most = power_limits(each, self._socs[each.id], need.minutes / 60)
            self.outputs[each.id] = min(max(self.outputs[each.id], -least), most)
        flat = flattened(fleet)
        units = (
            replace(unit, commitment=None, available=self._on_load.get(unit.id, unit.available)) for unit in flat.units
        )
        dispatch = super().holding(replace(flat, units=tuple(units)), need, why)
        for unit in fleet.units:
            if unit.commitment:
                entry, is_on_load = dispatch["units"][unit.id], self._on_load[unit.id]
                entry |= {"running": is_on_load, "limit": entry["limit"] if is_on_load or not unit.available else "off"}
        for exchange in fleet.exchanges:
            dispatch["units"][exchange.id]["fuel"] = None
        for each in self._storage:
            dispatch["units"][each.id]["soc"] = charged(
                each, self._socs[each.id], self.outputs[each.id], need.minutes / 60
            )
        return dispatch | {"reason": dispatch["reason"] or f"the reserve was not watched: {why}"}


def _unloads_at_once(unit: Unit) -> bool:
    """Otherwise its last period on load must show it."""
    return unit.commitment is not None and not unit.ramp_limited and unit.commitment.stop_mw == math.inf
