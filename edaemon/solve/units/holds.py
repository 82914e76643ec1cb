"""What holds a unit at its output: the `limit` of a result."""

from typing import Annotated

import numpy as np

from edaemon.curves.compiler import compiled_part
from edaemon.curves.piece import Record, Records, reach
from edaemon.model.dispatch import Limit

LIMITS: tuple[Limit | None, ...] = (
    None,
    "min",
    "max",
    "ramp_up",
    "ramp_down",
    "zone",
    "fixed",
    "unavailable",
    "transit",
)
FREE, MIN, MAX, RAMP_UP, RAMP_DOWN, ZONE, FIXED, UNAVAILABLE, TRANSIT = range(len(LIMITS))

# `mark`, unless FREE, is the unit's limit wherever it is.
HOLD = np.dtype(
    [*((name, np.float64) for name in ("lowest", "highest", "window_lo", "window_hi")), ("mark", np.int64)], align=True
)
Holds = Annotated[Records, HOLD]


@compiled_part
def limit_at(hold: Record, mw: float, inside: bool) -> int:
    if hold.mark != FREE:
        return int(hold.mark)
    if mw <= hold.lowest + reach(mw):
        return MIN
    if mw >= hold.highest - reach(mw):
        return MAX
    if mw >= hold.window_hi - reach(mw):
        return RAMP_UP
    if mw <= hold.window_lo + reach(mw):
        return RAMP_DOWN
    return FREE if inside else ZONE
