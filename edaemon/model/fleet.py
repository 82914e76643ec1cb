"""A fleet, as validated from its file. Power is in MW and cost is per hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edaemon.model.errors import InputError
from edaemon.model.site import Commitment, Grid, Reserve, Storage


@dataclass(frozen=True, slots=True, kw_only=True)
class Curve:
    """Cost or emission per hour: `points` joined by straight lines, or else the sum of the terms."""

    points: tuple[tuple[float, float], ...] = ()
    c0: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    c3: float = 0.0
    valve_amplitude: float = 0.0
    valve_frequency: float = 0.0
    exp_amplitude: float = 0.0
    exp_rate: float = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Segment:
    """A range of output on one fuel. Its valve points are counted from its own `p_min`."""

    p_min: float
    p_max: float
    cost: Curve
    fuel: str | None = None
    emission: Curve | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Unit:
    """A generator. Ramps are in MW per hour, and None means unlimited."""

    id: str
    p_min: float
    p_max: float
    segments: tuple[Segment, ...]
    prohibited_zones: tuple[tuple[float, float], ...] = ()
    ramp_up: float | None = None
    ramp_down: float | None = None
    p_initial: float | None = None
    available: bool = True
    area: str | None = None
    renewable: bool = False  # its setpoint is a ceiling, and the weather may give less
    reserve: bool | None = None  # None leaves it to `gives_reserve`
    commitment: Commitment | None = None  # None if it always runs

    @property
    def gives_reserve(self) -> bool:
        return not self.renewable if self.reserve is None else self.reserve

    @property
    def ramp_limited(self) -> bool:
        return self.available and (self.ramp_up is not None or self.ramp_down is not None)

    def allowed_ranges(self) -> list[tuple[float, float]]:
        """Where the unit may rest: within its limits, on a segment and in no zone. Sorted and disjoint."""
        ranges: list[tuple[float, float]] = []
        for segment in sorted(self.segments, key=lambda segment: segment.p_min):
            lo, hi = max(segment.p_min, self.p_min), min(segment.p_max, self.p_max)
            if lo > hi:
                continue
            if ranges and lo <= ranges[-1][1]:
                ranges[-1] = (ranges[-1][0], max(hi, ranges[-1][1]))
            else:
                ranges.append((lo, hi))
        for zone_lo, zone_hi in self.prohibited_zones:
            if zone_lo < zone_hi:
                sides = (((lo, min(hi, zone_lo)), (max(lo, zone_hi), hi)) for lo, hi in ranges)
                ranges = [(lo, hi) for both in sides for lo, hi in both if lo <= hi]
        return ranges


@dataclass(frozen=True, slots=True, kw_only=True)
class Area:
    id: str
    demand_share: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Tie:
    """A line between two areas, with the same limit in either direction."""

    from_area: str
    to_area: str
    limit: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Losses:
    """Network losses in MW: P'BP + B0.P + B00, with units in fleet order."""

    B: tuple[tuple[float, ...], ...]
    B0: tuple[float, ...]
    B00: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Fleet:
    """Made by `load_fleet` or `parse_fleet`, which validate it."""

    name: str
    units: tuple[Unit, ...]
    fuel_prices: Mapping[str, float] = field(default_factory=dict, hash=False)
    areas: tuple[Area, ...] = ()
    ties: tuple[Tie, ...] = ()
    losses: Losses | None = None
    source: str | None = None
    note: str | None = None
    storage: tuple[Storage, ...] = ()
    grid: Grid | None = None
    reserve: Reserve | None = None
    currency: str | None = None
    fuel_units: Mapping[str, str] = field(default_factory=dict, hash=False)
    # All that the site can give, as its file has it. A copy with a derate or without its batteries keeps this
    # figure, so every message about one site uses one unit of power.
    filed_size_mw: float | None = field(default=None, compare=False, repr=False)

    @property
    def output_ids(self) -> list[str]:
        """The entries of a result's `units`: the units, then the batteries, then the grid."""
        return [unit.id for unit in self.units] + [each.id for each in self.exchanges]

    @property
    def exchanges(self) -> list[Storage | Grid]:
        """What may take power as well as give it: the batteries, then the grid."""
        return [*self.storage, self.grid] if self.grid else [*self.storage]

    @property
    def prices(self) -> dict[str, float]:
        """Of the fuels, and of the grid's `import` and `export`."""
        own = {"import": self.grid.import_price, "export": self.grid.export_price} if self.grid else {}
        return {**self.fuel_prices, **own}

    @property
    def price_names(self) -> list[str]:
        """What may be priced period by period."""
        fuels = {segment.fuel: None for unit in self.units for segment in unit.segments}
        return [fuel for fuel in fuels if fuel is not None] + ["import", "export"] * (self.grid is not None)

    @property
    def site_features(self) -> list[str]:
        """The keys in use that only the site planner knows."""
        used = {
            "commitment": any(unit.commitment for unit in self.units),
            "storage": self.storage,
            "grid": self.grid,
            "reserve": self.reserve,
        }
        return [key for key, value in used.items() if value]

    def refuse_site_features(self, subject: str) -> None:
        """Raises InputError if there are any, naming them and `subject`, which cannot use them."""
        if features := self.site_features:
            raise InputError(
                f"{subject} cannot use {', '.join(features)}, which fleet {self.name} has; "
                "`edaemon schedule` and `edaemon dispatch` can, by their own method"
            )

    @property
    def has_emissions(self) -> bool:
        return any(segment.emission for unit in self.units for segment in unit.segments)

    def range_mw(self) -> tuple[float, float]:
        """The least and the most that the available units can generate together."""
        ranges = [unit.allowed_ranges() for unit in self.units if unit.available]
        return sum(each[0][0] for each in ranges), sum(each[-1][1] for each in ranges)
