"""Where each unit is, as far as the controller can tell. Ramps are measured from here."""

import math

import numpy as np

from edaemon.control.inputs import Reading
from edaemon.control.plant.demand_error import DemandError
from edaemon.curves.piece import Flags, Floats
from edaemon.model.fleet import Fleet
from edaemon.model.ratings import physical_range
from edaemon.solve import Ramps


class Positions:
    """A unit is where a fresh reading puts it.

    Otherwise it has been ramping from its last reading, or its `p_initial`, toward its last setpoint, until
    that lapsed. No position is outside what the unit can physically have, whatever was read or stored.

    A reading includes what the unit's governor adds, and a ramp does not apply to that. If the demand's meter is
    steadily off by more than the unit's ramp, setpoints that kept near the reading would follow it to the end of the
    unit's range. So as much of that error as exceeds half the ramp may be left out of the position.
    """

    def __init__(self, fleet: Fleet, fresh_s: float, available: Flags) -> None:
        count = len(fleet.units)
        self._ramps, self._fresh_s = Ramps(fleet), fresh_s
        self._is_ramped = bool(np.isfinite([self._ramps.up, self._ramps.down]).any())
        self._least, self._most = np.array([physical_range(unit) for unit in fleet.units]).T
        self._origins = self._possible(
            np.where(available, np.array([unit.p_initial for unit in fleet.units], float), 0.0)
        )
        self._since, self._targets, self._until = np.zeros(count), self._origins.copy(), 0.0
        self._measured, self._read_at = np.full(count, math.nan), np.full(count, -math.inf)
        self._read_positions, self._demand_error = self._measured.copy(), DemandError(fresh_s)
        self._estimate = (math.nan, self._origins)  # the last one, and its time
        self.readings: dict[int, Reading] = {}
        self.changes = 0  # grows with each

    def at(self, now: float) -> Floats:
        """NaN where it is unknown."""
        estimated = self._estimated(now)
        return np.where(self._fresh(now), self._read_positions, estimated) if self.readings else estimated.copy()

    def measured(self, now: float) -> Floats:
        """NaN where there is no fresh reading."""
        return np.where(self._fresh(now), self._measured, math.nan)

    def note_reading(self, unit: int, reading: Reading) -> None:
        mw, time, metered = self.readings[unit] = reading
        mw = min(max(mw, self._least[unit]), self._most[unit])
        self._measured[unit], self._read_at[unit] = mw, time if metered else -math.inf
        self._read_positions[unit] = self._without_governor(unit, mw, time) if metered else mw
        self._place(unit, self._read_positions[unit], max(time, self._since[unit]), stays=not metered)
        self.changes += 1

    def note_demand(self, needed_mw: float, available: Flags, now: float) -> None:
        """`needed_mw` is the demand and the losses. It tells nothing unless every available unit has a reading."""
        if self._is_ramped and self.readings and (self._fresh(now) | ~available).all():
            self._demand_error.note(float(np.nansum(self.measured(now))), needed_mw, now)

    def rejoin(self, unit: int, now: float) -> None:
        """A unit comes back at zero, unless a fresh reading says otherwise."""
        if not self._fresh(now)[unit]:
            self.note_reading(unit, Reading(0.0, float(self._since[unit]), metered=False))

    def stand_still(self, now: float) -> None:
        """Leave the units where they are at this time, and forget every time that is known."""
        here = self.at(now)
        self._set_out(here, here, 0.0, 0.0)
        self._read_at[:], self.readings, self.changes = -math.inf, {}, self.changes + 1

    def set_targets(self, targets: Floats, now: float, until: float) -> Floats:
        """Returns where the units set out from. One that could be anywhere is taken to be at its first setpoint."""
        self._set_out(self._estimated(now), targets, now, until)
        return self._origins.copy()

    def resume(self, origins: Floats, targets: Floats, time: float, until: float, hours: float) -> None:
        """Take up setpoints that were given at `time`, by another run or another instance. NaN is unknown.

        A unit whose origin is unknown had `hours` to reach its setpoint, so it was no further away than that.
        """
        ramps, known = self._ramps, ~np.isnan(targets)
        estimated = self._estimated(time)
        near = np.clip(estimated, targets - ramps.up * hours, targets + ramps.down * hours)
        origins = np.where(np.isnan(origins), np.where(known, near, estimated), origins)
        self._set_out(self._possible(origins), self._possible(np.where(known, targets, origins)), time, until)
        for unit, reading in self.readings.items():
            if reading.time >= time:
                self._place(unit, self._read_positions[unit], reading.time, stays=not reading.metered)

    def _without_governor(self, unit: int, mw: float, time: float) -> float:
        error_mw = self._demand_error.mw(time)
        step_mw = (self._ramps.down if error_mw > 0 else self._ramps.up)[unit] * self._fresh_s / 3600
        if abs(error_mw) <= step_mw / 2 or math.isnan(expected_mw := self._estimated(time)[unit]):
            return mw
        lo, hi = sorted((mw, mw - error_mw + math.copysign(step_mw / 2, error_mw)))
        return float(min(max(expected_mw, lo), hi))

    def _possible(self, outputs: Floats) -> Floats:
        return np.clip(outputs, self._least, self._most)

    def _set_out(self, origins: Floats, targets: Floats, now: float, until: float) -> None:
        self._origins = np.where(np.isnan(origins), targets, origins)
        self._since[:], self._targets, self._until = now, targets.copy(), until
        self._estimate = (math.nan, origins)

    def _place(self, unit: int, mw: float, since: float, *, stays: bool) -> None:
        self._origins[unit], self._since[unit], self._estimate = mw, since, (math.nan, self._origins)
        if stays or math.isnan(self._targets[unit]):
            self._targets[unit] = mw

    def _fresh(self, now: float) -> Flags:
        fresh: Flags = now - self._read_at < self._fresh_s - 1e-3
        return fresh

    def _estimated(self, now: float) -> Floats:
        if now != self._estimate[0]:
            end, reached = min(now, self._until), self._targets
            if self._is_ramped:
                hours = np.maximum((end - self._since) / 3600, 1e-300)  # zero times an unlimited ramp would be NaN
                reached = self._ramps.toward(self._origins, self._targets, hours)
            self._estimate = now, np.where(self._since < end, reached, self._origins)
        return self._estimate[1]
