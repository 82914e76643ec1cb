"""Keeps enough ramp in hand for the demand to come, when the forecast is proving wrong.

A plan runs cheap units up to their limits as early as its forecast allows. If demand is above the
forecast, they get there too soon, and the units that are left cannot climb fast enough. So the forecast is
shifted by its present error and widened by how fast that error has been changing, and outputs from which
this could not be followed are moved just enough. The same check prepares for a change in a unit's limits,
which binds from the start of its period, while the plan only meets it by the end.
"""

from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve import Ramps, Windows


@dataclass(frozen=True, slots=True)
class DemandOutlook:
    """At each of several times after the setpoints are reached: the least and most that demand may change by."""

    hours: Floats
    falls: Floats
    rises: Floats
    los: Floats  # by time and unit: any narrower limits then
    his: Floats


def limits_for_headroom(
    outlook: DemandOutlook,
    outputs: Floats,
    extents: tuple[Floats, Floats],
    ramps: Ramps,
    windows: Windows,
    merit: Floats,
) -> tuple[float, Floats] | None:
    """A direction (1 for a rise) and how far that way each unit may go; None if the outputs leave room enough.

    A unit within a look-ahead's ramp of its limit gives headroom by backing off; the dearest do so first.
    """
    off = outlook.his < extents[0]
    tops = np.where(off, 0.0, np.minimum(extents[1], outlook.his))
    bottoms = np.where(off, 0.0, np.maximum(extents[0], outlook.los))
    sides = ((1.0, outlook.rises, tops, ramps.up, windows.los), (-1.0, outlook.falls, bottoms, ramps.down, windows.his))
    for way, changes, limits, rates, retreats in sides:
        here, order = way * outputs, np.argsort(-way * merit, kind="stable")
        furthest_back = np.maximum(way * retreats, way * extents[0 if way > 0 else 1])
        marks = np.full(len(here), np.inf)
        for hours, change, limit in zip(outlook.hours, way * changes, way * limits, strict=True):
            lack = change - np.minimum(rates * hours, limit - here).sum()
            if lack > BALANCE_TOLERANCE_MW:
                free_until = limit - rates * hours
                spare = np.maximum(here - np.maximum(free_until, furthest_back), 0.0)[order]
                here[order] -= np.clip(lack - (np.cumsum(spare) - spare), 0.0, spare)
                marks = np.minimum(marks, np.maximum(here, free_until))
        if np.isfinite(marks).any():
            return way, way * marks
    return None
