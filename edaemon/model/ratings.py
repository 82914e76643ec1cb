"""A unit's size, which every tolerance on its output scales with."""

from edaemon.model.fleet import Unit

# How far above p_max a machine can briefly run, and how far below zero its meter can honestly read.
OVERLOAD = 0.1
# Times the rating. A figure beyond this is an error code or in the wrong unit.
PLAUSIBLE = 2.0


def rating_mw(unit: Unit) -> float:
    """At least a watt, so that a unit with no range still has a tolerance."""
    return max(abs(unit.p_min), abs(unit.p_max), 1e-6)


def physical_range(unit: Unit) -> tuple[float, float]:
    """The outputs that the unit can have at all, on its way up or down or in an overload."""
    return min(unit.p_min, 0.0), max(unit.p_max, 0.0) * (1 + OVERLOAD)
