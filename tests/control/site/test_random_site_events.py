"""A state machine for sites: random events, judged by a model that shares nothing with the controller."""

import copy
import json
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pytest

import edaemon
from edaemon.control import (
    PARTS,
    Policy,
    Rejected,
    hand_over,
    new_controller,
    overview,
    parse_sent,
    site_state_of,
    take_site_state,
)
from edaemon.control.saved_state import load_parts
from edaemon.control.site import commitment, views
from tests.support import fleets
from tests.support.control import NOW, tell
from tests.support.random_sites import random_site

INTERVAL_S, SLACK = 300, 2e-5


@dataclass
class Set:
    """As its breaker last said."""

    rules: dict
    is_on_load: bool
    since: float
    runs: bool
    state: dict = field(default_factory=dict)

    @property
    def available(self):
        return self.state.get("available", True)


class World:
    def __init__(self, seed):
        self.rng, self.now, self.seen = np.random.default_rng(seed), NOW, Counter()
        kinds = fleets.EVERY_KIND if seed % 4 == 3 else fleets.QUADRATIC
        self.data, self.series = random_site(seed, kinds, is_general=seed % 3 == 2, count=4)
        self.data.pop("losses", None)  # they make a plan slow, and change no rule here
        self.size = sum(unit["p_max"] for unit in self.data["units"])
        self.policy = Policy(
            assume_positions=True, effort=0.05, horizon_h=2, time_limit_s=0.05, switch_margin=5.0 * (seed % 2)
        )
        self.sets = {}
        for unit in self.data["units"]:
            if rules := unit.get("commitment"):
                rules["start_time"] = float(self.rng.choice([0, 0.02, 0.5]))
                self.sets[unit["id"]] = Set(rules, rules["running"], NOW - 3600 * rules["since"], rules["running"])
        self.controller, self.setpoints, self.socs = self.new_controller(), None, {}
        self.demand, self.reserve_mw = 0.4 * self.size, None
        for name in self.sets:
            self.report(name)

    def new_controller(self):
        return new_controller(edaemon.parse_fleet(self.data), self.policy, self.now)

    def tell(self, topic, body):
        try:
            tell(self.controller, topic, body, self.now)
        except Rejected:
            return False
        return True

    def some(self, names):
        return str(self.rng.choice(list(names)))

    def report(self, name):
        assert self.tell(
            f"units/{name}/state", {"available": True} | self.sets[name].state | {"running": self.sets[name].is_on_load}
        )

    def switch(self, name, is_on_load):
        each = self.sets[name]
        if is_on_load != each.is_on_load:
            each.is_on_load, each.since, each.runs = is_on_load, self.now, is_on_load
        self.report(name)

    def pass_time(self):
        self.now += float(self.rng.choice([1, 30, 150, 300, 600, 2000], p=[0.2, 0.2, 0.2, 0.2, 0.18, 0.02]))
        if self.rng.random() < 0.9:
            assert self.tell("demand", self.demand)

    def change_demand(self):
        self.demand = float(self.rng.uniform(0.02, 0.7) * self.size)
        assert self.tell("demand", self.demand)

    def obey(self):
        for name, each in self.sets.items():
            if self.rng.random() < 0.8:
                self.switch(name, each.runs and each.available)

    def switch_by_hand(self):
        if self.sets and self.sets[name := self.some(self.sets)].available:
            self.switch(name, not self.sets[name].is_on_load)

    def send_state(self):
        unit = self.controller.fleet.units[self.rng.integers(len(self.controller.fleet.units))]
        mw = float(self.rng.uniform(max(unit.p_min, 0), unit.p_max))
        states = [
            {},
            {},
            {},
            {"available": False},
            {"p_max": mw},
            {"fixed_mw": mw},
            *[{"must_run": True}] * bool(unit.commitment),
        ]
        state = states[self.rng.integers(len(states))]
        if each := self.sets.get(unit.id):
            each.state = state
            each.runs &= each.available
            self.switch(unit.id, each.is_on_load and each.available)
        else:
            assert self.tell(f"units/{unit.id}/state", state)

    def send_readings(self):
        for name, output in self.setpoints["units"].items() if self.setpoints else ():
            if self.rng.random() < 0.8:
                self.tell(f"units/{name}/mw", output["mw"] if self.rng.random() < 0.9 else self.rng.uniform(0, 50))

    def send_weather(self):
        for unit in self.data["units"]:
            if unit.get("renewable"):
                assert self.tell(f"units/{unit['id']}/potential_mw", self.rng.uniform(0, 80))

    def send_soc(self):
        for battery in self.data.get("storage", []):
            self.socs[battery["id"]] = soc = float(self.rng.choice([0, 0.1, 0.11, 0.5, 0.89, 0.9, 1])) * (
                1 - 1e-9 * self.rng.random()
            )
            assert self.tell(f"units/{battery['id']}/soc", soc)
        if self.tell("demand", self.demand):
            self.dispatch()
        self.socs.clear()

    def send_prices(self):
        if "grid" in self.data:
            assert self.tell("prices", {self.some(["import", "export"]): float(self.rng.choice([-20, 0, 8, 40]))})

    def send_forecast(self):
        body = {"start": self.now, "step_minutes": 15, "mw": self.series["demands_mw"], "prices": self.series["prices"]}
        outage = (
            {self.some(self.sets): {"p_max": [None, None, 0, 0, None]}} if self.sets and self.rng.random() < 0.3 else {}
        )
        assert self.tell("forecast", body | {"units": self.series["limits"] | outage})

    def send_rubbish(self):
        topic = f"units/{self.some(self.controller.filed.output_ids)}/{self.some(['soc', 'state'])}"
        assert not self.tell(topic, [b"NaN", b"55", b'{"running": 2}', b'{"soc": null}'][self.rng.integers(4)])

    def plan(self):
        if job := self.controller.plan_job(self.now):
            self.controller.planning.adopt(job.run())
            self.seen["plan"] += 1

    def restart(self):
        old, self.controller = self.controller, self.new_controller()
        assert load_parts(self.controller, {name: part.save(old) for name, part in PARTS.items()}) == []
        if self.setpoints:
            self.controller.supersede(old.epoch)
            self.controller.resume(parse_sent(self.setpoints))
        self.hear_retained_breakers()

    def hear_retained_breakers(self):
        for name, each in self.sets.items():
            assert (
                self.controller.sets.records[self.controller.filed.output_ids.index(name)].is_on_load == each.is_on_load
            )
            assert self.tell(f"units/{name}/state", {"running": each.is_on_load})

    def reload(self):
        self.data = copy.deepcopy(self.data)
        self.data["units"].reverse()
        old, self.controller = self.controller, self.new_controller()
        assert hand_over(old, self.controller) == []

    def take_over(self):
        old, self.controller = self.controller, self.new_controller()
        if self.setpoints:
            self.controller.resume(parse_sent(self.setpoints))
        take_site_state(self.controller, json.loads(json.dumps(site_state_of(old))), is_live=False)
        assert list(PARTS["conditions"].load(self.controller, PARTS["conditions"].save(old))) == []
        self.controller.begin_epoch(old.epoch + 1)
        self.hear_retained_breakers()

    def dispatch(self):
        controller = self.controller
        job = controller.dispatch_job(self.now) if controller.timing.is_due(self.now) else None
        if setpoints := job and controller.issue(job, job.run()):
            self.setpoints = json.loads(json.dumps(setpoints.to_dict(), allow_nan=False))
            self.judge(self.setpoints)
        json.dumps([overview(controller, self.now), controller.status(self.now).to_dict()], allow_nan=False)

    def judge(self, setpoints):
        units = setpoints["units"]
        assert setpoints["imbalance_mw"] == pytest.approx(
            sum(each["mw"] for each in units.values()) - self.demand, abs=SLACK
        )
        assert units.get("grid", {}).get("limit") != "zone"
        for name, each in self.sets.items():
            output, lasted_h = units[name], (self.now - each.since) / 3600 + 1e-6
            assert output["running"] == each.is_on_load
            assert each.is_on_load or output["mw"] == 0
            assert each.available or not output["run"]
            if output["run"] and not each.runs and not each.is_on_load:
                assert lasted_h >= each.rules["min_down"], "min_down"
                self.seen["start"] += 1
            if each.runs and each.is_on_load and not output["run"]:
                assert lasted_h >= each.rules["min_up"], "min_up"
                assert not each.state.keys() & {"must_run", "fixed_mw"}
                assert self.spare_mw(units) >= -SLACK, "the rest"
                self.seen["stop"] += 1
        for name, each in self.sets.items():
            each.runs = units[name]["run"]
        for battery in self.data.get("storage", []):
            if (soc := self.socs.get(battery["id"])) is not None:
                mw = units[battery["id"]]["mw"]
                after = (
                    soc
                    - mw
                    * (1 / battery["discharge_efficiency"] if mw > 0 else battery["charge_efficiency"])
                    / 12
                    / battery["energy_mwh"]
                )
                assert min(soc, 0.1) - 1e-6 <= after <= max(soc, 0.9) + 1e-6
                self.seen["charge"] += 1

    def spare_mw(self, units):
        """By the fleet file's sizes, beyond the demand and the reserve."""
        rule, held = (
            self.data["reserve"],
            sum(30 - units[each["id"]]["mw"] for each in self.data.get("storage", []) if each["reserve"]),
        )
        needed = rule.get("mw", 0) + rule.get("demand_share", 0) * self.demand
        for unit in self.data["units"]:
            output = units[unit["id"]]
            if unit.get("renewable"):
                needed += rule.get("renewable_share", 0) * output["mw"]
            elif unit.get("reserve", True) and output.get("run", True) and output.get("running", True):
                held += max(unit["p_max"] - output["mw"], 0)
        return min(held - needed, sum(each["mw"] for each in units.values()) - self.demand, math.inf)


EVENTS = {
    World.pass_time: 40,
    World.obey: 20,
    World.send_readings: 10,
    World.plan: 6,
    World.change_demand: 4,
    World.send_weather: 4,
    World.send_soc: 4,
    World.send_state: 3,
    World.switch_by_hand: 2,
    World.send_rubbish: 2,
    World.send_prices: 1,
    World.send_forecast: 1,
    World.restart: 1,
    World.reload: 1,
    World.take_over: 1,
}


def run_world(seed, steps=300):
    world, weights = World(seed), np.array(list(EVENTS.values()))
    for event in world.rng.choice(list(EVENTS), steps, p=weights / weights.sum()):
        event(world)
        world.now += 0.002
        world.dispatch()
    return world


@pytest.mark.parametrize("first", [0, 6])
def test_no_sequence_of_events_brings_an_unsafe_start_stop_or_charge(first):
    seen = sum((run_world(seed).seen for seed in range(first, first + 6)), Counter())
    assert min(seen[what] for what in ("start", "stop", "charge", "plan")) >= 5


@pytest.mark.parametrize("fault", ["the rest", "min_"])
def test_the_model_notices_a_careless_controller(fault, monkeypatch):
    monkeypatch.setattr("edaemon.control.site.controller.site_faults", lambda *_: ())
    if fault == "the rest":
        monkeypatch.setattr(commitment._Review, "_is_enough", lambda *_: True)
        monkeypatch.setattr(commitment._Review, "_topped_up", lambda *_: frozenset())
        monkeypatch.setattr("edaemon.control.site.job.SiteJob._is_first_stop", lambda *_: False)
    else:
        view = views.SetViews.view
        monkeypatch.setattr(
            views.SetViews, "view", lambda self, index, now, *rest, **keys: view(self, index, now + 1e5, *rest, **keys)
        )
    with pytest.raises(AssertionError, match=fault):
        [run_world(seed) for seed in range(6)]
