"""Starts the daemon, keeps it connected, and stops it cleanly."""

import asyncio
import contextlib
import ipaddress
import random
import signal
import time
from typing import NoReturn

import structlog

from edaemon.control import Profile, demand_range
from edaemon.curves import compiler
from edaemon.files.load_reader import read_profile
from edaemon.model.fleet import Fleet
from edaemon.service.credentials import broker_credentials
from edaemon.service.http import serve_http
from edaemon.service.metrics import Metrics
from edaemon.service.mqtt import BrokerError
from edaemon.service.page.feed import Feed
from edaemon.service.page.trail import POINTS, SPAN_S, Trail
from edaemon.service.preparation import prepare_controller
from edaemon.service.reloading import reload_on
from edaemon.service.replanner import Replanner
from edaemon.service.runtime import Runtime
from edaemon.service.session import Session
from edaemon.service.settings import Settings
from edaemon.service.storage.history import sample_history
from edaemon.service.storage.lock import exclusively
from edaemon.service.storage.store import Store
from edaemon.service.tables import Tables
from edaemon.service.tasks import honour_cancellation, run_together
from edaemon.service.threads import in_thread

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 2.0
_KEEP_EVERY_S = 1.0

log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        """Raises InputError for the mistakes that can be found before any wait."""
        self._settings, self._fleet = settings, fleet
        self._day = read_profile(settings.schedule.profile) if settings.schedule.profile else None
        demand_range(fleet, settings.policy())
        if self._day:
            Profile(fleet, self._day)
        self._has_password = broker_credentials(settings.mqtt).password is not None
        self._metrics = Metrics()
        self._reload = asyncio.Event()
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
        loop.add_signal_handler(signal.SIGHUP, self._reload.set)
        with contextlib.suppress(asyncio.CancelledError):
            await task
        log.info("stopped")

    async def run(self) -> NoReturn:
        """Until cancelled."""
        settings, fleet = self._settings, self._fleet
        feed = Feed(settings, fleet)
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(exclusively(settings.state_folder))
            address = await stack.enter_async_context(
                serve_http(settings.http, self._metrics.registry, feed, lambda: self._why_not_ready)
            )
            store = stack.enter_context(contextlib.closing(Store(settings)))
            log.info("starting", fleet=fleet.name, units=len(fleet.units), site=settings.site, http=address)
            self._warn_of_a_bare_password()
            runtime = Runtime(settings, await prepare_controller(settings, fleet, self._day), store, self._metrics)
            if runtime.election:
                stack.push_async_callback(runtime.election.close)
            runtime.keeper.restore(runtime.controller)
            stack.callback(lambda: runtime.keeper.keep(runtime.controller))
            self._metrics.watch(runtime)
            replanner, tables = Replanner(runtime), Tables(runtime)
            stack.push_async_callback(replanner.close)
            with compiler.announcing(log.info):
                await tables.build_if_due()
            if settings.clock == "wall":
                past = await in_thread(lambda: sample_history(settings, time.time() - SPAN_S, POINTS))
                runtime.trail = Trail(past)
            feed.runtime = runtime
            jobs = {
                "broker": self._stay_connected(runtime, replanner, tables),
                "store": _keep(runtime),
                "reload": reload_on(self._reload, runtime, self._day),
            }
            if settings.clock == "wall":  # under the message clock, each demand waits for these
                jobs |= {"planning": replanner.keep_planning(), "tables": tables.keep_building()}
            await run_together(**jobs)

    async def _stay_connected(self, runtime: Runtime, replanner: Replanner, tables: Tables) -> NoReturn:
        while True:
            try:
                await Session(runtime, replanner, tables).run(lambda: self._note_connected(runtime))
            except BrokerError as error:
                self._note_lost(runtime, error)
            honour_cancellation()
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1.0))
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _note_connected(self, runtime: Runtime) -> None:
        self._why_not_ready, self._retry_s = None, _FIRST_RETRY_S
        self._metrics.connected.set(1)
        runtime.faults.pop("broker", None)
        runtime.events.add("connected to the broker")
        log.info("ready", broker=self._settings.mqtt.url, demand_topic=runtime.topics.demand)

    def _note_lost(self, runtime: Runtime, error: BaseException) -> None:
        reason = f"not connected to the broker at {self._settings.mqtt.url}: {error}"
        if reason != self._why_not_ready:
            log.warning("broker unavailable; retrying", broker=self._settings.mqtt.url, reason=str(error))
            runtime.events.add(reason)
        self._why_not_ready = runtime.faults["broker"] = reason
        self._metrics.connected.set(0)

    def _warn_of_a_bare_password(self) -> None:
        address = self._settings.mqtt.address
        try:
            is_local = ipaddress.ip_address(address.host).is_loopback
        except ValueError:
            is_local = address.host == "localhost"
        if self._has_password and not address.tls and not is_local:
            log.warning("no TLS", reason="the password crosses the network in the clear; use an mqtts:// URL")


async def _keep(runtime: Runtime) -> NoReturn:
    while True:
        await asyncio.sleep(_KEEP_EVERY_S)
        runtime.keeper.keep(runtime.controller)
        await runtime.store.maintain()
        runtime.keeper.restore(runtime.controller)
