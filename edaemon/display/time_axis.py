"""The time axis of a plot. Each function labels it, and returns where the given times lie on it."""

from datetime import UTC, datetime, tzinfo
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from numpy.typing import NDArray

from edaemon.model.readable import local_time

Floats = NDArray[np.float64]

_GREY = "#5b6773"
_UNITS = (("hours", 3600), ("minutes", 60))


def undated_axis(panel: Axes, seconds: Floats) -> Floats:
    """`seconds` count from the start."""
    name, size_s = next((each for each in _UNITS if seconds[-1] >= 2 * each[1]), ("seconds", 1))
    panel.set_xlabel(f"{name} from the start")
    return seconds / size_s


def dated_axis(panel: Axes, times: Floats, zone: tzinfo) -> Floats:
    """The axis is even in elapsed time, so a repeated hour takes its own room. A change of the clocks is marked."""
    places: Floats = date2num(datetime.fromtimestamp(times[0], UTC)) + (times - times[0]) / 86_400  # type: ignore[no-untyped-call]
    locator = AutoDateLocator(tz=zone)  # type: ignore[no-untyped-call]
    panel.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, tz=zone, show_offset=False)  # type: ignore[no-untyped-call]
    formatter.formats[-1] = formatter.zero_formats[-1] = "%H:%M:%S"  # by default, seconds stand alone
    panel.xaxis.set_major_formatter(formatter)
    panel.set_xlabel(f"{zone}, from {local_time(times[0], zone)}")
    offsets = [datetime.fromtimestamp(time, zone).utcoffset() for time in times.tolist()]
    for place, (before, after) in zip(places[1:].tolist(), pairwise(offsets), strict=True):
        if before is not None and after is not None and before != after:
            _mark_change(panel, place, "back" if after < before else "forward")
    return places


def _mark_change(panel: Axes, place: float, way: str) -> None:
    panels = panel.figure.axes
    for each in panels:
        each.axvline(place, color=_GREY, linewidth=1, linestyle=":", zorder=3)
    top = panels[0]
    top.text(place, 1.01, f"clocks go {way}", transform=top.get_xaxis_transform(), ha="center", color=_GREY, fontsize=9)
