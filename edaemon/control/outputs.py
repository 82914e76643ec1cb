"""What the controller says, and its JSON form."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from edaemon.control.clock import ClockName
from edaemon.model.dispatch import Dispatch
from edaemon.model.times import iso

Source = Literal["table", "solve"]
State = Literal["waiting", "ok", "degraded", "offline", "standby"]

_ROUNDING = 1e-5  # of a unit's rating: a change of setpoint that is only rounding


@dataclass(frozen=True, slots=True, kw_only=True)
class Setpoints:
    dispatch: Dispatch
    checked: dict[str, Any]  # its JSON form, as the guard passed it
    id: str | float | None
    epoch: int
    seq: int
    ts: float
    reach_by: float
    valid_until: float
    source: Source
    beside: dict[str, Any] = field(default_factory=dict)  # the keys that advice adds

    def to_dict(self) -> dict[str, Any]:
        envelope = {"id": self.id, "ts": iso(self.ts), "source": self.source, **self._validity(), **self.beside}
        return self.checked | envelope

    def by_unit(self) -> dict[str, dict[str, Any]]:
        validity = self._validity()
        own = {name: {key: unit[key] for key in unit if key != "limit"} for name, unit in self.checked["units"].items()}
        return {name: unit | validity for name, unit in own.items()}

    def differ_from(self, dispatch: Dispatch, ratings_mw: Sequence[float]) -> bool:
        if self.dispatch.status != dispatch.status:
            return True
        units = zip(dispatch.units.values(), self.dispatch.units.values(), ratings_mw, strict=True)
        return any(
            max(abs(new.mw - old.mw), abs((new.ceiling_mw or 0) - (old.ceiling_mw or 0))) > _ROUNDING * rating
            or new.fuel != old.fuel
            for new, old, rating in units
        )

    def _validity(self) -> dict[str, Any]:
        return {
            "epoch": self.epoch,
            "seq": self.seq,
            "reach_by": iso(self.reach_by),
            "valid_until": iso(self.valid_until),
        }


@dataclass(frozen=True, slots=True)
class Status:
    state: State
    reasons: tuple[str, ...]
    clock: ClockName

    def to_dict(self) -> dict[str, Any]:
        return {"state": self.state, "reasons": list(self.reasons), "clock": self.clock}
