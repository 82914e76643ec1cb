"""One connection to the broker, from subscribing until it is lost or the daemon stops."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import NoReturn

import structlog

from edaemon.control.controller import Controller, Order
from edaemon.control.messages import Rejected
from edaemon.control.outputs import Setpoints, Status
from edaemon.control.planning import Plan
from edaemon.service import mqtt
from edaemon.service.address import parse_broker_url
from edaemon.service.inputs import Inputs
from edaemon.service.mailbox import Mailbox
from edaemon.service.metrics import Metrics
from edaemon.service.rejections import Rejections
from edaemon.service.replanner import Replanner
from edaemon.service.settings import Settings
from edaemon.service.tasks import run_together
from edaemon.service.threads import in_thread
from edaemon.service.topics import Topics
from edaemon.service.unit_topics import UnitTopics

_BACKLOG = 50_000  # messages, under the message clock; under the wall clock only the newest demand waits
_CHECK_S = 0.1
_FAREWELL_S = 2.0

log = structlog.get_logger()


class Session:
    def __init__(self, settings: Settings, controller: Controller, replanner: Replanner, metrics: Metrics) -> None:
        self._settings, self._controller, self._metrics = settings, controller, metrics
        self._replanner, self._topics = replanner, Topics(settings.site)
        self._replaying = settings.clock == "message"
        self._newest: Mailbox[Order] = Mailbox(1)
        self._backlog: Mailbox[mqtt.Incoming] = Mailbox(_BACKLOG)
        self._rejections = Rejections(metrics, self._topics.errors)
        self._inputs = Inputs(controller, self._topics, self._rejections.note)
        self._status: Status | None = None
        self._published_plan: Plan | None = None
        self._plan_left_over = False
        self._unanswered: Order | None = None

    async def run(self, on_ready: Callable[[], None]) -> NoReturn:
        """Ends with BrokerError, or by being cancelled."""
        topics, options = self._topics, self._settings.mqtt
        will = (topics.status, self._offline("the connection to the daemon was lost"))
        async with mqtt.connect(parse_broker_url(options.url), options.protocol, self._receive, will) as connection:
            try:
                # A retained message precedes the answer to the next request, so this reads what is left over.
                await connection.subscribe(topics.setpoints, topics.schedule)
                await connection.unsubscribe(topics.setpoints, topics.schedule)
                if refused := await connection.subscribe(*self._inputs.subscriptions):
                    raise mqtt.BrokerError(f"the broker refused the subscription to {', '.join(refused)}")
                on_ready()
                await self._serve(connection)
            finally:
                # Leaving the connection disconnects cleanly whatever the cause, so the will is not sent.
                await self._say_farewell(connection)

    async def _serve(self, connection: mqtt.Connection) -> NoReturn:
        units = UnitTopics(self._controller.fleet, self._topics, connection)
        jobs = {
            "connection": connection.until_lost(),
            "status": self._watch(connection),
            "errors": self._rejections.report(connection),
        }
        if self._replaying:
            await run_together(**jobs, dispatch=self._answer_in_order(connection, units))
        await run_together(
            **jobs,
            dispatch=self._answer_newest(connection, units),
            unit_topics=units.keep_up(),
            planning=self._replanner.keep_planning(),
        )

    async def _say_farewell(self, connection: mqtt.Connection) -> None:
        farewell = connection.publish(self._topics.status, self._offline("the daemon has stopped"), retain=True)
        with contextlib.suppress(mqtt.BrokerError, TimeoutError):
            await asyncio.wait_for(asyncio.create_task(farewell), _FAREWELL_S)

    def _offline(self, reason: str) -> object:
        return Status("offline", (reason,), self._settings.clock).to_dict()

    def _receive(self, message: mqtt.Incoming) -> None:
        if message.topic == self._topics.setpoints:
            self._inputs.note_epoch(message.payload)
        elif message.topic == self._topics.schedule:
            self._plan_left_over = True
        elif not self._replaying:
            # Any other message may be the position that an unanswered demand was waiting for.
            if order := self._inputs.apply(message) or self._unanswered:
                self._unanswered = None
                self._newest.put(order)
        elif self._backlog.full:
            self._rejections.note(message.topic, Rejected("overloaded", f"{_BACKLOG:,} messages are already waiting"))
        else:
            self._backlog.put(message)

    async def _answer_newest(self, connection: mqtt.Connection, units: UnitTopics) -> NoReturn:
        while True:
            setpoints = await self._answer(connection, await self._newest.take())
            if setpoints and self._settings.mqtt.unit_topics:
                units.publish_later(setpoints)
            await self._publish_status(connection)

    async def _answer_in_order(self, connection: mqtt.Connection, units: UnitTopics) -> NoReturn:
        """Under the message clock nothing overtakes anything else, so a replay always comes out the same."""
        while True:
            message = await self._backlog.take()
            order = self._inputs.apply(message)
            if order or message.topic == self._topics.forecast:
                await self._replanner.plan_if_due()
                await self._publish_plan(connection)
            setpoints = await self._answer(connection, order) if order else None
            if setpoints and self._settings.mqtt.unit_topics:
                await units.publish(setpoints)
            await self._publish_status(connection)

    async def _answer(self, connection: mqtt.Connection, order: Order) -> Setpoints | None:
        controller, started = self._controller, time.perf_counter()
        request = controller.request(order, time.time())
        if request is None:
            self._unanswered = None if self._newest else order
            return None
        steering, situation = controller.steering, request.situation
        try:
            decision = steering.look_up(situation) or await in_thread(lambda: steering.solve(situation))
        except Exception as error:  # one demand's failure must not end the daemon
            log.exception("dispatch failed", demand_mw=order.reading.demand.total_mw)
            self._metrics.failures.inc()
            controller.fail(f"the last demand could not be dispatched: {error!r}")
            return None
        self._metrics.duration.observe(time.perf_counter() - started)
        self._metrics.last = setpoints = controller.decide(request, decision)
        await connection.publish(self._topics.setpoints, setpoints.to_dict(), retain=True)
        _log_setpoints(setpoints)
        return setpoints

    async def _watch(self, connection: mqtt.Connection) -> NoReturn:
        """Publishes what changes with time alone."""
        while True:
            await self._publish_status(connection)
            await self._publish_plan(connection)
            await asyncio.sleep(_CHECK_S)

    async def _publish_plan(self, connection: mqtt.Connection) -> None:
        """A schedule that an earlier run left retained is cleared, since nothing is following it."""
        plan = self._controller.planning.plan
        if plan is not self._published_plan or self._plan_left_over:
            self._published_plan, self._plan_left_over = plan, False
            await connection.publish(self._topics.schedule, plan and plan.body, retain=True)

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
