"""Keeps enough ramp in hand for the demand to come, when the forecast is proving wrong.

A plan runs cheap units up to their limits as early as its forecast allows. If demand is above the
forecast, they get there too soon, and the units that are left cannot climb fast enough. So the forecast is
shifted by its present error and widened by how fast that error has been changing, and outputs from which
this could not be followed are moved just enough. The same check prepares for a change in a unit's limits,
which binds from the start of its period, while the plan only meets it by the end.
"""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve import Ramps, Windows

LOOK_AHEAD_H = 1.0
_MEMORY_H = 3.0  # of the error's changes
_FADE_H = 6.0
_FEWEST_SAMPLES = 4
_DEVIATIONS = 2.0


@dataclass(frozen=True, slots=True)
class Prospect:
    """At each of several times after the setpoints are reached: the least and most that demand may change by."""

    hours: Floats
    falls: Floats
    rises: Floats
    los: Floats  # by time and unit: any narrower limits then
    his: Floats


class ForecastError:
    """Follows demand less forecast, as a random walk."""

    def __init__(self, interval_s: float) -> None:
        self._interval_s, self._last = interval_s, (-math.inf, 0.0)
        self._squares = self._hours = 0.0
        self._samples = 0

    def note(self, time: float, error_mw: float) -> None:
        """Sampled once an interval, so that a fast meter's own noise is not taken for drift."""
        hours = (time - self._last[0]) / 3600
        if hours * 3600 < self._interval_s - 1e-3:
            return
        if hours <= _MEMORY_H:
            kept = math.exp(-hours / _MEMORY_H)
            self._squares, self._hours = (
                kept * self._squares + (error_mw - self._last[1]) ** 2,
                kept * self._hours + hours,
            )
        self._last, self._samples = (time, error_mw), self._samples + 1

    def restart(self) -> None:
        """The step from one forecast's error to another's is no drift."""
        self._last, self._samples = (-math.inf, 0.0), 0

    def expected_mw(self, time: float) -> float:
        """The latest error, fading with time; nothing until it has lasted for a few intervals."""
        if self._samples < _FEWEST_SAMPLES or abs(self._last[1]) <= BALANCE_TOLERANCE_MW:
            return 0.0
        return self._last[1] * math.exp(-max(time - self._last[0], 0.0) / 3600 / _FADE_H)

    def margin_mw(self, hours: Floats) -> Floats:
        return _DEVIATIONS * np.sqrt(hours * self._squares / max(self._hours, 1e-9))


def make_room(
    prospect: Prospect, outputs: Floats, extents: tuple[Floats, Floats], ramps: Ramps, windows: Windows, merit: Floats
) -> tuple[float, Floats] | None:
    """A direction (1 for a rise) and how far that way each unit may go; None if the outputs leave room enough.

    A unit within a look-ahead's ramp of its limit gives headroom by backing off; the dearest do so first.
    """
    off = prospect.his < extents[0]
    tops = np.where(off, 0.0, np.minimum(extents[1], prospect.his))
    bottoms = np.where(off, 0.0, np.maximum(extents[0], prospect.los))
    sides = (
        (1.0, prospect.rises, tops, ramps.up, windows.los),
        (-1.0, prospect.falls, bottoms, ramps.down, windows.his),
    )
    for way, changes, limits, rates, retreats in sides:
        here, order = way * outputs, np.argsort(-way * merit, kind="stable")
        furthest_back, marks = (
            np.maximum(way * retreats, way * extents[0 if way > 0 else 1]),
            np.full(len(here), np.inf),
        )
        for hours, change, limit in zip(prospect.hours, way * changes, way * limits, strict=True):
            lack = change - np.minimum(rates * hours, limit - here).sum()
            if lack > BALANCE_TOLERANCE_MW:
                free_until = limit - rates * hours
                spare = np.maximum(here - np.maximum(free_until, furthest_back), 0.0)[order]
                here[order] -= np.clip(lack - (np.cumsum(spare) - spare), 0.0, spare)
                marks = np.minimum(marks, np.maximum(here, free_until))
        if np.isfinite(marks).any():
            return way, way * marks
    return None
