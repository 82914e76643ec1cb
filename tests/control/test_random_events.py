"""A state machine: random sequences of every event, judged by a model that shares nothing with the controller."""

import copy
import json
import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

from edaemon.control.rejection import Rejected
from edaemon.control.saved_state import PARTS, hand_over, load_parts
from tests.support import fleets
from tests.support.control import NOW, controller_for, tell

INTERVAL_S = 300
SCALES = (1, 5e-6, 1e-3, 10)  # units of 200 W to 1.8 GW
WILD = (-6.5535, -1, -0.5, -0.09, 0, 1.09, 1.5, 1.99, 2.1, 6.5535, 655.35)  # times a unit's size


@dataclass
class Machine:
    """One unit, as the manual says that the daemon must think of it."""

    data: dict
    state: dict = field(default_factory=dict)
    origin: float | None = None
    since: float = -math.inf
    target: float | None = None
    until: float = -math.inf
    reading: tuple = (None, -math.inf)

    @property
    def available(self):
        return self.state.get("available", self.data.get("available", True))

    @property
    def size(self):
        return max(self.data["p_max"], -self.data["p_min"])

    def possible(self, mw):
        """The nearest output that the machine can have, by the fleet file alone."""
        return min(max(mw, min(self.data["p_min"], 0)), 1.1 * max(self.data["p_max"], 0))

    def ramp(self, way, seconds):
        return self.data.get("ramp_up" if way > 0 else "ramp_down", math.inf) * seconds / 3600

    def estimated(self, now):
        seconds = min(now, self.until) - self.since
        if seconds <= 0 or self.target is None:
            return self.origin
        return min(max(self.target, self.origin - self.ramp(-1, seconds)), self.origin + self.ramp(1, seconds))

    def metered(self, now):
        return now - self.reading[1] < INTERVAL_S - 1e-3

    def position(self, now):
        return self.reading[0] if self.metered(now) else self.estimated(now)

    def ranges(self):
        data, state = self.data, self.state
        top = min(data["p_max"], state.get("p_max", math.inf))
        if "fixed_mw" in state:
            return [(min(state["fixed_mw"], state.get("p_max", math.inf)),) * 2]
        ranges = [(each["p_min"], each["p_max"]) for each in data.get("segments", [data])]
        for lo, hi in data.get("prohibited_zones", []):
            ranges = [part for a, b in ranges for part in ((a, min(b, lo)), (max(a, hi), b))]
        below = [(max(a, data["p_min"]), min(b, top)) for a, b in ranges if max(a, data["p_min"]) <= min(b, top)]
        narrowed = [(max(a, state.get("p_min", a)), b) for a, b in below if state.get("p_min", a) <= b]
        return narrowed or [(max((b for _, b in below), default=top),) * 2]


class World:
    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        data = fleets.random_fleet(rng, int(rng.integers(2, 6)), [None, fleets.QUADRATIC, fleets.EVERY_KIND][seed % 3])
        for unit in data["units"]:
            if rng.random() < 0.8:
                unit["ramp_up"], unit["ramp_down"] = rng.choice([30, 100, 400], 2).tolist()
            if rng.random() < 0.7:
                unit["p_initial"] = float(rng.uniform(0, 1.1) * unit["p_max"])
            if rng.random() < 0.1:
                unit["available"] = False
            for curve in unit.get("segments") or [unit["cost"]]:
                curve.setdefault("fuel", "fuel 0")
        data["fuel_prices"] = {"fuel 0": 1.0}
        if seed % 7 == 5:
            fleets.add_losses(rng, data)
        if seed % 7 == 6:
            fleets.add_areas(rng, data, 2)
        if seed % 5 == 4 and "losses" not in data:
            data["units"].append(
                {"id": "PV", "p_min": 0, "p_max": 80, "renewable": True, "area": data["units"][0].get("area")}
            )
        self.scale, self.slack = SCALES[seed % 4], 2e-5 * min(1, 2000 * SCALES[seed % 4])
        data = fleets.resized(data, self.scale)
        self.policy = {"switch_margin": float(rng.choice([0, 30])), "assume_positions": seed % 2 == 0, "effort": 0.05}
        self.data, self.now, self.rank = data, NOW, (0, 0)
        self.controller = controller_for(data, **self.policy)
        self.machines = {
            unit["id"]: Machine(unit, origin=unit.get("p_initial") if unit.get("available", True) else 0.0)
            for unit in data["units"]
        }
        for machine in self.machines.values():
            machine.origin = machine.origin and machine.possible(machine.origin)
        self.demand = self.forecast = None
        self.seen = Counter()

    def some_unit(self):
        name = str(self.rng.choice(list(self.machines)))
        return name, self.machines[name]

    def some_mw(self, machine):
        mw = self.rng.uniform(min(machine.data["p_min"], 0), max(machine.data["p_max"], 0))
        return round(float(mw) / self.scale, 1) * self.scale

    def some_demand(self):
        mw = self.rng.uniform(0.1, 1.05) * sum(abs(unit["p_max"]) for unit in self.data["units"])
        return round(float(mw) / self.scale, 1) * self.scale

    def tell(self, topic, body):
        try:
            tell(self.controller, topic, body, self.now)
        except Rejected:
            return False
        return True

    def pass_time(self):
        self.now += float(self.rng.choice([0.01, 1, 30, 30, 150, 300, 300, 1000], p=[0.14] * 7 + [0.02]))

    def send_demand(self):
        mw = self.some_demand() if self.demand is None or self.rng.random() < 0.3 else self.demand[0]
        if self.tell("demand", mw):
            self.demand = mw, self.now

    def send_reading(self):
        name, machine = self.some_unit()
        options = [machine.position(self.now), machine.reading[0], machine.reading[0], self.some_mw(machine) * 1.05]
        mw = [*options, float(self.rng.choice(WILD)) * machine.size][self.rng.integers(5)]
        if mw is not None and self.tell(f"units/{name}/mw", mw):
            mw = machine.possible(mw)
            machine.reading, machine.origin, machine.since = (mw, self.now), mw, self.now

    def send_state(self):
        name, machine = self.some_unit()
        keys = [key for key in ("p_min", "p_max", "fixed_mw") if self.rng.random() < 0.2]
        state = {key: self.some_mw(machine) for key in keys}
        state |= [{}, {}, {"available": True}, {"available": False}][self.rng.integers(4)]
        was_available = machine.available
        if self.tell(f"units/{name}/state", state):
            machine.state = {"available": False} if state.get("available") is False else state
            if was_available and not machine.available:
                machine.reading = None, -math.inf
            if was_available != machine.available and not machine.metered(self.now):
                machine.origin = machine.target = 0.0

    def send_prices(self):
        assert self.tell("prices", {"fuel 0": float(self.rng.choice([0, 0.5, 1, 3]))})

    def send_forecast(self):
        name, machine = self.some_unit()
        limits = [[None, 0, self.some_mw(machine)][self.rng.integers(3)] for _ in range(4)]
        body = {"start": self.now, "step_minutes": 15, "mw": [self.some_demand() for _ in range(4)]}
        body |= {"units": {name: {"p_max": limits}}} if self.rng.random() < 0.5 else {}
        if self.rng.random() < 0.2:
            self.tell("forecast", b"")
            self.forecast = None
        elif self.tell("forecast", body):
            self.forecast = body

    def send_rubbish(self):
        name = self.some_unit()[0]
        topic = str(self.rng.choice(["demand", "prices", "forecast", f"units/{name}/mw", f"units/{name}/state"]))
        rubbish = [b"NaN", b"true", b"\xff", b"-2147483647", b'{"p_mx": 1}', b'{"mw": 1, "ts": 4000000000}']
        assert not self.tell(topic, rubbish[self.rng.integers(len(rubbish))])

    def plan(self):
        if job := self.controller.plan_job(self.now):
            self.controller.planning.adopt(replace(job, share=0.002).run())

    def fail(self):
        self.controller.fail("no luck")

    def restart(self):
        old, self.demand = self.controller, None
        self.controller = controller_for(self.data, now=self.now, **self.policy)
        assert load_parts(self.controller, {name: part.save(old) for name, part in PARTS.items()}) == []
        if old.sent:
            self.controller.supersede(old.sent.epoch)
            self.controller.resume(old.sent)

    def reload(self):
        self.data = copy.deepcopy(self.data)
        if "losses" not in self.data:
            self.data["units"].reverse()
        self.data["fuel_prices"] = {"fuel 0": float(self.rng.choice([1, 2]))}
        old, self.controller = self.controller, controller_for(self.data, now=self.now, **self.policy)
        assert hand_over(old, self.controller) == []

    def dispatch(self):
        controller = self.controller
        job = controller.dispatch_job(self.now) if controller.timing.is_due(self.now) else None
        setpoints = job and controller.issue(job, job.run())
        if setpoints:
            self.judge(json.loads(json.dumps(setpoints.to_dict(), allow_nan=False)), job.situation.held)

    def judge(self, setpoints, held):
        assert (setpoints["epoch"], setpoints["seq"]) > self.rank
        self.rank, (demand, heard) = (setpoints["epoch"], setpoints["seq"]), self.demand
        assert self.now < heard + 3 * INTERVAL_S
        for index, (name, output) in enumerate(setpoints["units"].items()):
            machine = self.machines[name]
            assert abs(output["mw"] - machine.possible(output["mw"])) <= self.slack
            assert output["mw"] <= output.get("ceiling_mw", output["mw"]) <= max(machine.data["p_max"], output["mw"])
            self.judge_unit(name, machine, output["mw"], output["limit"], index in held)
            self.seen[output["limit"]] += 1
            origin = machine.estimated(self.now)
            machine.origin, machine.since = output["mw"] if origin is None else origin, self.now
            machine.target, machine.until = output["mw"], heard + 3 * INTERVAL_S
        mws, losses = np.array([each["mw"] for each in setpoints["units"].values()]), self.data.get("losses")
        loss = mws @ np.array(losses["B"]) @ mws + mws @ losses["B0"] + losses["B00"] if losses else 0.0
        assert setpoints["imbalance_mw"] == pytest.approx(mws.sum() - loss - demand, abs=2e-5)
        assert setpoints["status"] != "ok" or setpoints["imbalance_mw"] == 0

    def judge_unit(self, name, machine, mw, limit, is_stuck):
        if not machine.available:
            assert (mw, limit) == (0, "unavailable")
            return
        position, ranges = machine.position(self.now), machine.ranges()
        if position is not None:
            assert abs(mw - position) <= machine.ramp(mw - position, INTERVAL_S) + self.slack
        caps = self.caps(name) if "fixed_mw" not in machine.state and name != "PV" else [math.inf]
        if limit == "unavailable":
            assert (mw, (0 if name == "PV" else caps[0]) < min(ranges)[0]) == (0, True)
            return
        if any(lo - self.slack <= mw <= min(hi, caps[0]) + self.slack for lo, hi in ranges):
            return
        assert limit == "transit"
        least, most = min(ranges)[0], min(max(hi for _, hi in ranges), caps[0])
        at_full_ramp = (
            position is not None and abs(mw - position) >= machine.ramp(mw - position, INTERVAL_S) - self.slack
        )
        if mw > most + self.slack and not (most <= mw <= 0 and is_stuck):
            assert at_full_ramp
            assert mw < position or caps[0] < least
        elif mw < least - self.slack:
            has_outage = min(caps) < math.inf
            assert is_stuck or has_outage or (at_full_ramp and mw > position)

    def caps(self, name):
        """The forecast's limit now, and then all its others."""
        limits = (self.forecast or {}).get("units", {}).get(name, {"p_max": []})["p_max"]
        caps = [math.inf if each is None else each for each in limits]
        period = int((self.now - self.forecast["start"] + 1e-3) // 900) if caps else 0
        return [caps[period] if period < len(caps) else math.inf, *caps]


EVENTS = {
    World.pass_time: 25,
    World.send_demand: 20,
    World.send_reading: 20,
    World.send_state: 10,
    World.send_prices: 3,
    World.send_forecast: 2,
    World.send_rubbish: 4,
    World.plan: 4,
    World.fail: 1,
    World.restart: 1,
    World.reload: 1,
}


def run_world(seed, steps=250):
    world, weights = World(seed), np.array(list(EVENTS.values()))
    for event in world.rng.choice(list(EVENTS), steps, p=weights / weights.sum()):
        event(world)
        world.now += 0.002
        world.dispatch()
    return world


@pytest.mark.parametrize("first", range(0, 28, 7))
def test_no_sequence_of_events_brings_an_unsafe_or_misstated_setpoint(first):
    seen = sum((run_world(seed).seen for seed in range(first, first + 7)), Counter())
    assert {"transit", "unavailable", "fixed", "ramp_up", "ramp_down", "min", "max", None} <= seen.keys()


def test_the_model_notices_a_controller_that_overstates_a_ramp():
    world = World(0)
    faster = copy.deepcopy(world.data)
    for unit in faster["units"]:
        unit |= {"ramp_up": 5000, "ramp_down": 5000}
    world.controller = controller_for(faster, **world.policy)
    with pytest.raises(AssertionError):
        [(world.send_demand(), world.dispatch()) for _ in range(30)]


def test_the_model_notices_a_controller_that_believes_a_wild_reading(monkeypatch):
    for module in ("plant.positions", "guard"):
        monkeypatch.setattr(f"edaemon.control.{module}.physical_range", lambda unit: (-1e9, 1e9))
    with pytest.raises(AssertionError, match="possible"):
        [run_world(seed) for seed in range(7)]


@pytest.mark.parametrize("seed", [79, 347], ids=["a reload just after a return", "a crossing under a switch margin"])
def test_sequences_that_are_rare_are_safe_too(seed):
    assert run_world(seed).seen
