"""Setpoints as another run or another instance needs them, to go on from there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edaemon.control.inputs import AcceptedDemand, number, parse_demand, time_field
from edaemon.control.rejection import Rejected
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite

_LARGEST_EPOCH = 2**52  # receivers may hold it in a double


@dataclass(frozen=True, slots=True, eq=False)
class SentSetpoints:
    """What units were told, and where they were at the time. NaN is unknown."""

    epoch: int
    seq: int
    ts: float
    valid_until: float
    ids: tuple[str, ...]
    positions: Floats  # that their ramps were measured from
    origins: Floats  # the same, but moved on by what they will have done since a reading
    targets: Floats
    # By a set's id: whether it was on load, and whether it was told to run.
    sets: Mapping[str, tuple[bool, bool]] = field(default_factory=dict)
    socs: Mapping[str, float] = field(default_factory=dict)  # by a battery's id, at the end of the interval
    interval_s: float = 0.0

    @property
    def rank(self) -> tuple[int, int]:
        return self.epoch, self.seq

    def with_site(self, body: Mapping[str, Any]) -> "SentSetpoints":
        """With the sets and the charges of their JSON form."""
        units = body["units"]
        sets = {
            name: (each.get("running") is True, each["run"] is True) for name, each in units.items() if "run" in each
        }
        socs = {name: soc for name, each in units.items() if "soc" in each and (soc := finite(each["soc"])) is not None}
        return replace(self, sets=sets, socs=socs, interval_s=60 * (finite(body.get("minutes")) or 0.0))

    def arranged_for(self, fleet: Fleet) -> "SentSetpoints":
        places, ids = {name: k for k, name in enumerate(self.ids)}, tuple(unit.id for unit in fleet.units)
        order = [places.get(name, -1) for name in ids]
        arrays = (np.append(mws, math.nan)[order] for mws in (self.positions, self.origins, self.targets))
        positions, origins, targets = arrays
        return replace(self, ids=ids, positions=positions, origins=origins, targets=targets)


def parse_epoch(setpoints: object) -> int:
    """From published setpoints. This and the others raise Rejected for anything else."""
    epoch = setpoints.get("epoch") if isinstance(setpoints, dict) else None
    if not isinstance(epoch, int) or not 0 <= epoch < _LARGEST_EPOCH:
        raise Rejected("malformed", "these are not setpoints: they have no epoch")
    return epoch


def parse_sent(setpoints: Any) -> SentSetpoints:
    """Setpoints do not say where the units were."""
    epoch, seq, units = parse_epoch(setpoints), setpoints.get("seq"), setpoints.get("units")
    ts, valid_until = time_field(setpoints, "ts"), time_field(setpoints, "valid_until")
    if not isinstance(seq, int) or not 0 <= seq < _LARGEST_EPOCH or not isinstance(units, dict):
        raise Rejected("malformed", "these are not setpoints: they have no seq or no units")
    if ts is None or valid_until is None:
        raise Rejected("malformed", "these are not setpoints: they lack a time")
    targets = np.array([number(each.get("mw") if isinstance(each, dict) else None, "mw") for each in units.values()])
    unknown = np.full(len(units), math.nan)
    return SentSetpoints(epoch, seq, ts, valid_until, tuple(units), unknown, unknown, targets).with_site(setpoints)


def answered_demand(fleet: Fleet, setpoints: Any, stale_after_s: float) -> AcceptedDemand:
    """The demand that setpoints answered, counted so that it lapses when they do."""
    valid_until, areas = parse_sent(setpoints).valid_until, setpoints.get("areas")
    body = {"mw": setpoints.get("demand_mw")}
    if isinstance(areas, dict) and areas:
        body = {"areas": {name: isinstance(area, dict) and area.get("demand_mw") for name, area in areas.items()}}
    return AcceptedDemand(parse_demand(fleet, body | {"id": setpoints.get("id")}), valid_until - stale_after_s)
