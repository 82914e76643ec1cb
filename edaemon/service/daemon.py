"""Builds the daemon's parts, keeps it connected, and stops it cleanly."""

import asyncio
import contextlib
import math
import random
import signal
import time
from collections.abc import Callable
from typing import NoReturn

import structlog

from edaemon.control import Profile, demand_range, flattened
from edaemon.curves import compiler
from edaemon.files.load_reader import read_profile
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.service.concurrency import honour_cancellation, in_thread, run_together
from edaemon.service.current import RunningController
from edaemon.service.failover import Election
from edaemon.service.health import Health
from edaemon.service.inputs import Receiver
from edaemon.service.jobs import Dispatching, Reloading, Replanner, Tables, prepare_controller
from edaemon.service.monitoring import POINTS, SPAN_S, Activity, Events, Metrics, SetpointChart
from edaemon.service.mqtt import BrokerError, Connection, Suspects
from edaemon.service.session import Session
from edaemon.service.settings import Settings, broker_of, check_mappings
from edaemon.service.store import StateWriter, Store, exclusively, sample_history
from edaemon.service.web import Gauges, Page, PageStream, is_loopback, serve_http

_FIRST_RETRY_S = 0.1
_LONGEST_RETRY_S = 2.0
_STEADY_S = 10.0  # a connection that is lost sooner does not shorten the wait
_SAVE_EVERY_S = 1.0

log = structlog.get_logger()


class Daemon:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        """Raises InputError for the mistakes that can be found before any wait."""
        check_mappings(settings, fleet)
        self._settings, self._fleet = settings.in_force(), fleet
        self._day = read_profile(settings.schedule.profile, settings.timezone) if settings.schedule.profile else None
        demand_range(flattened(fleet), settings.policy())
        if settings.demand.source == "units" and len(fleet.areas) > 1 and fleet.areas[0].demand_share is None:
            raise InputError('demand.source = "units" gives only a total, so each area needs a demand_share')
        if self._day:
            Profile(fleet, self._day)
        self._has_password = broker_of(settings.mqtt).credentials.password is not None
        self._metrics, self._topics = Metrics(), settings.topics
        self._reload = asyncio.Event()
        self._why_not_ready: str | None = "starting"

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
        stream, faults = PageStream(settings, fleet), dict[str, str]()
        async with contextlib.AsyncExitStack() as stack:
            stack.enter_context(exclusively(settings.state_folder))
            server = serve_http(settings.http, self._metrics.registry, stream, lambda: self._why_not_ready, faults)
            address = await stack.enter_async_context(server)
            store = stack.enter_context(contextlib.closing(Store(settings)))
            facts = {"units": len(fleet.units), "site": settings.site, "mode": settings.mode}
            log.info("starting", fleet=fleet.name, **facts, http=address)
            self._warn_of_a_bare_password()

            current, writer = (
                RunningController(await prepare_controller(settings, fleet, self._day)),
                StateWriter(store),
            )
            activity = Activity(self._metrics, Events(current.time, settings.zone), SetpointChart())
            receiver = Receiver(settings, current.controller, activity)
            health = Health(current, store, Election(settings) if settings.failover.etcd else None, faults)
            if health.election:
                stack.push_async_callback(health.election.close)
            writer.restore(current.controller)
            stack.callback(lambda: writer.save(current.controller))
            self._metrics.registry.register(Gauges(current, health, activity))
            dispatching = Dispatching(
                current, writer, activity, health.leads, self._topics.setpoints, settings.mqtt.unit_topics
            )
            replanner, tables = Replanner(current, activity), Tables(current, settings.state_folder / "tables")
            stack.push_async_callback(replanner.close)
            with compiler.announcing(log.info):
                await tables.build_if_due()
            parts = (settings, current, health, receiver, writer, activity, dispatching, replanner, tables, Suspects())
            reloading = Reloading(settings, self._day, current, receiver, writer, activity.events)

            jobs = {}
            if settings.clock == "wall":  # under the message clock, each demand waits for its plan and its table
                past = await in_thread(lambda: sample_history(settings, time.time() - SPAN_S, POINTS))
                activity.chart = SetpointChart(past)
                jobs = {"planning": replanner.keep_planning(), "tables": tables.keep_building()}
            stream.page = Page(settings, current, health, activity)
            await run_together(
                broker=self._stay_connected(lambda: Session(*parts), health, activity.events),
                store=_keep_saving(current, writer, store),
                reload=reloading.when(self._reload, health.faults),
                **jobs,
            )

    async def _stay_connected(self, session: Callable[[], Session], health: Health, events: Events) -> NoReturn:
        url, retry_s, ready_at = self._settings.mqtt.url, _FIRST_RETRY_S, math.inf

        def note_connected(connection: Connection) -> None:
            nonlocal ready_at
            self._why_not_ready, ready_at = None, time.monotonic()
            self._metrics.connected.set(1)
            health.faults.pop("broker", None)
            events.add("connected to the broker")
            for note in health.notes:
                log.warning("the broker lacks something", reason=note)
            log.info("ready", broker=url, protocol=connection.broker.protocol, demand_topic=self._topics.demand)

        while True:
            try:
                await session().run(note_connected)
            except BrokerError as error:
                if (reason := f"not connected to the broker at {url}: {error}") != self._why_not_ready:
                    log.warning("broker unavailable; retrying", broker=url, reason=str(error))
                    events.add(reason)
                self._why_not_ready = health.faults["broker"] = reason
                self._metrics.connected.set(0)
            honour_cancellation()
            if time.monotonic() - ready_at >= _STEADY_S:
                retry_s = _FIRST_RETRY_S
            await asyncio.sleep(retry_s * random.uniform(0.5, 1.0))
            retry_s, ready_at = min(2 * retry_s, _LONGEST_RETRY_S), math.inf

    def _warn_of_a_bare_password(self) -> None:
        address = self._settings.mqtt.address
        if self._has_password and not address.tls and not is_loopback(address.host):
            log.warning("no TLS", reason="the password crosses the network in the clear; use mqtts:// or wss://")


async def _keep_saving(current: RunningController, writer: StateWriter, store: Store) -> NoReturn:
    while True:
        await asyncio.sleep(_SAVE_EVERY_S)
        writer.save(current.controller)
        await store.maintain()
        writer.restore(current.controller)
