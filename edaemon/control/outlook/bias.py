"""How far the demand is from its forecast, and how fast that has been changing."""

import math

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.numbers import BALANCE_TOLERANCE_MW

_MEMORY_H = 3.0  # of the error's changes
_FADE_H = 6.0
_FEWEST_SAMPLES = 4
_DEVIATIONS = 2.0


class ForecastBias:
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
            self._squares = kept * self._squares + (error_mw - self._last[1]) ** 2
            self._hours = kept * self._hours + hours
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
