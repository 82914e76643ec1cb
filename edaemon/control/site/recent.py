"""The demand and the renewables over the last few minutes, so that noise and a gap in the clouds decide nothing."""

import math
from collections import deque
from collections.abc import Mapping

from edaemon.control.plant import smoothed
from edaemon.control.policy import Policy


class _Peak:
    """The highest value within a span of time."""

    def __init__(self, span_s: float) -> None:
        self._span_s, self._falling = span_s, deque[tuple[float, float]]()

    def note(self, now: float, value: float) -> float:
        falling = self._falling
        while falling and falling[-1][1] <= value:
            falling.pop()
        falling.append((now, value))
        while now - falling[0][0] >= self._span_s:
            falling.popleft()
        return falling[0][1]


class Recent:
    def __init__(self, policy: Policy, span_s: float) -> None:
        self._policy, self._span_s = policy, span_s
        self._begin(-math.inf)

    def _begin(self, now: float) -> None:
        self._since = self._time = now
        self._peak, self._troughs = _Peak(self._span_s), dict[int, _Peak]()
        self.level_mw = self.peak_mw = math.nan  # of the demand. The level follows a step at once, and noise slowly.
        self.mean_sun: dict[int, float] = {}
        self.least_sun: dict[int, float] = {}

    @property
    def is_settled(self) -> bool:
        """Whether more than a first glimpse has been seen."""
        return self._time - self._since >= min(self._policy.interval_s, self._span_s) - 1e-3

    def renumber(self, indices: Mapping[int, int]) -> None:
        """After a reload. `indices` leads from each unit's old place to its new one."""
        self._troughs = {indices[unit]: each for unit, each in self._troughs.items() if unit in indices}
        self.mean_sun = {indices[unit]: mw for unit, mw in self.mean_sun.items() if unit in indices}

    def note(self, now: float, demand_mw: float, sun: Mapping[int, float]) -> None:
        """`sun` is what each renewable can be relied on for."""
        if not 0 <= now - self._time <= self._policy.stale_after_s:
            self._begin(now)
        seconds, self._time = now - self._time, now
        weight, noise_mw = (
            min(2 * seconds / self._policy.interval_s, 1.0),
            self._policy.follow_tolerance * abs(demand_mw),
        )
        self.level_mw, self.peak_mw = (
            smoothed(self.level_mw, demand_mw, weight, noise_mw),
            self._peak.note(now, demand_mw),
        )
        means, weight = self.mean_sun, min(2 * seconds / self._span_s, 1.0)
        self.mean_sun = {unit: mw + (1 - weight) * (means.get(unit, mw) - mw) for unit, mw in sun.items()}
        if sun.keys() != self._troughs.keys():
            self._troughs = {unit: self._troughs.get(unit) or _Peak(self._span_s) for unit in sun}
        self.least_sun = {unit: -self._troughs[unit].note(now, -mw) for unit, mw in sun.items()}
