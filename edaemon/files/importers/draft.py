"""What the importers share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from edaemon.files import limits

Point = tuple[float, float]


@dataclass(slots=True)
class Draft:
    """A fleet file's keys, not yet validated, and what was left out or changed to get them."""

    data: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # reasons to doubt the figures
    forecast: dict[str, Any] | None = None  # a forecast file's keys
    in_own_units: bool = False  # whether the file is written with kW, shares and minutes, as its source was


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + f" and {len(names) - 6:,} more" * (len(names) > 6)


def covering(points: Sequence[Point], p_min: float, p_max: float) -> tuple[list[list[float]], bool]:
    """Cost points that reach both limits, and whether an end line had to be extended by more than rounding."""
    line = [list(point) for k, point in enumerate(points) if not k or point != points[k - 1]]
    extended = False
    for end, inner, limit, outward in ((0, 1, p_min, -1), (-1, -2, p_max, 1)):
        mw, cost = line[end]
        if (short := (limit - mw) * outward) <= 0:
            continue
        if short < 10 * limits.POINT_SPACING_MW and (len(line) > 1 or p_min == p_max):
            line[end][0] = limit
        elif len(line) > 1 and line[inner][0] != mw:  # else there is no slope to go on, and validation says so
            slope = (cost - line[inner][1]) / (mw - line[inner][0])
            line[end], extended = [limit, cost + slope * (limit - mw)], True
    return line, extended
