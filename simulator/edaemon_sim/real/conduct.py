"""How the controller behaved, judged from its messages and from what the machines really did."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from edaemon.model.fleet import Fleet, Unit
from edaemon.model.readable import PowerUnit
from edaemon.model.wire import Json
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.weather import Floats
from edaemon_sim.scenarios import Scenario

_FLAG = " is not following its setpoint"
_SWING = 0.02  # of a unit's rating: a smaller move back is no reversal
_ASKED = 0.04  # likewise: a failed unit whose setpoint is further off has been asked to move
_FAILURES = ("stuck", "silent-trip")
_MOST_FAULTS = 100


class Conduct:
    def __init__(self, fleet: Fleet, machines: Machines, scenarios: Sequence[Scenario], interval_s: float) -> None:
        """`scenarios` may change, since some find their unit only as they begin."""
        self._fleet, self._machines, self._interval_s = fleet, machines, interval_s
        self._ids = [unit.id for unit in fleet.units]
        self._scenarios, self._power_unit = scenarios, PowerUnit.for_fleet(fleet)
        troubled, kinds = {each.subject for each in scenarios}, dict[object, list[int]]()
        for index, unit in enumerate(fleet.units):
            if unit.available and not (unit.renewable or unit.commitment) and unit.id not in troubled:
                kinds.setdefault(replace(unit, id="", p_initial=None), []).append(index)
        self._alike = [np.array(group) for group in kinds.values() if len(group) > 1]
        self.setpoints = np.full(len(self._ids), math.nan)
        self._modes: list[tuple[str | None, int]] = []
        self._extremes, self._ways = self.setpoints, np.zeros(len(self._ids))
        self._metered: dict[str | None, float] = {}
        self._net_mw, self._state = math.nan, ""
        self._flagged, self._asked_since = set[str](), dict[tuple[str | None, bool], int]()
        self._faults, self._flags = list[str](), list[Json]()
        self._totals = dict.fromkeys(
            ("travelled_mw", "switching_mw", "net_demand_travelled_mw", "like_spread", "longest_unflagged_s"), 0.0
        )
        self._counts = dict.fromkeys(("violations", "reversals", "fuel_changes", "state_changes", "status_messages"), 0)

    @property
    def _failures(self) -> list[Scenario]:
        return [each for each in self._scenarios if each.kind in _FAILURES and each.subject]

    def note_readings(self, readings: Mapping[str | None, Json]) -> None:
        self._metered |= {name: body["mw"] for name, body in readings.items()}
        if None in self._metered:
            net_mw = self._metered[None] - sum(
                self._metered.get(unit.id, 0.0) for unit in self._fleet.units if unit.renewable
            )
            self._totals["net_demand_travelled_mw"] += 0.0 if math.isnan(self._net_mw) else abs(net_mw - self._net_mw)
            self._net_mw = net_mw

    def note_setpoints(self, body: Json, second: int) -> None:
        units, machines = body["units"], self._machines
        mws = np.array([units[name]["mw"] for name in self._ids])
        modes = [(units[unit.id]["fuel"], _side(unit, units[unit.id]["mw"])) for unit in self._fleet.units]
        for unit in self._fleet.units:
            if fault := _fault(unit, units[unit.id], self._power_unit):
                self._counts["violations"] += 1
                self._faults += [f"second {second}: {unit.id}: {fault}"] * (len(self._faults) < _MOST_FAULTS)
        if self._modes:
            moved = float(np.abs(mws - self.setpoints)[~machines.is_renewable].sum())
            self._totals["travelled_mw"] += moved
            self._totals["switching_mw"] += moved * (modes != self._modes)
            self._counts["fuel_changes"] += sum(
                new[0] != old[0] and None not in (new[0], old[0]) for new, old in zip(modes, self._modes, strict=True)
            )
            self._note_reversals(mws)
        else:
            self._extremes = mws
        self.setpoints, self._modes = mws, modes
        for group in self._alike:
            spread = float(np.ptp(mws[group]) / machines.ratings[group[0]])
            self._totals["like_spread"] = max(self._totals["like_spread"], spread)

    def note_status(self, status: Json, second: int) -> None:
        # Before the first setpoints, the daemon is only starting.
        if self._state or status["state"] != "waiting":
            self._counts["status_messages"] += 1
            self._counts["state_changes"] += self._state not in ("", status["state"])
            self._state = status["state"]
        flagged = {name for name in self._ids if any(reason.startswith(name + _FLAG) for reason in status["reasons"])}
        for name in sorted(flagged - self._flagged):
            times_h = (second / 3600, (second - self._interval_s) / 3600)
            has_failed = any(each.subject == name and any(map(each.covers, times_h)) for each in self._failures)
            self._flags.append({"unit": name, "hour": second / 3600, "is_false": not has_failed})
        self._flagged = flagged

    def note_second(self, second: int) -> None:
        """Times how long a failed unit is asked to move one way with no flag."""
        asked = {}
        for each in self._failures:
            if each.covers(second / 3600) and each.subject not in self._flagged:
                index = self._ids.index(str(each.subject))
                off = (self.setpoints[index] - self._machines.outputs[index]) / self._machines.ratings[index]
                if abs(off) > _ASKED:
                    key = each.subject, bool(off > 0)
                    asked[key] = self._asked_since.get(key, second)
                    self._totals["longest_unflagged_s"] = max(
                        self._totals["longest_unflagged_s"], second + 1 - asked[key]
                    )
        self._asked_since = asked

    def score(self) -> Json:
        false_flags = sum(flag["is_false"] for flag in self._flags)
        return {
            **self._totals,
            **self._counts,
            "faults": self._faults,
            "false_flags": false_flags,
            "flags": self._flags,
        }

    def _note_reversals(self, mws: Floats) -> None:
        moves = mws - self._extremes
        turned = (np.abs(moves) > _SWING * self._machines.ratings) & (moves * self._ways <= 0)
        self._counts["reversals"] += int((turned & (self._ways != 0) & ~self._machines.is_renewable).sum())
        self._extremes = np.where(turned | (moves * self._ways > 0), mws, self._extremes)
        self._ways = np.where(turned, np.sign(moves), self._ways)


def _side(unit: Unit, mw: float) -> int:
    """Changes as the unit enters a zone, and as it leaves one."""
    return sum((mw > lo + 1e-7) + (mw >= hi - 1e-7) for lo, hi in unit.prohibited_zones)


def _fault(unit: Unit, entry: Json, shown_in: PowerUnit) -> str | None:
    mw, slack = entry["mw"], 1e-4 * max(unit.p_max, -unit.p_min)
    if not min(unit.p_min, 0.0) - slack <= mw <= 1.1 * max(unit.p_max, 0.0) + slack:
        return f"it cannot have {shown_in.power(mw)}"
    in_zone = any(lo + slack < mw < hi - slack for lo, hi in unit.prohibited_zones)
    may_rest = unit.p_min - slack <= mw <= unit.p_max + slack and not in_zone
    return (
        None
        if may_rest or entry["limit"] in ("transit", "unavailable", "fixed", "off", "starting")
        else f"it may not rest at {shown_in.power(mw)}"
    )
