"""What a user can say about a load file, where the file does not say it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from edaemon.files.fields import check_choice
from edaemon.files.tables.numbers import Decimal
from edaemon.model.errors import InputError, shown
from edaemon.model.numbers import finite

StampSide = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
GapFill = Literal["interpolate", "hold"]
MeterKind = Literal["total", "interval"]


@dataclass(frozen=True, slots=True, kw_only=True)
class LoadOptions:
    """Each field is the flag of the same name: `sum_by` is `--sum-by`. Left out, the file has to settle it."""

    column: Sequence[str] = ()
    where: Sequence[str] = ()  # each KEY=VALUE or KEY!=VALUE
    sum_by: str | None = None
    timezone: str | None = None
    unit: str | None = None
    stamp: StampSide | None = None
    time_column: Sequence[str] = ()
    date_order: DateOrder | None = None
    period_minutes: float | None = None
    decimal: Decimal | None = None
    gaps: GapFill | None = None
    sheet: str | None = None
    encoding: str | None = None
    series: Sequence[str] = ()  # each NAME=COLUMN
    meter: MeterKind | None = None

    def __post_init__(self) -> None:
        for field in ("column", "where", "time_column", "series"):
            given = getattr(self, field) or ()
            object.__setattr__(self, field, (given,) if isinstance(given, str) else tuple(given))
        check_choice("--stamp", self.stamp, get_args(StampSide))
        check_choice("--date-order", self.date_order, get_args(DateOrder))
        check_choice("--decimal", self.decimal, get_args(Decimal))
        check_choice("--gaps", self.gaps, get_args(GapFill))
        check_choice("--meter", self.meter, get_args(MeterKind))
        if self.period_minutes is not None and not 0 < (finite(self.period_minutes) or 0) <= 1e6:
            raise InputError(f"--period-minutes must be above 0 and at most 1e6, not {shown(self.period_minutes)}")
