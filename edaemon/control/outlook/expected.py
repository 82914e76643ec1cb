"""The demand and the limits that are expected: the newest forecast, and a daily profile where that does not reach."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo

from edaemon.control.inputs import Forecast
from edaemon.model.demand import resolve_demand
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import Need, UnitLimits, most_periods
from edaemon.model.readable import duration

_DAY_S = 86_400.0


class Profile:
    """A day's load, repeated by the clocks of `zone`. An undated one starts at midnight."""

    def __init__(self, fleet: Fleet, points: Sequence[LoadPoint], zone: tzinfo = UTC) -> None:
        hours = sum(point.minutes for point in points) / 60
        if abs(hours - 24) > 1e-6:
            raise InputError(f"schedule.profile covers {duration(3600 * hours)}; it must cover one day, of 24 hours")
        self._needs = [Need(point.minutes, resolve_demand(fleet, point.mw), {}) for point in points]
        self._ends = list(itertools.accumulate(point.minutes * 60 for point in points))
        self._zone, start = zone, points[0].start
        self._origin = 0.0 if start is None else start + self._ahead_s(start)

    def at(self, time: float) -> tuple[Need, float]:
        """The period that holds this time, and its end. A change of the clocks ends it too."""
        time += 1e-3
        ahead_s = self._ahead_s(time)
        offset = (time + ahead_s - self._origin) % _DAY_S
        index = min(bisect.bisect_right(self._ends, offset), len(self._ends) - 1)
        end = round(time - offset + self._ends[index], 3)
        if self._ahead_s(end) != ahead_s:
            seconds = range(math.ceil(time), math.floor(end) + 1)
            end = seconds.start + bisect.bisect_left(seconds, True, key=lambda each: self._ahead_s(each) != ahead_s)
        return self._needs[index], end

    def _ahead_s(self, time: float) -> float:
        """Of the zone's clocks, against UTC."""
        return (datetime.fromtimestamp(time, self._zone).utcoffset() or timedelta()).total_seconds()


class ExpectedDemand:
    def __init__(self, fleet: Fleet, profile: Profile | None, zone: tzinfo = UTC) -> None:
        self.forecast: Forecast | None = None
        self._profile, self._zone = profile, zone
        self._most_periods = most_periods(fleet)

    def at(self, time: float) -> tuple[Need, float] | None:
        """The period that holds this time, and its end."""
        forecast = self.forecast
        found = forecast.at(time) if forecast else None
        if found is None and self._profile:
            need, end = self._profile.at(time)
            return need, min(end, forecast.start) if forecast and time < forecast.start else end
        return found

    def demand_at(self, time: float) -> float | None:
        """On a straight line from the start of each period to the start of the next."""
        if (found := self.at(time)) is None:
            return None
        (need, end), following = found, self.at(found[1])
        left = min(max((end - time) / (need.minutes * 60), 0.0), 1.0)
        return left * need.demand.total_mw + (1 - left) * (following[0] if following else need).demand.total_mw

    def limits_at(self, time: float) -> UnitLimits:
        found = self.forecast.at(time) if self.forecast else None
        return found[0].limits if found else {}

    def ahead(self, now: float, horizon_s: float, shortest_s: float) -> list[Need]:
        """The periods from now, or from the start of a forecast that has not begun, to the horizon.

        What is left of the present period stands alone only if it is at least `shortest_s`.
        """
        forecast, needs = self.forecast, list[Need]()
        time = start = max(now, forecast.start) if forecast and not self._profile else now
        while time < now + horizon_s - 1e-3 and len(needs) < self._most_periods:
            if (found := self.at(time)) is None:
                break
            need, time = found
            if time - start >= min(shortest_s if not needs else 1.0, need.minutes * 60) - 1e-3:
                needs.append(replace(need, start=start, minutes=(time - start) / 60, zone=self._zone))
                start = time
        return needs
