"""Keeps the retained schedule up to date."""

import asyncio
import math
import time
from typing import NoReturn

from edaemon.control import Plan
from edaemon.service.health import Health
from edaemon.service.mqtt import Publisher

_CHECK_S = 0.1
_RETRY_S = 300.0


class SchedulePublisher:
    """One for each connection. With `is_owed`, a schedule that another run left is cleared, as nothing follows it."""

    def __init__(self, health: Health, topic: str, publisher: Publisher, *, is_owed: bool) -> None:
        self._health, self._topic, self._publisher = health, topic, publisher
        self._plan: Plan | None = None
        self._due = 0.0 if is_owed else math.inf  # when to publish it even if it has not changed
        self._one_at_a_time = asyncio.Lock()

    def repeat(self) -> None:
        self._due = 0.0

    async def publish(self) -> None:
        async with self._one_at_a_time:
            plan = self._health.current.controller.planning.plan
            if (plan is not self._plan or time.monotonic() >= self._due) and self._health.leads():
                self._plan, self._due = plan, math.inf
                if not await self._publisher.retain_large(self._topic, plan and plan.body):
                    self._due = time.monotonic() + _RETRY_S

    async def keep_up(self) -> NoReturn:
        while True:
            await self.publish()
            await asyncio.sleep(_CHECK_S)
