"""Decides whether a demand is plausible, fresh and in order."""

import math

from edaemon.control.messages import DemandReading, Rejected
from edaemon.control.policy import CLOCK_SKEW_S, Policy
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.times import iso


def demand_range(fleet: Fleet, policy: Policy) -> tuple[float, float]:
    """The demands that are believed: by default, up to twice the fleet's capacity either way."""
    most = 2 * sum(max(abs(unit.p_min), abs(unit.p_max)) for unit in fleet.units)
    lo = -most if policy.min_demand_mw is None else policy.min_demand_mw
    hi = most if policy.max_demand_mw is None else policy.max_demand_mw
    if lo > hi:
        raise InputError(f"demand.min_mw ({plain(lo)}) is above demand.max_mw ({plain(hi)})")
    return lo, hi


class DemandIntake:
    def __init__(self, fleet: Fleet, policy: Policy) -> None:
        self._policy = policy
        self.believed = self._lo, self._hi = demand_range(fleet, policy)
        self._widest = max(abs(self._lo), abs(self._hi))
        self._last: DemandReading | None = None
        self._latest_stamp = -math.inf
        self.time: float | None = None  # of the last demand accepted

    def accept(self, reading: DemandReading, now: float, *, retained: bool) -> float:
        """The time the demand counts from. Raises Rejected, having changed nothing."""
        total, ts, wall = reading.demand.total_mw, reading.ts, self._policy.clock == "wall"
        if not self._lo <= total <= self._hi:
            believed = f"{plain(self._lo)} to {plain(self._hi)} MW (demand.min_mw, demand.max_mw)"
            raise Rejected("out_of_range", f"{plain(total)} MW is outside {believed}")
        if (worst := max(reading.demand.by_area_mw, key=abs)) and abs(worst) > self._widest:
            raise Rejected("out_of_range", f"{plain(worst)} MW in one area is beyond ±{plain(self._widest)} MW")
        if ts is None and retained:
            raise Rejected("retained", "a retained demand counts only with a fresh ts")
        if ts is None and not wall:
            raise Rejected("malformed", 'with clock = "message", every demand needs a ts')
        if ts is not None:
            if wall or retained:
                check_age(ts, now, self._policy.stale_after_s)
            if reading == self._last:
                raise Rejected("duplicate", f"the demand of {iso(ts)} has already been accepted")
            # A retained demand is older than any that came live, whether or not that one had a ts.
            latest = max(self._latest_stamp, self.time or 0.0) if retained else self._latest_stamp
            if ts < latest:
                raise Rejected("late", f"ts {iso(ts)} is before that of the last demand, {iso(latest)}")
        self._last = reading
        # A stamp slightly ahead counts as now, so that it cannot make the next readings look late.
        self.time = now if ts is None else min(ts, now) if wall else ts
        if ts is not None:
            self._latest_stamp = self.time
        return self.time


def check_age(ts: float, now: float, stale_after_s: float) -> None:
    if ts > now + CLOCK_SKEW_S:
        raise Rejected("future", f"ts {iso(ts)} is {ts - now:,.0f} s ahead of this machine's clock")
    if ts <= now - stale_after_s:
        raise Rejected("stale", f"ts {iso(ts)} is {now - ts:,.0f} s old; dispatch.stale_after_s is {stale_after_s:g}")
