"""A load file as it was read: its curve, and every choice that was made on the way."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any

from edaemon.files.load.options import StampSide
from edaemon.files.load.series.names import Series
from edaemon.files.load.times.timeline import ASSUMED_ZONE
from edaemon.model.errors import InputError
from edaemon.model.load import Gap, LoadPoint
from edaemon.model.readable import duration, local_time
from edaemon.model.times import iso

Values = Sequence[float | None]  # one for each period


@dataclass(frozen=True, slots=True, kw_only=True)
class Extras:
    """What a file gives beyond a total demand. It is false if there is nothing."""

    demands_mw: Sequence[float | Mapping[str, float]] | None = None  # only if some are by area
    limits: Mapping[str, Mapping[str, Values]] = field(default_factory=dict)
    prices: Mapping[str, Values] = field(default_factory=dict)
    reserve_mw: Values | None = None

    @classmethod
    def of(cls, found: Mapping[Series, Values]) -> "Extras":
        return cls(
            limits={each.name: {"p_max": values} for each, values in found.items() if each.kind == "renewable"},
            prices={each.name: values for each, values in found.items() if each.kind == "price"},
            reserve_mw=next((values for each, values in found.items() if each.kind == "reserve"), None),
        )

    def __str__(self) -> str:
        parts = {
            "demands by area": self.demands_mw,
            "units' limits": self.limits,
            "prices": self.prices,
            "reserve": self.reserve_mw,
        }
        return ", ".join(name for name, given in parts.items() if given)

    def __bool__(self) -> bool:
        return bool(str(self))


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadReading:
    """Made by `inspect_load`. The points are in order, and follow each other except at the `gaps`."""

    name: str
    points: tuple[LoadPoint, ...]
    gaps: tuple[Gap, ...]
    columns: tuple[str, ...]
    time_columns: tuple[str, ...]
    unit: str  # in the file; the points are in MW
    zone: str | None  # None for an undated curve
    stamp: StampSide
    notes: tuple[str, ...]
    extras: Extras = field(hash=False)
    local_zone: tzinfo = UTC  # for what people read: --timezone, or else the zone that the file names
    is_total: bool = False  # the file gave running totals

    @property
    def steps_minutes(self) -> list[float]:
        """The periods' lengths, the commonest first."""
        return [minutes for minutes, _ in Counter(point.minutes for point in self.points).most_common()]

    @property
    def energy_mwh(self) -> float:
        return sum(point.mw * point.minutes for point in self.points) / 60

    def unbroken(self) -> list[LoadPoint]:
        """The points. Raises InputError if there is a gap, since every period needs a load."""
        if self.gaps:
            more = f", and {len(self.gaps) - 1:,} more that `edaemon load` lists" * (len(self.gaps) > 1)
            skipped = self.zone == ASSUMED_ZONE and any(gap.minutes == 60 for gap in self.gaps)
            raise InputError(
                f"{self.name}: has a gap of {describe(self.gaps[0], self.local_zone)}{more}; fill gaps with --gaps "
                f"interpolate or --gaps hold{', or give --timezone if the clocks went forward then' * skipped}"
            )
        return list(self.points)

    def to_dict(self) -> dict[str, Any]:
        """The reading in its JSON form."""
        return {
            "columns": list(self.columns),
            "time_columns": list(self.time_columns),
            "unit": self.unit,
            "zone": self.zone,
            "stamp": self.stamp,
            "step_minutes": self.steps_minutes[0],
            "notes": list(self.notes),
            "points": [{"start": _iso(each.start), "minutes": each.minutes, "mw": each.mw} for each in self.points],
            "gaps": [
                {"start": _iso(gap.start), "minutes": gap.minutes, "after_point": gap.after_point} for gap in self.gaps
            ],
        }


def describe(gap: Gap, zone: tzinfo) -> str:
    if gap.start is None:
        return f"{duration(60 * gap.minutes)} after period {gap.after_point:,}"
    start = iso(gap.start) if str(zone) == "UTC" else f"{local_time(gap.start, zone)} ({zone})"
    return f"{duration(60 * gap.minutes)} from {start}"


def _iso(start: float | None) -> str | None:
    return None if start is None else iso(start)
