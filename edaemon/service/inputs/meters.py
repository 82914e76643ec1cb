"""Mapped meters that need a memory: those that are parts of a sum, and those that speak only on a change."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edaemon.control import CLOCKS, Policy, Rejected, number, time_field, undated_retained
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.service.mqtt import Incoming
from edaemon.service.settings import InputMapping

_REPEATS = 10  # of a standing value, in each interval


class _Part(NamedTuple):
    mw: float
    time: float


class MeterMemory:
    """It is kept across a reload."""

    def __init__(self, mappings: Sequence[InputMapping], policy: Policy) -> None:
        self._policy, self._repeat_s = policy, min(policy.interval_s, policy.stale_after_s) / _REPEATS
        self._names: dict[str, list[str]] = {}
        for each in mappings:
            if each.part:
                self._names.setdefault(each.to, []).append(each.part)
        self._parts: dict[tuple[str, str], _Part] = {}
        self._incomplete_since: dict[str, float] = {}
        self._replaced: tuple[tuple[str, str], _Part | None] | None = None  # by the newest part
        self._sums: dict[str, Json] = {}
        self._standing: dict[InputMapping, tuple[Incoming, float]] = {}

    def keep(self, mapping: InputMapping, message: Incoming, now: float) -> None:
        self._standing[mapping] = message, now

    def drop(self, mapping: InputMapping) -> None:
        """Once a meter has said something that cannot be used, its last value no longer stands."""
        self._standing.pop(mapping, None)
        if mapping.part:
            self._parts[mapping.to, mapping.part] = _Part(math.nan, -math.inf)

    def take_back_part(self) -> None:
        """The sum was rejected, so the part that made it must not spoil the next ones."""
        if self._replaced:
            (key, last), self._replaced = self._replaced, None
            self._sums.pop(key[0], None)
            self._parts.pop(key)
            self._parts |= {key: last} if last else {}

    def due(self, now: float) -> list[tuple[InputMapping, Incoming]]:
        """The standing messages that are to be taken again, as if they had just come."""
        return [
            (mapping, message)
            for mapping, (message, at) in self._standing.items()
            if not 0 <= now - at < self._repeat_s
        ]

    def summed(self, mapping: InputMapping, body: Json, now: float, *, retained: bool) -> Json | None:
        """The sum, as old as its oldest part; None while a part is lacking, or if it is no news. Raises Rejected."""
        key, ts, stale_after_s = (mapping.to, mapping.part or ""), time_field(body, "ts"), self._policy.stale_after_s
        if ts is None and retained:
            raise undated_retained("part")
        time = CLOCKS["wall"].message_time(ts, now, stale_after_s) or now
        part, last = _Part(number(body.get("mw"), "a part"), time), self._parts.get(key)
        if last and part.time < last.time <= now:
            raise Rejected("late", f"ts {iso(part.time)} is before that of this part's last value, {iso(last.time)}")
        self._parts[key], self._replaced = part, (key, last)
        parts = {name: self._parts.get((mapping.to, name)) for name in self._names[mapping.to]}
        fresh = [each for each in parts.values() if each and 0 <= now - each.time < stale_after_s]
        if len(fresh) == len(parts):
            self._incomplete_since.pop(mapping.to, None)
            total = {"mw": math.fsum(each.mw for each in fresh), "ts": min(each.time for each in fresh)}
            is_news, self._sums[mapping.to] = total != self._sums.get(mapping.to), total
            return total if is_news else None
        # At a start the parts come one by one, and that is no fault.
        if (
            now - self._incomplete_since.setdefault(mapping.to, now) < self._policy.interval_s
            and None in parts.values()
        ):
            return None
        lacking = ", ".join(name for name, each in parts.items() if not (each and 0 <= now - each.time < stale_after_s))
        raise Rejected(
            "stale", f"the part {lacking} of {mapping.to} has no fresh value, so there is no sum; check its meter"
        )
