"""Keeps the retained schedule up to date."""

import asyncio
from typing import NoReturn

from edaemon.control import Plan
from edaemon.service.health import Health
from edaemon.service.mqtt import Publisher

_CHECK_S = 0.1


class SchedulePublisher:
    """One for each connection."""

    def __init__(self, health: Health, topic: str, publisher: Publisher) -> None:
        self._health, self._topic, self._publisher = health, topic, publisher
        self._plan: Plan | None = None
        self._is_owed = False  # even if it has not changed
        self._one_at_a_time = asyncio.Lock()

    def repeat(self) -> None:
        self._is_owed = True

    async def publish(self) -> None:
        async with self._one_at_a_time:
            plan = self._health.current.controller.planning.plan
            self._is_owed |= self._publisher.take_retries([self._topic])
            if (plan is not self._plan or self._is_owed) and self._health.leads():
                self._plan, self._is_owed = plan, False
                await self._publisher.retain_large(self._topic, plan and plan.body)

    async def keep_up(self) -> NoReturn:
        """A schedule that was left retained is cleared, since nothing is following it."""
        await self.publish()
        may_be_left = self._plan is None and self._publisher.retains and self._health.leads()
        if may_be_left and await self._publisher.may_retain_large(self._topic) and self._plan is None:
            self.repeat()
        while True:
            await self.publish()
            await asyncio.sleep(_CHECK_S)
