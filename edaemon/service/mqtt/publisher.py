"""Publishes for the daemon, so that no one message can keep it from its broker.

A broker may close the connection on a message that it does not like: one that is too large, or on a topic that it does
not allow. So a message that is in doubt goes on a spare connection, which is opened for it alone.

A message that was not delivered is not kept. Its sender asks when to try again, and then sends what is newest.
"""

import asyncio
import contextlib
import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edaemon.model.wire import encode
from edaemon.service.mqtt.client import Incoming
from edaemon.service.mqtt.connection import Connection
from edaemon.service.mqtt.errors import BrokerError, Refusal
from edaemon.service.mqtt.offer import SETTLE_S
from edaemon.service.mqtt.opening import connect

_FIRST_PAUSE_S = 10.0
_FIRST_RISK_PAUSE_S = 60.0
_LONGEST_PAUSE_S = 300.0
# If the broker has taken a message of about the same size on the topic, the link is the likelier cause.
_FIRST_CHANCE_PAUSE_S = 0.25
_SIMILAR_SHARE, _SIMILAR_BYTES = 1.25, 256
# A denial costs no connection. The wait after one is as long as the topic has been refused, within these.
_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 0.25, 10.0
_SOON_S = 1.0
_REST_FACTOR = 10  # if opening a spare connection fails, none is tried for so many times as long as that took


class _Pause(NamedTuple):
    refusal: Refusal
    size: int
    seconds: float
    until: float

    def forbids(self, payload: bytes) -> bool:
        return time.monotonic() < self.until and len(payload) >= self.size


@dataclass(slots=True)
class Suspects:
    """The topics whose messages may have cost a connection. It outlives the connections."""

    sizes: dict[str, int] = field(default_factory=dict)  # of the payloads that were not answered
    risked: dict[str, _Pause] = field(default_factory=dict)  # on the main connection, for lack of a spare one
    delivered: dict[str, int] = field(default_factory=dict)  # the size of the last payload that the broker took


class Publisher:
    """One for each main connection. Its methods raise BrokerError only if that connection fails."""

    def __init__(self, main: Connection, suspects: Suspects) -> None:
        self._main, self._suspects = main, suspects
        self.retains = main.offer.retain
        self.refusals: dict[str, Refusal] = {}  # by topic, why its last message was not delivered
        self._taken: dict[str, int] = {}  # by topic, the largest payload that the broker has answered
        self._pauses: dict[str, _Pause] = {}
        self._doubts_new_topics = False
        self._refused_since: dict[str, float] = {}
        self._retry_at: dict[str, float] = {}
        self._cleared: set[str] = set()
        self._no_spare_until = -math.inf

    def take_retries(self, topics: Iterable[str]) -> bool:
        """Whether any of these topics is due to be tried again. It says so once for each refusal."""
        now = time.monotonic()
        due = [topic for topic in topics if self._retry_at.get(topic, math.inf) <= now]
        for topic in due:
            del self._retry_at[topic]
        return bool(due)

    def forget_refusals(self, topics: Iterable[str]) -> None:
        for topic in topics:
            for by_topic in (self.refusals, self._refused_since, self._retry_at):
                by_topic.pop(topic, None)

    async def publish(self, topic: str, body: object, *, retain: bool = False, first: bool = False) -> bool:
        """Whether the broker took it. With `first`, it goes before any message that waits for room."""
        payload = encode(body)
        if self._is_doubted(topic, payload):
            refusal = await self._send_apart(topic, payload, retain=retain)
            self._doubts_new_topics |= topic in self._pauses
        else:
            refusal = await self._main.publish(topic, payload, retain=retain, first=first)
        return self._note(topic, payload, refusal)

    async def publish_together(self, bodies: Mapping[str, object]) -> None:
        """Each on its topic. Those in doubt go last."""
        payloads = {topic: encode(body) for topic, body in bodies.items()}
        trusted = {topic: payload for topic, payload in payloads.items() if not self._is_doubted(topic, payload)}
        for topic, refusal in (await self._main.publish_together(trusted)).items():
            self._note(topic, payloads.pop(topic), refusal)
        for topic, payload in payloads.items():
            await self.publish(topic, payload)

    async def retain_large(self, topic: str, body: object) -> None:
        """Always on a spare connection, so that no setpoint waits behind it. If it fails, the topic is cleared."""
        payload = encode(body)
        is_taken = self._note(topic, payload, await self._send_apart(topic, payload, retain=True))
        if payload and not is_taken:
            await self._clear(topic)

    async def retain_instead(self, topic: str, body: object) -> None:
        """After a refusal: retains a shorter form. The whole message is still due to be tried again."""
        retry_at = self._retry_at.get(topic, math.inf)
        await self.publish(topic, body, retain=True)
        self._retry_at[topic] = min(retry_at, self._retry_at.get(topic, math.inf))

    async def clear_outdated(self, topic: str) -> None:
        """After a refusal: removes what the broker retains there, unless another try comes soon."""
        if self._retry_at.get(topic, math.inf) > time.monotonic() + _SOON_S:
            await self._clear(topic)

    async def may_retain_large(self, topic: str) -> bool:
        """Whether the broker has a message there, or could not be asked. It is fetched on a spare connection too."""
        heard: list[Incoming] = []
        try:
            async with connect(self._main.broker, heard.append) as spare:
                await spare.try_to_subscribe(topic)
                await asyncio.sleep(SETTLE_S)
                await spare.round_trip()
        except BrokerError:
            return True
        return any(message.retained for message in heard)

    async def _clear(self, topic: str) -> None:
        if self.retains and topic not in self._cleared and await self._send_apart(topic, b"", retain=True) is None:
            self._cleared.add(topic)

    def _is_doubted(self, topic: str, payload: bytes) -> bool:
        if topic in self._suspects.sizes:
            return len(payload) > self._taken.get(topic, -1)
        return self._doubts_new_topics and topic not in self._taken

    def _note(self, topic: str, payload: bytes, refusal: Refusal | None) -> bool:
        if refusal:
            self.refusals[topic], self._retry_at[topic] = refusal, self._next_try(topic, payload)
        else:
            if topic in self.refusals:
                self.forget_refusals([topic])
            self._cleared.discard(topic)
            self._suspects.delivered[topic] = len(payload)
            if topic in self._pauses and len(payload) >= self._pauses[topic].size:
                del self._pauses[topic]
        if refusal is None or refusal.is_denial:  # either way, the connection survived it
            self._taken[topic] = max(len(payload), self._taken.get(topic, 0))
            if len(payload) >= self._suspects.sizes.get(topic, math.inf):
                del self._suspects.sizes[topic]
        return refusal is None

    def _next_try(self, topic: str, payload: bytes) -> float:
        """Never, for a message that is over the announced limit."""
        if self._main.offer.refusal_of(topic, payload):
            return math.inf
        now, pauses = time.monotonic(), (self._pauses.get(topic), self._suspects.risked.get(topic))
        wait_s = min(max(now - self._refused_since.setdefault(topic, now), _SHORTEST_WAIT_S), _LONGEST_WAIT_S)
        return max((each.until for each in pauses if each and each.forbids(payload)), default=now + wait_s)

    async def _send_apart(self, topic: str, payload: bytes, *, retain: bool) -> Refusal | None:
        if refusal := self._main.offer.refusal_of(topic, payload):
            return refusal
        if (pause := self._pauses.get(topic)) and pause.forbids(payload):
            return pause.refusal
        async with contextlib.AsyncExitStack() as stack:
            if (spare := await self._open_spare(stack)) is None:
                return await self._risk(topic, payload, retain=retain)
            try:
                return await spare.publish(topic, payload, retain=retain)
            except BrokerError as error:
                await self._main.round_trip()  # if the broker itself is gone, the message is not to blame
                refusal = Refusal(f"{error}; check its packet size, its access rules, and what it allows in a topic")
                self._pauses[topic] = self._next_pause(topic, payload, refusal, pause, _FIRST_PAUSE_S)
                self._suspects.sizes.setdefault(topic, len(payload))
                return refusal

    async def _open_spare(self, stack: contextlib.AsyncExitStack) -> Connection | None:
        """A proxy may leave a connection waiting. The messages in doubt must not each wait for one in turn."""
        if (began := time.monotonic()) < self._no_spare_until:
            return None
        try:
            return await stack.enter_async_context(connect(self._main.broker, lambda _: None))
        except BrokerError:
            self._no_spare_until = time.monotonic() + _REST_FACTOR * (time.monotonic() - began)
            return None

    def _next_pause(self, topic: str, payload: bytes, refusal: Refusal, last: _Pause | None, first_s: float) -> _Pause:
        """No message as large is tried on that topic for a time, which doubles with each failure."""
        if len(payload) <= _SIMILAR_SHARE * self._suspects.delivered.get(topic, -math.inf) + _SIMILAR_BYTES:
            first_s = _FIRST_CHANCE_PAUSE_S
        seconds = min(max(2 * last.seconds if last else 0.0, first_s), _LONGEST_PAUSE_S)
        return _Pause(refusal, len(payload), seconds, time.monotonic() + seconds)

    async def _risk(self, topic: str, payload: bytes, *, retain: bool) -> Refusal | None:
        """On the main connection, unless that has just been lost over such a message."""
        risked = self._suspects.risked
        if (last := risked.get(topic)) and last.forbids(payload):
            return last.refusal
        lost = Refusal("the connection was lost while the last one was sent; check its packet size and access rules")
        risked[topic] = self._next_pause(topic, payload, lost, last, _FIRST_RISK_PAUSE_S)
        refusal = await self._main.publish(topic, payload, retain=retain)
        risked.pop(topic, None)
        if last and len(payload) < last.size:
            risked[topic] = last
        return refusal
