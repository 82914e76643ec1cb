"""A load curve is a list of these."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadPoint:
    """A demand, and how long it lasts."""

    minutes: float
    mw: float
    start: float | None = None  # Unix seconds; None in an undated curve
