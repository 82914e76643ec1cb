"""A site's controller with a small plant that a test steers by hand. Its meters are exact unless the test says so."""

import copy
import json

import numpy as np

import edaemon
from edaemon.control import PARTS, Policy, Rejected, hand_over, new_controller, parse_sent
from edaemon.control.saved_state import load_parts
from edaemon.model.wire import encode
from tests.support.control import NOW, step, tell

POLL_S = 5


def a_set(name, mw=1.0, running=False, price=300, **rules):
    """It runs from 30% of its size, takes a minute to start, and burns a tenth of its full load for nothing."""
    rules = {"start_cost": 5, "start_time": "1 min", "running": running} | rules
    cost = {"c0": 0.1 * price * mw, "c1": 0.9 * price}
    return {"id": name, "p_min": 0.3 * mw, "p_max": mw, "cost": cost, "commitment": rules}


def a_battery(**keys):
    return {
        "id": "BAT",
        "energy_mwh": 1,
        "charge_mw": 0.5,
        "discharge_mw": 0.5,
        "soc_min": 0.2,
        "soc_max": 0.9,
        "soc_initial": 0.5,
    } | keys


def three_sets(running=("A",), **rules):
    """Like sets of 1 MW, and a reserve of a tenth of the demand."""
    return {
        "units": [a_set(name, running=name in running, **rules) for name in "ABC"],
        "reserve": {"demand_share": 0.1},
    }


PV = {"id": "PV", "p_min": 0, "p_max": 2, "renewable": True}


class DrivenSite:
    def __init__(self, data, demand=0.5, *, plans=False, **policy):
        self.data, self.demand, self.sun, self.now, self.plans = copy.deepcopy(data), demand, 0.0, NOW, plans
        self.policy = Policy(**{"interval_s": 60, "stale_after_s": 180, "learn": None if plans else False} | policy)
        self.controller = self._new_controller()
        self.sets = {unit["id"]: unit for unit in data["units"] if "commitment" in unit}
        self.on_load = {name for name, unit in self.sets.items() if unit["commitment"]["running"]}
        self.socs = {each["id"]: each.get("soc_initial") for each in data.get("storage", [])}
        self.failing, self.deaf, self.silent, self.noise = set(), set(), set(), 0.0
        self.setpoints, self.commands, self.history = None, [], []  # a command is its second, its set and `run`
        self._asked, self._rng = {}, np.random.default_rng(0)

    def _new_controller(self):
        return new_controller(edaemon.parse_fleet(self.data), self.policy, self.now)

    @property
    def units(self):
        return self.setpoints["units"]

    @property
    def told_to_run(self):
        return {name for name in self.sets if self.units[name]["run"]}

    @property
    def reasons(self):
        return " | ".join(self.controller.status(self.now).reasons)

    def send(self, topic, body):
        """One message, and the dispatch that follows it."""
        tell(self.controller, topic, body, self.now)
        self._dispatch()

    def run(self, seconds):
        for _ in range(round(seconds / POLL_S)):
            self.now += POLL_S
            self._move()
            for name, mw in self._outputs().items():
                if name not in self.silent:
                    tell(self.controller, f"units/{name}/mw", mw + self.noise * self._rng.normal(), self.now)
            for name, soc in self.socs.items():
                if soc is not None and "soc" not in self.silent:
                    tell(self.controller, f"units/{name}/soc", soc, self.now)
            if "demand" not in self.silent:
                tell(self.controller, "demand", self.demand * (1 + self.noise * self._rng.normal()), self.now)
            self._dispatch()
        return self

    def restart(self):
        old, self.controller = self.controller, self._new_controller()
        assert load_parts(self.controller, {name: part.save(old) for name, part in PARTS.items()}) == []
        self.controller.supersede(old.epoch)
        self.controller.resume(parse_sent(self.setpoints))

    def reload(self):
        old, self.controller = self.controller, self._new_controller()
        assert hand_over(old, self.controller) == []

    def is_rejected(self, topic, body):
        """The reason, or None."""
        try:
            self.send(topic, body)
        except Rejected as rejection:
            return rejection.reason
        return None

    def _dispatch(self):
        if self.plans and (job := self.controller.plan_job(self.now)):
            self.controller.planning.adopt(job.run())
        if setpoints := step(self.controller, self.now):
            before = self.told_to_run if self.setpoints else set(self.on_load)
            self.setpoints = json.loads(encode(setpoints.to_dict()))
            self.history.append(self.setpoints)
            self.commands += [(self.now - NOW, name, name not in before) for name in sorted(before ^ self.told_to_run)]

    def _move(self):
        if not self.setpoints:
            return
        for name in self.sets.keys() - self.deaf:
            if name not in self.told_to_run or name in self.on_load or name in self.failing:
                self._asked.pop(name, None)
                self.on_load -= {name} - self.told_to_run
            elif self.now - self._asked.setdefault(name, self.now - POLL_S) >= 60:
                self.on_load.add(name)
        for battery in self.data.get("storage", []):
            if self.socs[battery["id"]] is not None:
                self.socs[battery["id"]] -= self.units[battery["id"]]["mw"] * POLL_S / 3600 / battery["energy_mwh"]

    def _outputs(self):
        told = self.units if self.setpoints else {}
        outputs = {
            name: max(told.get(name, {}).get("mw", 0), unit["p_min"]) * (name in self.on_load)
            for name, unit in self.sets.items()
        }
        if any(unit["id"] == "PV" for unit in self.data["units"]):
            outputs["PV"] = min(self.sun, told.get("PV", {}).get("ceiling_mw", self.sun))
        return outputs
