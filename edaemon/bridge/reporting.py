"""Publishes what the devices report.

A value is sent once, with no time, and is not retained. So the daemon counts it from its arrival, a dead device's
last value is never repeated, and a breaker's report never displaces an operator's retained overrides.
"""

import asyncio
import time
from collections.abc import Iterable
from typing import NoReturn

from edaemon.bridge.availability import Availability
from edaemon.bridge.faults import Faults
from edaemon.bridge.register_map import RegisterMap, Signal
from edaemon.service.mqtt import Connection, Incoming, Refusal, Topics


class Reporter:
    def __init__(self, register_map: RegisterMap) -> None:
        self._topics, self._faults = Topics(register_map.site), Faults()
        signals = (read.signal for device in register_map.devices for read in device.reads)
        self._availability = {self._topic(each): Availability() for each in signals if each.leaf == "available"}
        self._newest: dict[Signal, float | bool] = {}
        self._has_news = asyncio.Event()

    @property
    def state_topics(self) -> Iterable[str]:
        """Those that it must hear."""
        return self._availability.keys()

    def hear(self, message: Incoming) -> None:
        if message.topic in self._availability:
            self._availability[message.topic].hear(message.payload)

    def report(self, signal: Signal, value: float | bool) -> None:
        self._newest[signal] = value
        self._has_news.set()

    async def keep_publishing(self, connection: Connection) -> NoReturn:
        """Call it once the retained states have been heard. What was read before then is dropped."""
        self._newest.clear()
        while True:
            await self._has_news.wait()
            self._has_news.clear()
            values, self._newest = self._newest, {}
            for signal, value in values.items():
                if signal.leaf == "available":
                    await self._publish_availability(connection, self._topic(signal), is_available=bool(value))
            signals = sorted((each for each in values if each.leaf != "available"), key=_rank)
            bodies = {self._topic(each): _body(each, values[each]) for each in signals}
            for topic, refusal in (await connection.publish_together(bodies)).items():
                self._note(topic, refusal)

    async def _publish_availability(self, connection: Connection, topic: str, *, is_available: bool) -> None:
        availability, now = self._availability[topic], time.monotonic()
        reason = "the broker does not pass the bridge's own message back; let the bridge read and write this topic"
        self._faults.note("state not heard", reason if availability.is_unheard else None, topic=topic)
        # Where nothing is retained, the bridge cannot know of a lock-out that came before it.
        if (state := availability.message(is_available, now, may_lift=connection.offer.retain)) is not None:
            self._note(topic, await connection.publish(topic, state, retain=True))

    def _note(self, topic: str, refusal: Refusal | None) -> None:
        self._faults.note("message refused", refusal.cause if refusal else None, topic=topic)

    def _topic(self, signal: Signal) -> str:
        if signal.unit_id is None:
            return self._topics.demand
        return self._topics.unit(signal.unit_id, "state" if signal.leaf in ("running", "available") else signal.leaf)


def _rank(signal: Signal) -> tuple[bool, bool]:
    """Breakers go first, or the meter of a set that idles would show it as stopped.

    The demand goes last, so that its dispatch has the readings that came with it.
    """
    return signal.leaf != "running", signal.leaf == "demand"


def _body(signal: Signal, value: float | bool) -> object:
    return {"running": value} if signal.leaf == "running" else value
