"""Keeps the reasons in the status steady, while the plant behind them wobbles."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

_RETURNS_ALLOWED = 1
_MEMORY = 3  # times `hold_s`
_REWORD_SHARE = 0.25  # of its figure


class Alarm(NamedTuple):
    text: str
    is_fault: bool = True  # or else only a note
    mw: float = 0.0  # the figure in its text
    large_mw: float = math.inf  # a change in that figure which is shown at once


@dataclass(slots=True)
class _Raised:
    alarm: Alarm
    worded_at: float
    seen_at: float
    returns: int = 0
    is_on: bool = True


class Alarms:
    """An alarm is raised at once, and clears at once if its cause has clearly gone.

    One that is only just absent stays for `hold_s`. One that keeps coming back stays a few times as long.
    """

    def __init__(self, hold_s: float) -> None:
        self._hold_s = hold_s
        self._raised: dict[object, _Raised] = {}

    @property
    def any(self) -> bool:
        return bool(self._raised)

    def update(self, now: float, present: Mapping[object, Alarm], marginal: Collection[object]) -> list[Alarm]:
        """The alarms to show, the oldest first."""
        for key, raised in list(self._raised.items()):
            absent_s, keeps_returning = now - raised.seen_at, raised.returns > _RETURNS_ALLOWED
            if key not in present and not 0 <= absent_s < _MEMORY * self._hold_s:
                del self._raised[key]
            elif key not in present and not keeps_returning and not (key in marginal and absent_s < self._hold_s):
                raised.is_on = False
        for key, alarm in present.items():
            raised = self._raised.setdefault(key, _Raised(alarm, now, now))
            change = abs(alarm.mw - raised.alarm.mw)
            is_outdated = change > _REWORD_SHARE * abs(raised.alarm.mw) and now - raised.worded_at >= self._hold_s
            if not raised.is_on or is_outdated or change > alarm.large_mw:
                raised.alarm, raised.worded_at = alarm, now
            raised.returns, raised.is_on, raised.seen_at = raised.returns + (not raised.is_on), True, now
        return [raised.alarm for raised in self._raised.values() if raised.is_on]
