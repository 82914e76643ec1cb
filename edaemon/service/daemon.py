"""Starts the daemon, keeps it connected, and stops it cleanly."""

import asyncio
import contextlib
import random
import signal
from typing import NoReturn

import structlog

from edaemon.control.controller import Controller
from edaemon.control.forecast import Profile
from edaemon.control.intake import demand_range
from edaemon.curves import compiler
from edaemon.files.load_reader import read_load
from edaemon.model.fleet import Fleet
from edaemon.service.http import serve_http
from edaemon.service.metrics import Metrics
from edaemon.service.mqtt import BrokerError
from edaemon.service.planner_process import PlannerProcess
from edaemon.service.preparation import prepare_controller
from edaemon.service.replanner import Replanner
from edaemon.service.session import Session
from edaemon.service.settings import Settings
from edaemon.service.tasks import honour_cancellation
from edaemon.service.threads import in_thread
from edaemon.service.topics import Topics

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 2.0

log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        demand_range(fleet, settings.policy())  # so that a mistake in it is reported before any wait
        self._settings, self._fleet = settings, fleet
        profile = settings.schedule.profile
        self._profile = Profile(fleet, read_load(profile)) if profile else None
        self._metrics = Metrics()
        self._why_not_ready: str | None = "starting"
        self._retry_s = _FIRST_RETRY_S

    async def run_until_signalled(self) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(self.run(), name="daemon")

        def stop(name: str) -> None:
            if not task.cancelling():
                log.info("stopping", signal=name)
                task.cancel()

        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, stop, number.name)
        with contextlib.suppress(asyncio.CancelledError):
            await task
        log.info("stopped")

    async def run(self) -> NoReturn:
        """Until cancelled."""
        settings = self._settings
        async with serve_http(settings.http, self._metrics.registry, lambda: self._why_not_ready) as address:
            log.info(
                "starting",
                fleet=self._fleet.name,
                units=len(self._fleet.units),
                site=settings.site,
                http=address,
            )
            with compiler.announcing(log.info):
                controller = await in_thread(lambda: prepare_controller(settings, self._fleet, self._profile))
            planner = PlannerProcess(self._fleet, settings.dispatch.goal, settings.dispatch.emission_price)
            replanner = Replanner(controller, planner, self._metrics)
            try:
                await self._stay_connected(controller, replanner)
            finally:
                await replanner.close()

    async def _stay_connected(self, controller: Controller, replanner: Replanner) -> NoReturn:
        while True:
            try:
                await Session(self._settings, controller, replanner, self._metrics).run(self._note_connected)
            except BrokerError as error:
                self._note_lost(error)
            honour_cancellation()
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0))
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _note_connected(self) -> None:
        self._why_not_ready, self._retry_s = None, _FIRST_RETRY_S
        self._metrics.connected.set(1)
        log.info("ready", broker=self._settings.mqtt.url, demand_topic=Topics(self._settings.site).demand)

    def _note_lost(self, error: BaseException) -> None:
        reason = f"not connected to the broker at {self._settings.mqtt.url}: {error}"
        if reason != self._why_not_ready:
            log.warning("broker unavailable; retrying", broker=self._settings.mqtt.url, reason=str(error))
        self._why_not_ready = reason
        self._metrics.connected.set(0)
