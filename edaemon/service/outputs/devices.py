"""Publishes the entries of `outputs`: each a value on a device's own topic. Nothing here is ever retained."""

import asyncio
import contextlib
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from edaemon.control import Setpoints
from edaemon.service.health import Health
from edaemon.service.mqtt import Publisher
from edaemon.service.settings import OutputMapping, Value

_CHECK_S = 0.1


class _Sent(NamedTuple):
    value: Value
    time: float
    is_lapse: bool


class DeviceTopics:
    """One for each connection, so that every value is sent again after a connection was lost."""

    def __init__(self, mappings: Sequence[OutputMapping], health: Health, publisher: Publisher) -> None:
        self._mappings, self._health, self._publisher = mappings, health, publisher
        self._setpoints: Setpoints | None = None
        self._sent: dict[int, _Sent] = {}  # by entry, the last that the broker took
        self._refused: set[int] = set()
        self._news, self._in_order = asyncio.Event(), asyncio.Lock()

    def take(self, setpoints: Setpoints) -> None:
        self._setpoints = setpoints
        if self._mappings:  # with none, a dispatch need not wake another task
            self._news.set()

    async def keep_up(self) -> NoReturn:
        while True:
            self._news.clear()
            await self.publish()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_CHECK_S if self._mappings else None):
                    await self._news.wait()

    async def publish(self) -> None:
        """What is due, in the order of the entries."""
        async with self._in_order:
            topics = {self._mappings[entry].topic for entry in self._refused}
            retried = {topic for topic in topics if self._publisher.take_retries([topic])}
            for entry, mapping in enumerate(self._mappings):
                if not self._health.leads():  # the next leader's values replace these
                    self._setpoints = None
                    self._sent.clear()
                    return
                is_waiting = entry in self._refused and mapping.topic in self._publisher.refusals
                if (not is_waiting or mapping.topic in retried) and (due := self._due(entry)):
                    await self._send(entry, due)

    async def publish_lapse(self) -> None:
        """For a clean stop. A daemon that has never given setpoints leaves the devices alone."""
        for entry, mapping in enumerate(self._mappings if self._health.current.controller.sent else ()):
            if self._health.leads() and (value := mapping.lapse_value) is not None:
                await self._send(entry, _Sent(value, 0.0, is_lapse=True))

    def _due(self, entry: int) -> _Sent | None:
        current, mapping, last = self._health.current, self._mappings[entry], self._sent.get(entry)
        now, controller, setpoints = current.time(), current.controller, self._setpoints
        in_force = setpoints or controller.sent  # an earlier run's or another instance's, until there are any here
        if in_force and now >= in_force.valid_until:
            value = None if last and last.is_lapse else mapping.lapse_value
            if value is None and last and not last.is_lapse:
                del self._sent[entry]  # the device may have gone its own way
            return None if value is None else _Sent(value, now, is_lapse=True)
        if setpoints is None:
            return None
        p_max = controller.fleet.units[controller.places[mapping.unit_id]].p_max
        value = mapping.value_of(setpoints.checked["units"][mapping.unit_id][mapping.key], p_max)
        if last is None or last.is_lapse or (mapping.repeat_s and not 0 <= now - last.time < mapping.repeat_s):
            return _Sent(value, now, is_lapse=False)
        if isinstance(value, float) and isinstance(last.value, float):
            has_changed = abs(value - last.value) > mapping.deadband * (1 + 1e-9)
        else:
            has_changed = value != last.value
        return _Sent(value, now, is_lapse=False) if has_changed else None

    async def _send(self, entry: int, due: _Sent) -> None:
        mapping = self._mappings[entry]
        if await self._publisher.publish(mapping.topic, mapping.payload_of(due.value)):
            self._sent[entry] = due
            self._refused.discard(entry)
        else:
            self._sent.pop(entry, None)
            self._refused.add(entry)
