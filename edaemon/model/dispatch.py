"""The answer to one demand."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Goal = Literal["cost", "emission", "combined"]
Status = Literal["ok", "shortfall", "surplus"]
Limit = Literal[
    "min", "max", "ramp_up", "ramp_down", "zone", "fixed", "unavailable", "transit", "off", "starting", "soc"
]


@dataclass(frozen=True, slots=True)
class UnitOutput:
    """What one unit should produce, on which fuel, and what holds it there (None if nothing does)."""

    mw: float
    fuel: str | None
    limit: Limit | None
    ceiling_mw: float | None = None  # for a renewable: the most that it may give

    @property
    def running(self) -> bool | None:
        """For a unit that may be started and stopped."""
        return None

    @property
    def soc(self) -> float | None:
        """For a battery: its charge at the period's end, from 0 to 1."""
        return None

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"mw": self.mw, "fuel": self.fuel, "limit": self.limit}
        if self.ceiling_mw is not None:
            entry["ceiling_mw"] = self.ceiling_mw
        if self.running is not None:
            entry["running"] = self.running
        if self.soc is not None:
            entry["soc"] = self.soc
        return entry


@dataclass(frozen=True, slots=True)
class SiteOutput(UnitOutput):
    """Only a site's outputs store these, since each field adds to the time of a table's look-up."""

    running: bool | None = None
    soc: float | None = None


@dataclass(frozen=True, slots=True)
class AreaBalance:
    demand_mw: float
    marginal_price: float
    imbalance_mw: float


@dataclass(frozen=True, slots=True)
class Flow:
    """Power on a tie; negative when it runs from `to_area` to `from_area`."""

    from_area: str
    to_area: str
    mw: float


@dataclass(frozen=True, slots=True)
class Dispatch:
    """Outputs that break no limit, what they cost, and a proven floor under any other choice."""

    status: Status
    reason: str | None
    minutes: float
    demand_mw: float
    imbalance_mw: float
    loss_mw: float
    cost_per_hour: float
    emission_per_hour: float | None
    marginal_price: float
    objective: float
    lower_bound: float | None
    units: Mapping[str, UnitOutput]
    areas: Mapping[str, AreaBalance]
    flows: tuple[Flow, ...]
    # These four are None unless the site planner made the dispatch.
    start_cost: float | None = None  # money, for the starts and stops at the period's beginning
    reserve_mw: float | None = None
    reserve_needed_mw: float | None = None
    curtailed_mw: float | None = None  # what the renewables could have given, and do not

    def to_dict(self) -> dict[str, Any]:
        """The dispatch in its JSON form."""
        body: dict[str, Any] = {
            "status": self.status,
            "reason": self.reason,
            "minutes": self.minutes,
            "demand_mw": self.demand_mw,
            "imbalance_mw": self.imbalance_mw,
            "loss_mw": self.loss_mw,
            "cost_per_hour": self.cost_per_hour,
            "emission_per_hour": self.emission_per_hour,
            "marginal_price": self.marginal_price,
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "units": {name: unit.to_dict() for name, unit in self.units.items()},
            "areas": {
                name: {
                    "demand_mw": area.demand_mw,
                    "marginal_price": area.marginal_price,
                    "imbalance_mw": area.imbalance_mw,
                }
                for name, area in self.areas.items()
            },
            "flows": [{"from": flow.from_area, "to": flow.to_area, "mw": flow.mw} for flow in self.flows],
        }
        if self.start_cost is not None:
            body |= {"start_cost": self.start_cost, "curtailed_mw": self.curtailed_mw}
            body |= {"reserve_mw": self.reserve_mw, "reserve_needed_mw": self.reserve_needed_mw}
        return body
