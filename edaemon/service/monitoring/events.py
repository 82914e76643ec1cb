"""The last few things that happened, in words."""

import re
import time
from collections import deque
from collections.abc import Callable

import structlog

from edaemon.control import Conditions, Status, UnitState
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.times import iso

_KEPT = 50
_LONGEST = 400
_DETAILS = re.compile(r"[-\d.]+ MW|(?<=^the position of ).*")

log = structlog.get_logger()


class Events:
    """Newest first. Rejections have a list of their own, so that a flood of them hides no trip."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._began = clock, time.time()
        self.recent: deque[dict[str, str]] = deque(maxlen=_KEPT)
        self.rejected: deque[dict[str, str]] = deque(maxlen=_KEPT)
        self.rejected_total = 0
        self._state, self._kinds, self._plan = "", set[str](), dict[str, str]()
        self._seen: tuple[Conditions, int] | None = None
        self._states: dict[str, UnitState] = {}
        self._prices: dict[str, float] = {}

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

    def note_conditions(self, fleet: Fleet, conditions: Conditions) -> None:
        """These are logged too, since the list does not outlive the daemon."""
        if self._seen == (conditions, conditions.reports):
            return
        self._seen, changes = (conditions, conditions.reports), []
        for index, report in conditions.states.items():
            if report.value != (before := self._states.get(name := fleet.units[index].id, UnitState())):
                self._states[name] = report.value
                changes.append((f"{name} {_in_words(before, report.value)}", report.heard))
        for fuel, price in conditions.prices.items():
            if price.value != self._prices.get(fuel, fleet.fuel_prices[fuel]):
                self._prices[fuel] = price.value
                changes.append((f"the price of {fuel} is {plain(price.value)}", price.heard))
        for text, heard in changes:
            log.info("plant changed", change=text)
            self.add(text if heard >= self._began else f"{text}, as reported before this start, at {iso(int(heard))}")


def _in_words(before: UnitState, state: UnitState) -> str:
    if state.available is False:
        return "is unavailable"
    limits = " and ".join(f"{key} {plain(mw)} MW" for key, mw in state.to_dict().items() if key != "available")
    if before.available is False:
        return f"is no longer reported off{f', and has {limits}' if limits else ''}"
    return f"has {limits}" if limits else "is available" if state.available else "has no overrides"
