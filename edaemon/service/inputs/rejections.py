"""Counts every rejected message, and reports as many as a reader could follow."""

import asyncio
import time
from collections.abc import Callable
from typing import NoReturn

import structlog

from edaemon.control import Rejected
from edaemon.service.concurrency import BoundedQueue
from edaemon.service.monitoring import Events, Metrics
from edaemon.service.mqtt import Publisher

_BURST = 50
_PER_SECOND = 5
_REFUSAL_COUNTS_S = 60.0

log = structlog.get_logger()


class Rejections:
    def __init__(self, metrics: Metrics, events: Events, errors_topic: str) -> None:
        self._metrics, self._events, self._topic = metrics, events, errors_topic
        self._reports: BoundedQueue[dict[str, str]] = BoundedQueue(_BURST)
        self._allowance, self._checked = float(_BURST), time.monotonic()

    def note(self, topic: str, rejection: Rejected) -> None:
        self._metrics.rejected.labels(rejection.cause).inc()
        self._events.rejected_total += 1
        now = time.monotonic()
        self._allowance = min(_BURST, self._allowance + (now - self._checked) * _PER_SECOND)
        self._checked = now
        if self._allowance >= 1:
            self._allowance -= 1
            log.warning("message rejected", topic=topic, reason=rejection.reason)
            self._events.add_rejection(topic, rejection.reason)
            self._reports.put({"topic": topic, "reason": rejection.reason})

    async def report(self, publisher: Publisher, leads: Callable[[], bool]) -> NoReturn:
        """A report that the broker refuses is not sent again. No other may follow, so that fault ends with time."""
        while True:
            try:
                async with asyncio.timeout(_REFUSAL_COUNTS_S):
                    report = await self._reports.take()
            except TimeoutError:
                publisher.forget_refusals([self._topic])
                continue
            if leads():
                await publisher.publish(self._topic, report)
