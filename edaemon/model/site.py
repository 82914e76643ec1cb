"""The parts of a fleet that make it a site: starts and stops, batteries, a grid and reserve. Times are in hours."""

import math
from dataclasses import dataclass

# A duration within this of a least time has reached it, since sums of periods round.
TIME_TOLERANCE_H = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class Commitment:
    """How a unit may be started and stopped, and its state at the start."""

    # After at least so many hours off, a start costs so much. Times rise, and costs never fall.
    start_costs: tuple[tuple[float, float], ...] = ((0.0, 0.0),)
    stop_cost: float = 0.0
    min_up_h: float = 0.0
    min_down_h: float = 0.0
    start_time_h: float = 0.0
    start_mw: float = math.inf
    stop_mw: float = math.inf
    running: bool = True
    since_h: float = math.inf


@dataclass(frozen=True, slots=True, kw_only=True)
class Storage:
    """A battery. Its power is at the bus, and discharge is positive. Charges are shares of `energy_mwh`."""

    id: str
    energy_mwh: float
    charge_mw: float
    discharge_mw: float
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    soc_min: float = 0.0
    soc_max: float = 1.0
    soc_initial: float | None = None
    soc_final: float | None = None  # None means `soc_initial`
    wear_per_mwh: float = 0.0
    reserve: bool = True
    area: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Grid:
    """A connection to a larger network. Import is positive."""

    id: str = "grid"
    import_mw: float
    export_mw: float = 0.0
    import_price: float
    export_price: float = 0.0
    area: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Reserve:
    """The headroom to be kept: `mw`, plus shares of the demand and of the renewables' output."""

    mw: float = 0.0
    demand_share: float = 0.0
    renewable_share: float = 0.0
    largest_unit: bool = False  # the others' reserve must also cover each running generator's output
    within_h: float | None = None  # if given, a unit's reserve is what it can ramp in this time
