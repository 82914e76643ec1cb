"""The load and the sun, second by second."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edaemon.model.load import LoadPoint

Floats = NDArray[np.float64]

_LOAD_WOBBLE, _LOAD_WOBBLE_S = 0.01, 60.0  # its standard deviation as a share, and how long it lasts
_CLEAR_S, _CLOUD_S = 600.0, 180.0  # on average
_CLOUD_EDGE_S = 15.0
_CLOUD_LETS_THROUGH = (0.2, 0.7)
MEAN_SKY = (_CLEAR_S + _CLOUD_S * sum(_CLOUD_LETS_THROUGH) / 2) / (_CLEAR_S + _CLOUD_S)


def load_by_second(load: Sequence[LoadPoint], rng: np.random.Generator) -> Floats:
    """Straight lines from each period's start to the next one's, with a wobble."""
    edges = np.cumsum([0.0, *(point.minutes * 60 for point in load)])
    smooth = np.interp(np.arange(round(edges[-1])), edges[:-1], [point.mw for point in load])
    kept = math.exp(-1 / _LOAD_WOBBLE_S)
    wobble = _lingering(math.sqrt(1 - kept**2) * rng.normal(size=len(smooth)), kept)
    return np.asarray(smooth * (1 + _LOAD_WOBBLE * wobble))


def clear_sky(times: Floats) -> Floats:
    """As a share of a renewable's p_max. The sun is up from 06:00 to 18:00, by the clock that `times` are on."""
    return np.maximum(np.sin(2 * math.pi * (times / 86_400 - 0.25)), 0.0)


def sun_by_second(start: float, seconds: int, rng: np.random.Generator, means: Floats | None = None) -> Floats:
    """With `means`, which has one for each second, the clouds pass over that in place of a clear sky."""
    sky, second = np.ones(seconds), 0
    while (second := second + round(rng.exponential(_CLEAR_S))) < seconds:
        length = 1 + round(rng.exponential(_CLOUD_S))
        sky[second : second + length], second = rng.uniform(*_CLOUD_LETS_THROUGH), second + length
    kept = math.exp(-1 / _CLOUD_EDGE_S)
    shade = _lingering((1 - kept) * (1 - sky), kept)
    clear = clear_sky(start + np.arange(seconds, dtype=float)) if means is None else np.minimum(means / MEAN_SKY, 1.0)
    return np.asarray(clear * (1 - shade))


def _lingering(pushes: Floats, kept: float) -> Floats:
    """Each second keeps this share of the one before, and adds its own push."""
    return np.fromiter(itertools.accumulate(pushes.tolist(), lambda before, push: kept * before + push), float)
