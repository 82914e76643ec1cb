"""A plan over several periods."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from edaemon.model.dispatch import Dispatch, Status
from edaemon.model.outlook import Need
from edaemon.model.readable import zoned_time
from edaemon.model.times import iso

_MOST_NAMED = 3


@dataclass(frozen=True, slots=True)
class Period:
    """The dispatch's outputs are reached by the period's end, and are costed for all of it."""

    start: datetime | None
    dispatch: Dispatch

    def to_dict(self) -> dict[str, Any]:
        return {"start": None if self.start is None else iso(self.start.timestamp()), **self.dispatch.to_dict()}


@dataclass(frozen=True, slots=True)
class Schedule:
    status: Status
    reason: str | None
    total_cost: float
    objective: float
    lower_bound: float | None
    periods: tuple[Period, ...]
    # These three are None unless the site planner made the schedule.
    starts: int | None = None
    curtailed_mwh: float | None = None
    fuel_used: Mapping[str, float] | None = field(default=None, hash=False)  # in the units of each fuel's curves

    def to_dict(self) -> dict[str, Any]:
        """The schedule in its JSON form."""
        totals = {"starts": self.starts, "curtailed_mwh": self.curtailed_mwh, "fuel_used": dict(self.fuel_used or {})}
        return {
            "status": self.status,
            "reason": self.reason,
            "total_cost": self.total_cost,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            **({} if self.starts is None else totals),
            "periods": [period.to_dict() for period in self.periods],
        }


def unmet_periods(needs: Iterable[Need], reasons: Iterable[str | None]) -> list[str]:
    """The parts of a schedule's reason: the first few periods that have one, and how many more do."""
    unmet = [
        f"period {number}{'' if need.start is None else f' ({zoned_time(need.start, need.zone)})'}: {reason}"
        for number, (need, reason) in enumerate(zip(needs, reasons, strict=True), 1)
        if reason
    ]
    return unmet[:_MOST_NAMED] + [f"and {len(unmet) - _MOST_NAMED} more periods"] * (len(unmet) > _MOST_NAMED)
