"""The settings that the controller acts on."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal

from edaemon.control.clock import ClockName
from edaemon.model.dispatch import Goal

Mode = Literal["control", "shadow"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    mode: Mode = "control"
    clock: ClockName = "wall"
    interval_s: float = 300.0
    stale_after_s: float = 900.0
    assume_positions: bool = False
    goal: Goal = "cost"
    emission_price: float | None = None
    effort: float = 1.0
    follow_tolerance: float = 0.02
    switch_margin: float = 0.0
    horizon_h: float = 24.0
    roll_every_s: float = 3600.0
    time_limit_s: float | None = None
    learn: bool | None = None  # None: wherever the fleet has commitment or storage
    look_every_s: float = 0.0  # the least time between two searches for cheaper sets; it is no setting
    zone: tzinfo = UTC  # of the times in reasons
    demand_source: Literal["topic", "units"] = "topic"
    min_demand_mw: float | None = None
    max_demand_mw: float | None = None
