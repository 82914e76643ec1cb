"""One connection to the broker, from subscribing until it is lost or the daemon stops."""

import asyncio
import contextlib
import json
import time
from collections.abc import Callable
from typing import NoReturn

import structlog

from edaemon.control.controller import Controller, Order
from edaemon.control.messages import Rejected, parse_demand
from edaemon.control.outputs import Setpoints, Source, Status
from edaemon.service import mqtt
from edaemon.service.address import parse_broker_url
from edaemon.service.mailbox import Mailbox
from edaemon.service.metrics import Metrics
from edaemon.service.rejections import Rejections
from edaemon.service.settings import Settings
from edaemon.service.tasks import run_together
from edaemon.service.threads import in_thread
from edaemon.service.topics import Topics
from edaemon.service.unit_topics import UnitTopics

_QUEUED_DEMANDS = 10_000  # under the message clock; under the wall clock only the newest waits
_STATUS_CHECK_S = 0.25
_FAREWELL_S = 2.0
_LARGEST_EPOCH = 2**52  # receivers may hold it in a double

log = structlog.get_logger()


class Session:
    def __init__(self, settings: Settings, controller: Controller, metrics: Metrics) -> None:
        self._settings, self._controller, self._metrics = settings, controller, metrics
        self._topics = Topics(settings.site)
        self._replaying = settings.clock == "message"
        self._orders: Mailbox[Order] = Mailbox(_QUEUED_DEMANDS if self._replaying else 1)
        self._rejections = Rejections(metrics, self._topics.errors)
        self._status: Status | None = None

    async def run(self, on_ready: Callable[[], None]) -> NoReturn:
        """Ends with BrokerError, or by being cancelled."""
        topics, options = self._topics, self._settings.mqtt
        will = (topics.status, self._offline("the connection to the daemon was lost"))
        async with mqtt.connect(parse_broker_url(options.url), options.protocol, self._receive, will) as connection:
            try:
                # A retained message precedes the answer to the next request, so this reads the last epoch.
                await connection.subscribe(topics.setpoints)
                await connection.unsubscribe(topics.setpoints)
                if refused := await connection.subscribe(topics.demand):
                    raise mqtt.BrokerError(f"the broker refused the subscription to {', '.join(refused)}")
                on_ready()
                await self._serve(connection)
            finally:
                # Leaving the connection disconnects cleanly whatever the cause, so the will is not sent.
                await self._say_farewell(connection)

    async def _serve(self, connection: mqtt.Connection) -> NoReturn:
        units = UnitTopics(self._controller.fleet, self._topics, connection)
        await run_together(
            connection=connection.until_lost(),
            status=self._watch_status(connection),
            dispatch=self._answer_demands(connection, units),
            unit_topics=units.keep_up(),
            errors=self._rejections.report(connection),
        )

    async def _say_farewell(self, connection: mqtt.Connection) -> None:
        farewell = connection.publish(self._topics.status, self._offline("the daemon has stopped"), retain=True)
        with contextlib.suppress(mqtt.BrokerError, TimeoutError):
            await asyncio.wait_for(asyncio.create_task(farewell), _FAREWELL_S)

    def _offline(self, reason: str) -> object:
        return Status("offline", (reason,), self._settings.clock).to_dict()

    def _receive(self, message: mqtt.Incoming) -> None:
        if message.topic == self._topics.setpoints:
            self._note_epoch(message.payload)
            return
        try:
            if self._replaying and self._orders.full:
                raise Rejected("overloaded", f"{_QUEUED_DEMANDS:,} demands are already waiting")
            reading = parse_demand(self._controller.fleet, message.payload)
            self._orders.put(self._controller.accept(reading, time.time(), retained=message.retained))
        except Rejected as rejection:
            self._rejections.note(message.topic, rejection)

    def _note_epoch(self, payload: bytes) -> None:
        with contextlib.suppress(ValueError, TypeError, KeyError, RecursionError):
            epoch = json.loads(payload)["epoch"]
            if isinstance(epoch, int) and epoch < _LARGEST_EPOCH:
                self._controller.supersede(epoch)

    async def _answer_demands(self, connection: mqtt.Connection, units: UnitTopics) -> NoReturn:
        while True:
            setpoints = await self._dispatch(await self._orders.take())
            if setpoints:
                await connection.publish(self._topics.setpoints, setpoints.to_dict(), retain=True)
                self._metrics.last = setpoints
                _log_setpoints(setpoints)
                if self._settings.mqtt.unit_topics and self._replaying:
                    await units.publish(setpoints)
                elif self._settings.mqtt.unit_topics:
                    units.publish_later(setpoints)
            await self._publish_status(connection)

    async def _dispatch(self, order: Order) -> Setpoints | None:
        controller, started = self._controller, time.perf_counter()
        request = controller.request(order, time.time())
        if request is None:
            return None
        source: Source = "table"
        try:
            dispatch = controller.look_up(request)
            if dispatch is None:
                source, dispatch = "solve", await in_thread(lambda: controller.solve(request))
        except Exception as error:  # one demand's failure must not end the daemon
            log.exception("dispatch failed", demand_mw=order.reading.demand.total_mw)
            self._metrics.failures.inc()
            controller.fail(f"the last demand could not be dispatched: {error!r}")
            return None
        self._metrics.duration.observe(time.perf_counter() - started)
        return controller.decide(request, dispatch, source)

    async def _watch_status(self, connection: mqtt.Connection) -> NoReturn:
        while True:
            await self._publish_status(connection)
            await asyncio.sleep(_STATUS_CHECK_S)

    async def _publish_status(self, connection: mqtt.Connection) -> None:
        status = self._controller.status(time.time())
        if status != self._status:
            self._status = status
            log.info("status", state=status.state, reasons=list(status.reasons))
            await connection.publish(self._topics.status, status.to_dict(), retain=True)


def _log_setpoints(setpoints: Setpoints) -> None:
    dispatch = setpoints.dispatch
    log.info(
        "setpoints",
        seq=setpoints.seq,
        status=dispatch.status,
        demand_mw=dispatch.demand_mw,
        cost_per_hour=dispatch.cost_per_hour,
        source=setpoints.source,
    )
