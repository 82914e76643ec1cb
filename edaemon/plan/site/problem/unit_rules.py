"""What each unit may do in each period, as arrays by period and unit.

A unit without `commitment` is treated as one that starts and stops for free, but only for an outage.
The rules always leave each unit some course. Where its limits and ramps would leave none, they give way:
a stop for an outage is allowed, and a unit that can reach no allowed output passes through the nearest.
"""

import math
from collections.abc import Sequence

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ints
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.outlook import Need
from edaemon.model.site import TIME_TOLERANCE_H, Commitment
from edaemon.solve import EDGE_MW, Ramps

Ranges = list[tuple[float, float]]


class UnitRules:
    def __init__(self, fleet: Fleet, needs: Sequence[Need], hours: Floats) -> None:
        units, ramps = fleet.units, Ramps(fleet)
        self.hours, self.ends = hours, np.cumsum(hours)
        self.begins = self.ends - hours
        self.commitments = [unit.commitment or Commitment(running=unit.available) for unit in units]
        self.committed = np.array([unit.commitment is not None for unit in units])
        self.renewable = np.array([unit.renewable for unit in units])
        self.gives_reserve = np.array([unit.gives_reserve for unit in units])
        self.was_running = np.array([each.running for each in self.commitments])
        self.before_mw = np.where(self.was_running, np.array([unit.p_initial for unit in units], float), 0.0)
        self.min_up_h, self.min_down_h = self._column("min_up_h"), self._column("min_down_h")
        self.since_h, self.stop_cost = self._column("since_h"), self._column("stop_cost")
        self.start_time_h, self.stop_mw = self._column("start_time_h"), self._column("stop_mw")
        # By the period of a start. It is ordered after the stop, and the unit must be on load by that period's end.
        self.least_off_h = np.maximum(self.min_down_h, self.start_time_h - hours[:, None])
        self.start_mw, self.ramp_up = self._column("start_mw"), ramps.up
        self.up, self.down = np.outer(hours, ramps.up), np.outer(hours, ramps.down)
        p_min = np.array([unit.p_min for unit in units])
        # The most output in the period of a start, and in the period before a stop. Both are by the change's period.
        self.start_caps = np.minimum(self.start_mw, p_min + self.up)
        self.stop_caps = np.minimum(self.stop_mw, p_min + self.down)

        self.floors = np.tile(p_min, (len(needs), 1))
        self.tops = np.tile(np.array([unit.p_max for unit in units]), (len(needs), 1))
        for t, need in enumerate(needs):
            for i, (lo, hi) in need.limits.items():
                self.floors[t, i], self.tops[t, i] = max(self.floors[t, i], lo), min(self.tops[t, i], hi)
        # A running unit's least and most output. They differ from the limits where those lie in a gap.
        self.los, self.his = self.floors.copy(), self.tops.copy()
        self.out: Flags = np.zeros(self.los.shape, bool)
        self.transit: Flags = np.zeros(self.los.shape, bool)
        self.held = self._periods_held()  # for so many periods, a committed unit stays as it began
        for i, unit in enumerate(units):
            ranges = unit.allowed_ranges()
            self._narrow(i, unit, ranges)
            if self.was_running[i] if unit.commitment else unit.ramp_limited:
                self._leave_a_course(i, unit, ranges)
        early = np.arange(len(needs))[:, None] < self.held
        self.must_run: Flags = ~self.out & (~self.committed | (early & self.was_running))
        self.may_run: Flags = ~self.out & ~(early & ~self.was_running)

    def _column(self, name: str) -> Floats:
        return np.array([getattr(each, name) for each in self.commitments], float)

    def _periods_held(self) -> Ints:
        least_h = np.where(self.was_running, self.min_up_h, self.min_down_h)
        too_soon = self.since_h + self.begins[:, None] < least_h - TIME_TOLERANCE_H
        too_soon |= ~self.was_running & (self.ends[:, None] < self.start_time_h - TIME_TOLERANCE_H)
        return np.asarray(too_soon.sum(axis=0))

    def _narrow(self, i: int, unit: Unit, ranges: Ranges) -> None:
        lows, highs = np.array(ranges).T
        first = np.searchsorted(highs, self.floors[:, i]).clip(max=len(ranges) - 1)
        last = np.searchsorted(lows, self.tops[:, i], "right") - 1
        out = self.out[:, i] = (last < 0) | (not unit.available)
        his = np.minimum(self.tops[:, i], highs[last])
        self.his[:, i] = np.where(out, 0.0, his)
        self.los[:, i] = np.where(out, 0.0, np.minimum(np.maximum(self.floors[:, i], lows[first]), his))
        self.tops[out, i] = 0.0

    def _leave_a_course(self, i: int, unit: Unit, ranges: Ranges) -> None:
        """Follows the outputs that the unit can reach, until it is free to stop."""
        anywhere = [(-math.inf, math.inf)]
        running, reached = True, anywhere if unit.p_initial is None else [(unit.p_initial, unit.p_initial)]
        for t in range(len(self.hours)):
            if self.out[t, i] and running:
                self.stop_caps[t, i] = max(self.stop_caps[t, i], reached[0][0])
            can_stop = t >= self.held[i] and reached[0][0] <= self.stop_caps[t, i] + EDGE_MW
            if unit.commitment and (self.out[t, i] or can_stop):
                self.held[i] = t
                return
            if not self.out[t, i]:
                windows = [(lo - self.down[t, i], hi + self.up[t, i]) for lo, hi in reached]
                reached = self._reach(t, i, ranges, windows if running else [(unit.p_min, self.start_caps[t, i])])
            running = not self.out[t, i]
        if unit.commitment:
            self.held[i] = len(self.hours)

    def _reach(self, t: int, i: int, ranges: Ranges, windows: Ranges) -> Ranges:
        """The allowed outputs in the windows. If there are none, the unit is put in transit."""
        allowed = _common(ranges, [(self.los[t, i], self.his[t, i])])
        if reached := _common(allowed, windows):
            return reached
        ends = (end for window in windows for end in window)
        mw = min(ends, key=lambda end: min(max(lo - end, end - hi) for lo, hi in allowed))
        self.transit[t, i], self.los[t, i], self.his[t, i] = True, mw, mw
        return [(mw, mw)]

    def locked_off_h(self, i: int) -> Floats:
        """For a stop in each period, the hours from its beginning in which no period with a start may begin."""
        ready = np.searchsorted(self.ends, self.begins + self.start_time_h[i] - TIME_TOLERANCE_H)
        waits = np.append(self.begins, self.ends[-1])[ready] - self.begins
        return np.asarray(np.maximum(self.min_down_h[i], np.round(waits, 10)))

    def start_costs(self, i: int, off_h: Floats | float) -> Floats:
        after_h, costs = np.array(self.commitments[i].start_costs).T
        return np.asarray(costs[(np.searchsorted(after_h, off_h + TIME_TOLERANCE_H, "right") - 1).clip(min=0)])


def _common(ranges: Ranges, windows: Ranges) -> Ranges:
    """What lies in both, sorted and disjoint. Both are sorted, and windows may overlap."""
    common: Ranges = []
    for bottom, top in ranges:
        for least, most in windows:
            if least <= top + EDGE_MW and most >= bottom - EDGE_MW:
                lo, hi = min(max(least, bottom), top), max(min(most, top), bottom)
                if common and lo <= common[-1][1]:
                    common[-1] = common[-1][0], max(hi, common[-1][1])
                else:
                    common.append((lo, hi))
    return common
