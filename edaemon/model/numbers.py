"""What counts as a number, and how one is written in a message."""

import math
from numbers import Real

# A dispatch within a watt of its demand is balanced; no meter or governor resolves less.
BALANCE_TOLERANCE_MW = 1e-6


def finite(value: object) -> float | None:
    """The value as a float, or None for text, booleans, NaN, infinity and anything else."""
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        return None
    try:
        number = float(value)
    except OverflowError:
        return None
    return number if math.isfinite(number) else None


def plain(number: float) -> str:
    """Up to six decimals, without trailing zeros."""
    if abs(number) >= 1e15 or 0 < abs(number) < 1e-6:
        return f"{number:g}"
    return f"{number + 0.0:.6f}".rstrip("0").rstrip(".")


def rounded(number: float) -> str:
    """Four significant digits, for a measured figure of any size."""
    return plain(float(f"{number:.4g}"))


def relative_gap(objective: float, bound: float) -> float:
    """How far an objective can be from the optimum, as a share of the larger of the two in size."""
    return (objective - bound) / max(abs(objective), abs(bound), 1e-9)
