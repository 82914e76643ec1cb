"""One stretch of time with the plant's outputs and the advice, and whether the two can be compared."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from edaemon.control import flattened
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.pricing import loss_mw
from edaemon.model.ratings import rating_mw
from edaemon.model.running_costs import is_on
from edaemon.model.site import Reserve
from edaemon.model.wire import Json

Cause = Literal["gap", "outside_limits", "meters_disagree", "advice_unmet"]

_NOISE = 0.02  # of a unit's rating: this far beyond a limit, it is only its meter or its governor
_STOPPED = 0.04  # of its rating: the most that the meter of a stopped unit may show
_METER_ERROR, _LEAST_METER_ERROR = 0.05, 0.01  # of the demand, and of the fleet's capacity


class Period(NamedTuple):
    start: float
    hours: float
    advice: Json  # in the form of setpoints
    actual: Json  # in the form of their `units`; an `mw` that is not known is None
    prices: Mapping[str, float]


class Exclusion(NamedTuple):
    cause: Cause
    detail: str = ""


class Judge:
    """It is shown the periods in order."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._flat = fleet, flattened(fleet)
        self._ranges = [unit.allowed_ranges() for unit in self._flat.units]
        self._ratings = [rating_mw(unit) for unit in self._flat.units]
        self._last: Period | None = None

    def exclusion(self, period: Period) -> Exclusion | None:
        last, self._last = self._last, period
        if unread := next((name for name, each in period.actual.items() if each["mw"] is None), None):
            self._last = None
            return Exclusion("gap", f"{unread} had no reading")
        for index, unit in enumerate(self._flat.units):
            if fault := self._limit_fault(index, unit, period) or (
                last and self._ramp_fault(index, unit, last, period)
            ):
                return Exclusion("outside_limits", f"{unit.id} {fault}")
        allowed_mw = max(_METER_ERROR * abs(period.advice["demand_mw"]), _LEAST_METER_ERROR * sum(self._ratings))
        if abs(self.extra_mw(period)) > allowed_mw:
            return Exclusion("meters_disagree")
        return None if period.advice["status"] == "ok" else Exclusion("advice_unmet", f"a {period.advice['status']}")

    def extra_mw(self, period: Period) -> float:
        """What the plant's meters show it to have served, beyond the demand that the advice was for.

        The meter of a stopped unit shows only noise.
        """
        outputs = [period.actual[unit.id]["mw"] * is_on(period.actual[unit.id]) for unit in self._flat.units]
        return float(sum(outputs) - loss_mw(self._flat, outputs) - period.advice["demand_mw"])

    def lacks_reserve(self, period: Period) -> bool:
        """Ramps and charges aside, the plant held less than the fleet file asks for."""
        rule, held_mw, sun_mw, largest_mw = self._fleet.reserve or Reserve(), 0.0, 0.0, 0.0
        for index, unit in enumerate(self._flat.units):
            entry = period.actual[unit.id]
            sun_mw += entry["mw"] * unit.renewable
            if is_on(entry):
                held_mw += max(unit.p_max - entry["mw"], 0.0) * unit.gives_reserve
                if index < len(self._fleet.units) and not unit.renewable:
                    largest_mw = max(largest_mw, unit.p_max if unit.gives_reserve else entry["mw"])
        needed_mw = rule.mw + rule.demand_share * period.advice["demand_mw"] + rule.renewable_share * sun_mw
        return bool(held_mw < (1 - _NOISE) * max(needed_mw, largest_mw * rule.largest_unit))

    def _limit_fault(self, index: int, unit: Unit, period: Period) -> str | None:
        entry, rating = period.actual[unit.id], self._ratings[index]
        mw, ranges, noise_mw = entry["mw"], self._ranges[index], _NOISE * rating
        is_out = period.advice["units"][unit.id]["limit"] == "unavailable"
        if is_out or not is_on(entry):
            fault = "gave power while it was unavailable" if is_out else "was starting or stopping"
            return fault if abs(mw) > _STOPPED * rating else None
        if mw > ranges[-1][1] + noise_mw:
            return "ran above its highest allowed output"
        if unit.renewable or any(lo - noise_mw <= mw <= hi + noise_mw for lo, hi in ranges):
            return None
        return "ran below its lowest allowed output" if mw < ranges[0][0] else "ran in a prohibited zone"

    def _ramp_fault(self, index: int, unit: Unit, last: Period, period: Period) -> str | None:
        before, after = last.actual[unit.id], period.actual[unit.id]
        change_mw = after["mw"] - before["mw"]
        rate = unit.ramp_up if change_mw > 0 else unit.ramp_down
        if rate is None or unit.renewable or not (is_on(before) and is_on(after)):
            return None
        # A reading may be up to an interval old.
        hours = max((period.start - last.start) / 3600, period.advice["minutes"] / 60)
        return "moved faster than its ramp" if abs(change_mw) > rate * hours + _NOISE * self._ratings[index] else None
