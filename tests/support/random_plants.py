"""Governed plants of many kinds, each drawn from a seed, with a judge of the flags that they get."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from edaemon.control.rejection import Rejected
from tests.support.control import NOW
from tests.support.governed import Governed, genset

INTERVAL_S, HEALTHY_S, FAILED_S = 12, 360, 240
_TOLERANCE = 0.02  # the default, of a unit's rating
_CHOICES = {
    "count": (2, 3, 3, 4, 6, 15),
    "ramps": ("none", "fast", "slow", "mixed"),
    "costs": ("like", "curved", "merit"),
    "governors": ("droop", "droop", "isochronous", "some"),
    "has_pv": (False, False, True),
    "demand_scale": (1.0, 1.0, 0.97, 1.03),
    "demand_every": (1, 1, 4, INTERVAL_S),
    "read_every": (1, 1, 4, INTERVAL_S),
    "has_unmetered": (False, False, False, True),
    "load": ("steady", "sine", "walk", "steps"),
    "failure": ("stuck", "trip", "half", "local"),
}
_RAMPS = {"fast": 0.3, "slow": 0.05}  # of the rating, in an interval


@dataclass
class Verdict:
    kind: dict
    flagged_when_healthy: set  # while every unit was
    flagged_after: set  # healthy units, after the failure
    late_intervals: float  # the longest that the failed unit was clearly off its setpoint without a flag


class RandomPlant(Governed):
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        kind = self.kind = {key: each[rng.integers(len(each))] for key, each in _CHOICES.items()}
        units = [_unit(chr(ord("A") + index), kind, rng) for index in range(kind["count"])]
        names, capacity = [unit["id"] for unit in units], sum(unit["p_max"] for unit in units)
        self.loads = capacity * _load_shares(kind["load"], rng)
        self.skies = np.clip(0.6 + np.cumsum(rng.normal(0, 0.02, len(self.loads))), 0.1, 1)
        self.pv_mw = 0.15 * capacity * kind["has_pv"]
        sun_mw = self.pv_mw * self.skies[0]
        start = {unit["id"]: (self.loads[0] - sun_mw) * unit["p_max"] / capacity for unit in units}
        gains = {unit["id"]: unit["p_max"] * rng.uniform(0.8, 1.25) for unit in units}
        if kind["governors"] != "droop":  # the largest units take it, and the others only once those have failed
            count = 1 if kind["governors"] == "isochronous" else (len(units) + 1) // 2
            largest = [unit["id"] for unit in sorted(units, key=lambda unit: -unit["p_max"])[:count]]
            gains = {name: gain * (1 if name in largest else 1e-6) for name, gain in gains.items()}
        if kind["has_pv"]:
            units.append({"id": "PV", "p_min": 0, "p_max": self.pv_mw, "cost": {"c1": 0}, "renewable": True})
            start["PV"] = sun_mw
        for unit in units:
            unit["p_initial"] = start[unit["id"]]
        super().__init__(units, start, gains, seed=seed, interval_s=INTERVAL_S, stale_after_s=3 * INTERVAL_S)
        self.failed, unmetered = (str(name) for name in rng.choice(names, 2, replace=False))
        self.unmetered = {unmetered} if kind["has_unmetered"] else set()
        self.demand_scale, self.demand_every = kind["demand_scale"], kind["demand_every"]
        self.read_every, self._local_mw = kind["read_every"], None
        self._unloaded, self._late_s, self._latest_s = set(), 0, 0

    def judge(self):
        """A healthy unit that the governors take to no load may be flagged, since it looks tripped."""
        self._run(HEALTHY_S)
        before, mw = self.flagged - self._unloaded, self.outputs[self.failed]
        if self.kind["failure"] == "local":
            self._local_mw = self.told[self.failed]
        else:
            self.stuck[self.failed] = mw * {"stuck": 1, "trip": 0, "half": 0.5}[self.kind["failure"]]
        self._run(FAILED_S)
        after = self.flagged - self._unloaded - before - {self.failed}
        return Verdict(self.kind, before, after, self._latest_s / INTERVAL_S)

    def tell(self, topic, body):
        with contextlib.suppress(Rejected):  # these governors can take a unit beyond its range
            super().tell(topic, body)

    def _run(self, seconds):
        for _ in range(seconds):
            second = int(self.now - NOW)
            self.sun["PV"] = self.pv_mw * self.skies[second]
            if self._local_mw is not None:
                self.told[self.failed] = self._local_mw
            self.run(1, self.loads[second])
            self._watch(has_failed=second >= HEALTHY_S)

    def _watch(self, has_failed):
        tolerances = {name: _TOLERANCE * unit["p_max"] for name, unit in self.units.items()}
        self._unloaded |= {name for name, mw in self.outputs.items() if mw < 2 * tolerances[name]}
        if has_failed and self.failed not in self.flagged:
            asked_mw = self.setpoints[-1][self.failed]["mw"] - self.references[self.failed]
            self._late_s = self._late_s + 1 if abs(asked_mw) > 2 * tolerances[self.failed] else 0
            self._latest_s = max(self._latest_s, self._late_s)


def _unit(name, kind, rng):
    p_max = 1.0 if kind["costs"] == "like" else float(rng.uniform(0.5, 2))
    keys = {
        "like": {},
        "curved": {"cost": {"c1": float(rng.uniform(230, 250)), "c2": float(rng.uniform(30, 60)) / p_max}},
        "merit": {"cost": {"c1": float(rng.uniform(150, 300))}},
    }[kind["costs"]]
    speed = rng.choice(["none", *_RAMPS]) if kind["ramps"] == "mixed" else kind["ramps"]
    if speed != "none":
        keys["ramp_up"] = keys["ramp_down"] = _RAMPS[speed] * p_max * 3600 / INTERVAL_S
    return genset(name, p_max, **keys)


def _load_shares(shape, rng):
    """Of the capacity, by the second."""
    count, level = HEALTHY_S + FAILED_S, rng.uniform(0.5, 0.65)
    moves = {
        "steady": lambda: np.zeros(count),
        "sine": lambda: 0.1 * np.sin(np.arange(count) * math.tau / rng.uniform(150, 500)),
        "walk": lambda: np.clip(np.cumsum(rng.normal(0, 0.004, count)), -0.12, 0.12),
        "steps": lambda: np.repeat(rng.uniform(-0.08, 0.08, count // 60), 60),
    }[shape]()
    return level + moves
