"""What the meters say of the plant, which is not quite what it does."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from edaemon.model.wire import Json
from edaemon_sim.real.weather import Floats
from edaemon_sim.scenarios import Scenario

_NOISE_PERCENT = 0.5  # its standard deviation: of a unit's rating, and of the demand
_SPIKE_CHANCE = 0.02  # for each reading
_SPIKES = (0.0, 1.8, 6.5535, -3276.8)  # times the rating: a dropout, one that could be true, and error codes
_DEADBAND = 0.01  # of the rating, for a meter that speaks only on a change


class Meters:
    def __init__(self, ids: Sequence[str], ratings: Floats, longest_delay_s: float, rng: np.random.Generator) -> None:
        self._ids, self._ratings, self._rng = ids, ratings, rng
        self._past: deque[Floats] = deque(maxlen=round(longest_delay_s) + 1)
        self._spoken: dict[str, float] = {}

    def watch(self, outputs: Floats) -> None:
        """Every second."""
        self._past.append(outputs)

    def read(self, load_mw: float, now: float, scenarios: Sequence[Scenario]) -> dict[str | None, Json]:
        """One poll of every meter, in no fixed order. The demand's is under None."""
        faults = {(each.kind, each.subject): each.value or 0.0 for each in scenarios}
        noise = self._rng.normal(size=len(self._ids) + 1) * faults.get(("noise", None), _NOISE_PERCENT) / 100
        readings: dict[str | None, Json] = {}
        for index in self._rng.permutation(len(self._ids) + 1).tolist():
            if index == len(self._ids):
                if ("silent-meter", None) not in faults:
                    readings[None] = {"mw": load_mw * (1 + noise[index]), "ts": now}
                continue
            name, rating = self._ids[index], float(self._ratings[index])
            mw = float(self._past[max(len(self._past) - 1 - round(faults.get(("delay", name), 0.0)), 0)][index])
            if ("on-change", name) in faults and abs(mw - self._spoken.get(name, math.inf)) <= _DEADBAND * rating:
                continue
            self._spoken[name], mw = mw, mw + noise[index] * rating
            if ("spikes", name) in faults and self._rng.random() < _SPIKE_CHANCE:
                mw = rating * self._rng.choice(_SPIKES)
            sign = -1 if ("wrong-sign", name) in faults else 1
            readings[name] = {"mw": float(sign * mw), "ts": now - faults.get(("slow-clock", name), 0.0)}
        return readings
