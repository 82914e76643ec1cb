"""What each unit costs, and which outputs its limits, zones and ramps leave it."""

from edaemon.solve.units.costs import Costs
from edaemon.solve.units.formulas import Formulas
from edaemon.solve.units.gaps import EDGE_MW, Gaps, resting_ranges
from edaemon.solve.units.holds import (
    FIXED,
    HOLD,
    LIMITS,
    RAMP_DOWN,
    RAMP_UP,
    TRANSIT,
    UNAVAILABLE,
    ZONE,
    Holds,
    limit_at,
)
from edaemon.solve.units.modes import ModeFinder, Modes
from edaemon.solve.units.ramps import Ramps, Windows
from edaemon.solve.units.ranges import (
    UnitRanges,
    as_limits,
    cut_one,
    full_ranges,
    held_at,
    limited,
    passing_through,
    with_transit,
    within,
)

__all__ = [
    "EDGE_MW",
    "FIXED",
    "HOLD",
    "LIMITS",
    "RAMP_DOWN",
    "RAMP_UP",
    "TRANSIT",
    "UNAVAILABLE",
    "ZONE",
    "Costs",
    "Formulas",
    "Gaps",
    "Holds",
    "ModeFinder",
    "Modes",
    "Ramps",
    "UnitRanges",
    "Windows",
    "as_limits",
    "cut_one",
    "full_ranges",
    "held_at",
    "limit_at",
    "limited",
    "passing_through",
    "resting_ranges",
    "with_transit",
    "within",
]
