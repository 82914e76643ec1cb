"""A controller against a few lines of plant: lag, ramps, governors and noisy meters, second by second."""

import math

import numpy as np

from tests.support.control import NOW, controller_for, step, tell


def genset(name, p_max=0.75, **keys):
    return {"id": name, "p_min": 0.3 * p_max, "p_max": p_max, "cost": {"c1": 250}, **keys}


class Governed:
    """`stuck` has the output of each unit that has failed, and `sun` what each unit with weather could give."""

    def __init__(self, units, start, gains=None, noise=0.005, seed=0, **policy):
        self.units, self.references = {unit["id"]: unit for unit in units}, dict(start)
        self.controller = controller_for({"units": units}, **{"interval_s": 10, "stale_after_s": 30} | policy)
        self.gains = gains or {unit["id"]: unit["p_max"] for unit in units if unit["p_min"]}
        self.noise, self.rng, self.now = noise, np.random.default_rng(seed), NOW
        self.stuck, self.sun, self.told, self.outputs, self.misses = {}, {}, dict(start), dict(start), []
        self.demand_scale, self.demand_every, self.read_every, self.unmetered = 1.0, 1, 1, set()
        self.setpoints, self.statuses, self.flagged = [], [], set()

    def run(self, seconds, load, each_second=lambda: None):
        """`load` is a figure, or gives one from the seconds since this call."""
        for second in range(seconds):
            each_second()
            self._move(mw := load(second) if callable(load) else load)
            for name, output in self.outputs.items():
                # Each meter has its own second within the period.
                if name not in self.unmetered and (self.now + 3 * ord(name[0])) % self.read_every == 0:
                    self.tell(f"units/{name}/mw", output + self.noise * self.units[name]["p_max"] * self.rng.normal())
            if (self.now - NOW) % self.demand_every == 0:
                self.tell("demand", mw * self.demand_scale * (1 + self.noise * self.rng.normal()))
            if setpoints := step(self.controller, self.now):
                self.setpoints.append(units := setpoints.to_dict()["units"])
                self.told = {name: unit.get("ceiling_mw", unit["mw"]) for name, unit in units.items()}
            if (status := self.controller.status(self.now)) not in self.statuses[-1:]:
                self.statuses.append(status)
            self.flagged |= {reason.split()[0] for reason in status.reasons if "not following" in reason}
            self.now += 1
        return self

    def tell(self, topic, body):
        tell(self.controller, topic, body, self.now)

    def _move(self, load):
        for name, unit in self.units.items():
            most = unit.get("ramp_up", math.inf) / 3600
            self.references[name] += np.clip(0.5 * (self.told[name] - self.references[name]), -most, most)
        self.references |= self.stuck
        outputs = {name: min(mw, self.sun.get(name, math.inf)) for name, mw in self.references.items()}
        gains = {name: gain for name, gain in self.gains.items() if name not in self.stuck}
        self.misses.append(miss := load - sum(outputs.values()))
        self.outputs = {name: mw + miss * gains.get(name, 0) / sum(gains.values()) for name, mw in outputs.items()}
