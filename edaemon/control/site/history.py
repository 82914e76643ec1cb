"""The last week of the demand, the renewables and the grid's prices, and the days ahead that it suggests.

Each past day is one possible day. It is shifted to meet the present, and the shift fades with the hours.
"""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.model.wire import Json

SLOT_S = 900.0
_DAY, _DAYS = 96, 7  # in slots, and in days
_SLOTS = _DAY * _DAYS + 1
_FADE, _SUN_FADE = 0.9, 0.8  # what is left of the present difference after an hour
_DIM = 0.1  # of a renewable's rating: below this, the ratio of two outputs says little
_LEAST_KNOWN = 0.5  # of a day, for it to count


class Series(NamedTuple):
    kind: Literal["demand", "sun", "price"]
    name: str = ""
    rating_mw: float = 0.0


class History:
    """A value may be only a floor: a renewable that is held back shows the least that it has."""

    def __init__(self, series: Sequence[Series], longest_gap_s: float) -> None:
        self.series, self._longest_gap_s = list(series), longest_gap_s
        self._values = np.full((_SLOTS, len(series)), math.nan)  # the means of the slots that have ended, oldest first
        self._is_floor = np.zeros(self._values.shape, bool)
        self.slot = 0  # the number of the present one
        self.time = -math.inf  # of the last sample
        self._last = self._sums = np.zeros((2, len(series)))  # values, and whether each is a floor
        self._seconds = 0.0

    @property
    def days(self) -> float:
        return float(np.isfinite(self._values[:, 0]).sum() / _DAY)

    def note(self, now: float, values: Sequence[float], is_floor: Sequence[bool]) -> None:
        """A sample holds until the next. NaN is unknown."""
        time = self.time if 0 <= now - self.time <= self._longest_gap_s else now
        while time < now:
            self._move_to(int(time // SLOT_S))
            seconds = min(now, (self.slot + 1) * SLOT_S) - time
            self._sums, self._seconds, time = self._sums + seconds * self._last, self._seconds + seconds, time + seconds
        self._move_to(int(now // SLOT_S))
        self.time, self._last = now, np.array([values, is_floor], float)

    def possible_days(self, edges: Floats, present: Floats, is_floor: Flags, *, is_bright: bool = False) -> Floats:
        """By day, period and series, for the periods between these times. The first is the present.

        Where nothing has been learned, a renewable has nothing, or else its rating if the day `is_bright`.
        """
        self._move_to(int(edges[0] // SLOT_S))
        is_sun = np.array([each.kind == "sun" for each in self.series])
        ratings = np.array([each.rating_mw for each in self.series])
        past = _period_means(
            self._past_days(np.where(is_sun, ratings * is_bright, present)), edges / SLOT_S - self.slot
        )
        fades = np.where(is_sun, _SUN_FADE, _FADE) ** ((edges[:-1, None] - edges[0]) / 3600)
        present = np.where(is_floor, np.maximum(present, past[:, :1]), present)
        days = np.maximum(past + (present - past[:, :1]) * fades, np.minimum(past, present).clip(max=0.0))
        sun, ratings, dim = past[..., is_sun], ratings[is_sun], _DIM * ratings[is_sun] + 1e-9
        ratios = (present[..., is_sun] + dim) / (sun[:, :1] + dim)
        # Where every day has had none, it is night.
        is_night = (sun.max(axis=0) <= 0) & (fades[:, is_sun] < 1) & (len(past) > 1)
        days[..., is_sun] = np.clip((sun + dim) * ratios ** fades[:, is_sun] - dim, 0.0, ratings) * ~is_night
        return np.asarray(days)

    def saved(self) -> Json:
        columns = zip(self.series, self._values.T, self._is_floor.T, strict=True)
        return {
            "slot": self.slot,
            "series": {f"{each.kind}:{each.name}": _packed(values, floors) for each, values, floors in columns},
        }

    def take(self, saved: Json) -> None:
        """What is known there replaces what is known here. Raises ValueError, TypeError or LookupError."""
        slot = int(saved["slot"])
        self._move_to(max(self.slot, slot))
        behind = min(self.slot - slot, _SLOTS)
        for column, each in enumerate(self.series):
            if text := saved["series"].get(f"{each.kind}:{each.name}"):
                values, floors = (part[behind:] for part in _unpacked(text))
                known = np.flatnonzero(np.isfinite(values))
                self._values[known, column], self._is_floor[known, column] = values[known], floors[known]

    def _move_to(self, slot: int) -> None:
        if slot == self.slot:
            return
        means = self._sums / self._seconds if self._seconds else np.full_like(self._sums, math.nan)
        places = np.arange(_SLOTS) + (slot - self.slot)  # a clock that is set back loses what is now to come
        places[(places < 0) | (places > _SLOTS)] = _SLOTS + 1
        self._values = np.vstack([self._values, means[0], np.full(len(self.series), math.nan)])[places]
        self._is_floor = np.vstack([self._is_floor, means[1] > 0.25, np.zeros(len(self.series), bool)])[places]
        self.slot, self._sums, self._seconds = slot, np.zeros_like(self._sums), 0.0

    def _past_days(self, usual: Floats) -> Floats:
        """By day, slot from the present one, and series. Gaps are filled from other days, or else with `usual`."""
        values, is_floor = (each[1:].reshape(_DAYS, _DAY, -1) for each in (self._values, self._is_floor))
        is_exact = np.isfinite(values) & ~is_floor
        counts = is_exact.sum(axis=0)
        means = np.where(counts > 0, np.where(is_exact, values, 0.0).sum(axis=0) / np.maximum(counts, 1), math.nan)
        for column in np.flatnonzero(is_floor.any(axis=(0, 1))).tolist():
            means[:, column] = _bridged(means[:, column], np.asarray(is_floor[..., column].any(axis=0)))
        filled = np.where(is_exact, values, np.fmax(values, np.where(np.isnan(means), usual, means)))
        counted = np.isfinite(values[..., 0]).mean(axis=1) >= _LEAST_KNOWN
        return np.asarray(filled[counted] if counted.any() else filled[-1:])


def _bridged(means: Floats, is_held: Flags) -> Floats:
    """Where a renewable was held back on every day, a straight line joins what it had before and after."""
    known = np.flatnonzero(np.isfinite(means))
    if not len(known):
        return means
    return np.where(is_held, np.interp(np.arange(_DAY), known, means[known], period=_DAY), means)


def _period_means(days: Floats, edges: Floats) -> Floats:
    """`edges` are in slots from the present one's start. After its last slot, each day comes again."""
    slots = np.arange(math.ceil(edges[-1]))
    overlaps = np.clip(np.minimum(edges[1:, None], slots + 1) - np.maximum(edges[:-1, None], slots), 0.0, None)
    return np.asarray(overlaps / np.diff(edges)[:, None] @ days[:, slots % _DAY])


def _packed(values: Floats, floors: Flags) -> str:
    return base64.b64encode(zlib.compress(values.astype("<f4").tobytes() + floors.tobytes())).decode()


def _unpacked(text: str) -> tuple[Floats, Flags]:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), 5 * _SLOTS)
    except zlib.error as error:
        raise ValueError(str(error)) from None
    return np.frombuffer(data, "<f4", _SLOTS).astype(float), np.frombuffer(data, np.uint8, _SLOTS, 4 * _SLOTS) > 0
