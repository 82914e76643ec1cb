"""Each row's time as the file's own clock shows it, in seconds. Zones come later."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from edaemon.files.load.options import StampSide


@dataclass(slots=True, kw_only=True)
class WallTimes:
    seconds: Sequence[float]  # from the row's midnight
    days: Sequence[float] = ()  # each row's midnight; empty in a file with no days
    dated: bool = False
    side: StampSide | None = None  # None where nothing says whether times start or end their periods
    counts: Literal["hour", "period"] | None = None  # these may count on through a clock change
    marks: Sequence[str] = ()  # zones, as written beside the times
    ends: Sequence[tuple[float, str]] = ()  # with their own marks
    lengths_s: Sequence[float] = ()  # empty unless the file states them
    columns: list[int] = field(default_factory=list)  # those that were read
