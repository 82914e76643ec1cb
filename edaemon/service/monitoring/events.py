"""The last few things that happened, in words."""

import math
import re
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, tzinfo

import structlog

from edaemon.control import Conditions, Status, UnitState
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.readable import PowerUnit, zoned_time
from edaemon.model.times import iso

_KEPT = 50
_LONGEST = 400
_BURST = 3  # changes of one figure that are told as they come
_QUIET_S = 900.0  # between any more
_DETAILS = re.compile(r"[-+\d.,e]*\d [kM]?W\b|(?<=^the position of ).*")

log = structlog.get_logger()


class Events:
    """Newest first. Rejections have a list of their own, so that a flood of them hides no trip."""

    def __init__(self, clock: Callable[[], float], zone: tzinfo = UTC) -> None:
        self._clock, self._began, self._zone = clock, time.time(), zone
        self.recent: deque[dict[str, str]] = deque(maxlen=_KEPT)
        self.rejected: deque[dict[str, str]] = deque(maxlen=_KEPT)
        self.rejected_total = 0
        self._state, self._kinds, self._plan = "", set[str](), dict[str, str]()
        self._seen: tuple[Conditions, int] | None = None
        self._states: dict[str, UnitState] = {}
        self._prices: dict[str, float] = {}
        self._told: dict[tuple[str, str], deque[float]] = {}  # when each unit's and fuel's last changes were
        self._waiting_until = math.inf

    def add(self, text: str) -> None:
        self.recent.appendleft({"time": self._time(), "text": text[:_LONGEST]})

    def add_rejection(self, topic: str, reason: str) -> None:
        self.rejected.appendleft({"time": self._time(), "topic": topic[:_LONGEST], "reason": reason[:_LONGEST]})

    def _time(self) -> str:
        """A simulation has no time until its first demand."""
        return iso(self._clock() or time.time())

    def note_status(self, status: Status) -> None:
        """Only what is new in it. A shortfall that changes its size is not."""
        kinds = {_DETAILS.sub("", reason): reason for reason in status.reasons}
        new = [reason for kind, reason in kinds.items() if kind not in self._kinds]
        if new or status.state != self._state:
            self.add(": ".join(filter(None, (status.state, "; ".join(new)))))
        self._state, self._kinds = status.state, set(kinds)

    def note_plan(self, periods: int) -> None:
        """In place of the last such event, since they come every hour."""
        if self._plan in self.recent:
            self.recent.remove(self._plan)
        self.add(f"planned {periods:,} periods")
        self._plan = self.recent[0]

    def note_news(self, news: deque[str]) -> None:
        """Takes the controller's starts and stops."""
        while news:
            log.info("plant changed", change=news[0])
            self.add(news.popleft())

    def note_conditions(self, fleet: Fleet, conditions: Conditions) -> None:
        """These are logged too, since the list does not outlive the daemon.

        A figure that keeps changing is told once in a while. A trip, a return or a new kind of override never waits.
        """
        now = self._clock()
        if self._seen == (conditions, conditions.reports) and now < self._waiting_until:
            return
        self._seen, self._waiting_until = (conditions, conditions.reports), math.inf
        for index, report in conditions.states.items():
            name, state = fleet.units[index].id, report.value
            before = self._states.get(name, UnitState())
            only_figures = (state.available, state.to_dict().keys()) == (before.available, before.to_dict().keys())
            if state != before and not self._must_wait(("unit", name), now, only_figures=only_figures):
                self._states[name] = state
                self._add_change(f"{name} {_in_words(before, state, PowerUnit.for_fleet(fleet))}", report.heard)
        for fuel, price in conditions.prices.items():
            has_changed = price.value != self._prices.get(fuel, fleet.fuel_prices[fuel])
            if has_changed and not self._must_wait(("fuel", fuel), now, only_figures=True):
                self._prices[fuel] = price.value
                self._add_change(f"the price of {fuel} is {plain(price.value)}", price.heard)

    def _must_wait(self, subject: tuple[str, str], now: float, *, only_figures: bool) -> bool:
        told = self._told.setdefault(subject, deque(maxlen=_BURST))
        if (
            only_figures
            and len(told) == _BURST
            and 0 <= now - told[0] < _QUIET_S * _BURST
            and now - told[-1] < _QUIET_S
        ):
            self._waiting_until = min(self._waiting_until, told[-1] + _QUIET_S)
            return True
        told.append(now)
        return False

    def _add_change(self, text: str, heard: float) -> None:
        log.info("plant changed", change=text)
        if heard < self._began:
            text += f", as reported before this start, at {zoned_time(int(heard), self._zone)}"
        self.add(text)


def _in_words(before: UnitState, state: UnitState, power: PowerUnit) -> str:
    if state.available is False:
        return "is unavailable"
    overrides = (key if value is True else f"{key} {power.power(value)}" for key, value in state.to_dict().items())
    limits = " and ".join(each for each in overrides if each != "available")
    if before.available is False:
        return f"is no longer reported off{f', and has {limits}' if limits else ''}"
    return f"has {limits}" if limits else "is available" if state.available else "has no overrides"
