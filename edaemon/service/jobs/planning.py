"""Keeps the controller's plan up to date. It outlives any one connection to the broker."""

import asyncio
import time
from typing import NoReturn

import structlog

from edaemon.service.current import RunningController
from edaemon.service.monitoring import Activity
from edaemon.service.planner_process import PlannerProcess, PlanningError

_CHECK_S = 0.1

log = structlog.get_logger()


class Replanner:
    def __init__(self, current: RunningController, activity: Activity) -> None:
        self._current, self._activity, self._process = current, activity, PlannerProcess()
        self._running: asyncio.Task[None] | None = None

    async def keep_planning(self) -> NoReturn:
        while True:
            await self.plan_if_due()
            await asyncio.sleep(_CHECK_S)

    async def plan_if_due(self) -> None:
        """If the caller is cancelled, the plan in hand is still finished, and the next call waits for it."""
        if self._running is None or self._running.done():
            self._running = asyncio.create_task(self._plan(), name="planning")
        await asyncio.shield(self._running)

    async def close(self) -> None:
        if self._running:
            self._running.cancel()
            await asyncio.wait([self._running])
        await self._process.close()

    async def _plan(self) -> None:
        controller, started = self._current.controller, time.perf_counter()
        job = controller.plan_job(time.time())
        if job is None:
            return
        log.info("planning", periods=len(job.needs))
        try:
            controller.planning.adopt(await self._process.run(job))
        except PlanningError as error:
            log.error("planning failed", reason=str(error))
            self._activity.metrics.planning_failures.inc()
            controller.planning.fail(str(error), job.now)
        else:
            controller.timing.review()
            self._activity.events.note_plan(len(job.needs))
            self._activity.planned_at = time.time()
            log.info("planned", seconds=round(time.perf_counter() - started, 3))
