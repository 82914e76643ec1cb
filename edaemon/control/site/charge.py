"""What a battery holds: its last believable report, and what has been counted from its power since."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from edaemon.control.policy import Policy
from edaemon.control.site.time_spans import LONG_AGO
from edaemon.model.site import Storage
from edaemon.model.wire import Json

_JUMP = 0.05  # of its energy: a report that is further than this from the count is doubted
_COUNT_ERROR = 0.3  # of what has been counted; its true size and efficiency may not be the file's
_IN_A_ROW, _DOUBT = 3, 0.25  # a jump is believed after so many reports, or once it has stood for so much of an interval


class Held(NamedTuple):
    """A battery's charge at one moment, with the least and the most that it may really be."""

    battery: Storage
    soc: float
    lowest: float
    highest: float

    def limits_mw(self, hours: float) -> tuple[float, float]:
        """What it can keep up for so long without passing soc_min or soc_max."""
        battery, per_hour = self.battery, self.battery.energy_mwh / hours
        most = max(self.lowest - battery.soc_min, 0.0) * per_hour * battery.discharge_efficiency
        least = max(battery.soc_max - self.highest, 0.0) * per_hour / battery.charge_efficiency
        return -min(least, battery.charge_mw) + 0.0, min(most, battery.discharge_mw)

    def emergency_mw(self, hours: float) -> float:
        """What it could keep up for so long if it were emptied. Its reserve is counted up to this."""
        battery = self.battery
        return min(
            battery.discharge_mw, max(self.lowest, 0.0) * battery.energy_mwh * battery.discharge_efficiency / hours
        )


def soc_change(battery: Storage, mw: float, hours: float) -> float:
    drawn_mw = mw / battery.discharge_efficiency if mw > 0 else mw * battery.charge_efficiency
    return -drawn_mw * hours / battery.energy_mwh


class _Jump(NamedTuple):
    by: float  # from the count
    since: float
    reports: int


class Charge:
    def __init__(self, battery: Storage, policy: Policy, doubt_s: float) -> None:
        """A jump leaves the charge in doubt for `doubt_s`, even once it is believed."""
        self.battery, self._policy, self._doubt_s = battery, policy, doubt_s
        self._soc, self.time = battery.soc_initial, LONG_AGO  # the count, and when it is for
        self._mw, self._until = 0.0, LONG_AGO  # its last setpoint, and when that lapses
        self._offset_mw, self._read_at = 0.0, LONG_AGO  # of its meter from that setpoint
        self._report, self.reported_at = math.nan, LONG_AGO
        self._repeated_at = LONG_AGO  # when the very same report last came
        self._counted = 0.0  # since then, in either direction
        self._unseen = 0.0  # by which it could have moved since then, with no setpoint and no reading to count
        self._jump: _Jump | None = None
        self._jumped: tuple[float, str] | None = None

    def note_setpoint(self, mw: float, now: float, until: float) -> None:
        self._count(now)
        self._mw, self._until = mw, until

    def resume(self, soc: float, time: float) -> None:
        """The charge that another run or instance had, unless the count here has gone beyond that time."""
        if time > self.time:
            self._soc, self._counted = min(max(soc, 0.0), 1.0), self._counted + abs(soc - (self._soc or soc))
            self.time = time

    @property
    def is_known(self) -> bool:
        return self._soc is not None

    def start_at(self, soc: float, now: float) -> None:
        """Count from here, as from soc_initial."""
        self._soc, self.time = soc, now

    def note_reading(self, mw: float, now: float) -> None:
        self._count(now)
        offset_mw = mw - (self._mw if now < self._until else 0.0)
        is_noise = abs(offset_mw) <= self._policy.follow_tolerance * max(
            self.battery.discharge_mw, self.battery.charge_mw
        )
        self._offset_mw, self._read_at = 0.0 if is_noise else offset_mw, now

    def note_report(self, soc: float, now: float) -> None:
        self._count(now)
        is_first = self._soc is None or self.reported_at == LONG_AGO
        by = soc - (self._soc or 0.0)
        if soc == self._report:  # it may be rounded or frozen, so the count goes on
            self._repeated_at = now
            self._jump, self.reported_at = None, now if abs(by) <= _JUMP else self.reported_at
            self._unseen *= abs(by) > _JUMP
        elif is_first or abs(by) <= _JUMP + _COUNT_ERROR * self._counted + self._unseen:
            self._believe(soc, now)
        elif self._jump and abs(by - self._jump.by) <= _JUMP:
            self._jump = _Jump(by, self._jump.since, self._jump.reports + 1)
        else:
            self._jump = _Jump(by, now, 1)
        self._settle(now)

    def is_in_doubt(self, now: float) -> bool:
        """It has jumped, or did so not long ago."""
        return self._jump is not None or (self._jumped is not None and 0 <= now - self._jumped[0] < self._doubt_s)

    def at(self, now: float, *, is_cautious: bool = False) -> Held | None:
        """None if it is unknown. A jump that is still in doubt counts only if `is_cautious`."""
        self._count(now)
        self._settle(now)
        if self._soc is None:
            return None
        error = _COUNT_ERROR * self._counted + self._unseen if self.is_stale(now) else 0.0
        possible = [self._soc - error, self._soc + error]
        if self._jump and is_cautious:
            possible.append(self._soc + self._jump.by)
        if now - self._repeated_at < self._policy.stale_after_s:  # the battery may be refusing what it is told
            possible.append(self._report)
        return Held(self.battery, self._soc, min(possible), max(possible))

    def source(self, now: float) -> str:
        return "counted" if self.reported_at == LONG_AGO or self.is_stale(now) else "reported"

    def faults(self, now: float) -> Iterator[tuple[object, str]]:
        name, key = self.battery.id, ("charge", self.battery.id)
        if self._soc is None:
            yield key, f"the charge of {name} is unknown, so it is not used; publish its soc, or give soc_initial"
        elif self.is_in_doubt(now):
            words = self._jump_in_words() if self._jump or not self._jumped else self._jumped[1]
            yield (
                ("jump", name, self._jump.since if self._jump else words),
                f"{words}, which its power cannot explain; check its management system",
            )
        elif self.is_stale(now):
            effect = "so it is counted from its power, with a growing margin"
            yield key, f"the charge of {name} is no longer reported, or its report is frozen, {effect}; check its soc"

    def saved(self) -> Json:
        report = None if math.isnan(self._report) else self._report
        return {
            "soc": self._soc,
            "time": self.time,
            "report": report,
            "reported_at": self.reported_at,
            "counted": self._counted + self._unseen / _COUNT_ERROR,
        }

    def take(self, saved: Json, *, outranks: bool) -> None:
        """Unless it `outranks` the count here, it is taken only if it is later. A later report here is always kept."""
        soc, time, reported_at, counted = (
            float(saved[key] or 0.0) for key in ("soc", "time", "reported_at", "counted")
        )
        if not (0 <= soc <= 1 and math.isfinite(time + reported_at + counted)):
            raise ValueError("not a charge")
        if saved["soc"] is not None and reported_at >= self.reported_at and (outranks or time >= self.time):
            self._soc, self.time, self.reported_at, self._counted = soc, time, reported_at, counted
            self._repeated_at, self._unseen = LONG_AGO, 0.0
            self._report = math.nan if saved["report"] is None else float(saved["report"])

    def set_clock_back(self, now: float) -> None:
        self.time, self.reported_at = min(self.time, now), min(self.reported_at, now)
        self._until = self._read_at = self._repeated_at = LONG_AGO
        self._jump = None

    def is_stale(self, now: float) -> bool:
        return self.reported_at > LONG_AGO and now - self.reported_at >= self._policy.stale_after_s

    def _count(self, now: float) -> None:
        if now <= self.time:
            return
        if self._soc is not None and self.time > LONG_AGO:
            told_s = max(min(now, self._until) - self.time, 0.0)
            read_s = max(min(now, self._read_at + self._policy.interval_s) - self.time, 0.0)
            unseen_h = (now - self.time - max(told_s, read_s)) / 3600
            self._unseen += unseen_h * max(self.battery.charge_mw, self.battery.discharge_mw) / self.battery.energy_mwh
            mw = (self._mw * told_s + self._offset_mw * read_s) / (now - self.time)
            change = soc_change(self.battery, mw, (now - self.time) / 3600)
            self._soc, self._counted = min(max(self._soc + change, 0.0), 1.0), self._counted + abs(change)
        self.time = now

    def _settle(self, now: float) -> None:
        jump = self._jump
        if jump and (jump.reports >= _IN_A_ROW or now - jump.since >= _DOUBT * self._policy.interval_s):
            self._jumped = now, self._jump_in_words()
            self._believe(min(max((self._soc or 0.0) + jump.by, 0.0), 1.0), now)

    def _believe(self, soc: float, now: float) -> None:
        self._soc = self._report = soc
        self.reported_at, self._repeated_at, self._jump = now, LONG_AGO, None
        self._counted = self._unseen = 0.0

    def _jump_in_words(self) -> str:
        soc, by = self._soc or 0.0, self._jump.by if self._jump else 0.0
        return f"the charge of {self.battery.id} jumped from {soc:.0%} to {max(soc + by, 0.0):.0%}"
