"""One connected session with the broker, from subscribing until it is lost or the daemon stops.

On the wall clock there are two connections. Demands and readings, which may flood, have one to themselves.
All else uses the main one, so a trip and its setpoints never queue behind a flood, here or at the broker.
Under the message clock there is only the main one, since nothing may overtake anything else.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from edaemon.control import Rejected, Status, check_size
from edaemon.model.errors import InputError
from edaemon.service.concurrency import run_together
from edaemon.service.current import RunningController
from edaemon.service.failover import Handover, take_handover
from edaemon.service.health import Health
from edaemon.service.inputs import Backlog, Receiver, take_setpoints
from edaemon.service.jobs import Dispatching, Replanner, Tables
from edaemon.service.monitoring import Activity
from edaemon.service.mqtt import BrokerError, Connection, Incoming, Topics, connect
from edaemon.service.outputs import StatusPublisher, UnitTopics
from edaemon.service.settings import Settings, broker_credentials
from edaemon.service.store import StateWriter

_CHECK_S = 0.1
_OFFLINE_WAIT_S = 2.0
_READ_AHEAD = 200  # messages, which are all of a flood that a trip can wait behind


@dataclass
class Session:
    settings: Settings
    current: RunningController
    health: Health
    receiver: Receiver
    writer: StateWriter
    activity: Activity
    dispatching: Dispatching
    replanner: Replanner
    tables: Tables

    def __post_init__(self) -> None:
        self._topics, self._election = Topics(self.settings.site), self.health.election
        self._replaying = self.settings.clock == "message"
        self._own_status = self._topics.instance(self._election.instance) if self._election else self._topics.status
        self._backlog, self._plan_left_over, self._subscribed_for = Backlog(), False, self.current.controller.fleet

    async def run(self, on_ready: Callable[[], None]) -> NoReturn:
        """Ends with BrokerError, or by being cancelled."""
        options = self.settings.mqtt
        try:
            credentials = broker_credentials(options)
        except InputError as error:
            raise BrokerError(str(error)) from None
        will = (self._own_status, self._offline("the connection to the daemon was lost"))
        # With the same client id, the broker ends a connection that lingers, so its will cannot come later.
        name = f"edaemon{self.settings.fingerprint[:14]}"
        async with contextlib.AsyncExitStack() as stack:
            main = meters = await stack.enter_async_context(
                connect(options.address, options.protocol, self._receive, will, credentials, name)
            )
            # Leaving a connection disconnects cleanly whatever the cause, so the will is not sent.
            stack.push_async_callback(self._publish_offline, main)
            if not self._replaying:
                meters = await stack.enter_async_context(
                    connect(options.address, options.protocol, self._receive, None, credentials, f"{name}f")
                )
            await self._subscribe(main, meters)
            on_ready()
            await self._serve(main, meters)

    async def _subscribe(self, main: Connection, meters: Connection) -> None:
        """In an order that lets no demand be answered before every retained trip is known."""
        topics = self._topics
        if self._election:
            await meters.subscribe(topics.setpoints, topics.handover)
            await meters.await_retained()
        else:
            # A retained message precedes the answer to the next request, so this reads what is left over.
            await main.subscribe(topics.setpoints, topics.schedule, optional=True)
            await main.unsubscribe(topics.setpoints, topics.schedule)
        await self._hear_retained(main)
        self._meter_topics = list(self.receiver.routes.meter_topics)
        await meters.subscribe(*self._meter_topics)
        if not self._replaying:
            await meters.await_retained()

    async def _hear_retained(self, main: Connection) -> None:
        self._subscribed_for = self.current.controller.fleet
        await main.subscribe(*self.receiver.routes.state_topics)
        await main.await_retained()

    async def _serve(self, main: Connection, meters: Connection) -> NoReturn:
        units = UnitTopics(self._topics, main, self.health.leads)
        status = StatusPublisher(self.health, self.activity.events, self._topics, main)
        status.plan_owed = self._plan_left_over
        jobs = {
            "connection": main.until_lost(),
            "status": self._keep_status(main, status),
            "errors": self.receiver.rejections.report(main, self.health.leads),
        }
        if self._replaying:
            await run_together(**jobs, dispatch=self._answer_in_order(main, status, units))
        if self._election:
            jobs["election"] = self._election.campaign(
                main.round_trip, self._least_epoch, lambda epoch: self._lead(epoch, status)
            )
        self.current.controller.timing.note_change()  # the broker may have lost the retained setpoints
        await run_together(
            **jobs,
            meters=meters.until_lost(),
            dispatch=self._answer_when_due(main, meters, status, units),
            unit_topics=units.keep_up(),
        )

    def _least_epoch(self) -> int:
        return self.current.controller.epoch + (self.current.controller.seq > 0)

    def _lead(self, epoch: int, status: StatusPublisher) -> None:
        self.current.controller.begin_epoch(epoch)
        self.current.controller.timing.note_change()
        self.current.wake.set()
        self.activity.events.add(f"took the lead, with epoch {epoch}")
        status.begin_leading()

    async def _publish_offline(self, main: Connection) -> None:
        async def say() -> None:
            topics = {self._own_status, *([self._topics.status] if self.health.leads() else [])}
            with contextlib.suppress(BrokerError, TimeoutError):
                async with asyncio.timeout(_OFFLINE_WAIT_S):
                    for topic in topics:
                        await main.publish(topic, self._offline("the daemon has stopped"), retain=True)
            if self._election:
                await self._election.resign()

        await asyncio.create_task(say(), name="offline")  # a task of its own, since this one may be cancelled

    def _offline(self, reason: str) -> object:
        return Status("offline", (reason,), self.settings.clock).to_dict()

    def _receive(self, message: Incoming) -> None:
        topic, receiver = message.topic, self.receiver
        if topic == self._topics.setpoints:
            self._hear_setpoints(message.payload)
        elif topic == self._topics.schedule:
            self._plan_left_over = True
        elif topic == self._topics.handover:
            if not self.health.leads():
                take_handover(self.current.controller, message)
        elif not self._replaying:
            if receiver.take(message):
                self.current.wake.set()
        else:
            try:
                check_size(message.payload, receiver.routes.largest_bytes(topic))
                self._backlog.put(message, is_state=receiver.routes.is_state(topic))
            except Rejected as rejection:
                receiver.rejections.note(topic, rejection)

    def _hear_setpoints(self, payload: bytes) -> None:
        controller = self.current.controller
        if not (self._election and self._election.holds()):
            take_setpoints(controller, payload, self.writer, self.activity.chart, is_standby=bool(self._election))
        elif payload and b'"epoch":%d,' % controller.epoch not in payload:
            controller.timing.note_reading()  # a deposed leader's last word must not stay retained

    async def _answer_when_due(
        self, main: Connection, meters: Connection, status: StatusPublisher, units: UnitTopics
    ) -> NoReturn:
        while True:
            await self.current.wake.wait()
            await self._follow_reload(main, meters)
            meters.read_waiting(_READ_AHEAD)  # in a flood, one dispatch answers all that has come
            main.read_waiting(10 * _READ_AHEAD)  # so that a trip sent just before a demand is in its answer
            self.current.wake.clear()
            self.writer.save(self.current.controller, "conditions", "forecast")
            if self.health.leads() and self.current.controller.timing.is_due(time.time()):
                setpoints = await self.dispatching.answer(main)
                if setpoints and self.settings.mqtt.unit_topics:
                    units.publish_later(setpoints)
                await status.publish_status()

    async def _answer_in_order(self, main: Connection, status: StatusPublisher, units: UnitTopics) -> NoReturn:
        """Nothing overtakes anything else, so a replay always comes out the same."""
        while True:
            message = await self._backlog.take()
            await self._follow_reload(main, main)
            accepted = self.receiver.take(message)
            self.writer.save(self.current.controller, "conditions", "forecast")
            if "demand" in accepted or "forecast" in accepted:
                await self.tables.build_if_due()
                await self.replanner.plan_if_due()
                await status.publish_plan()
            if "demand" in accepted:
                controller, setpoints = None, None
                while controller is not self.current.controller and not setpoints:  # a reload voids a solve in hand
                    controller, setpoints = self.current.controller, await self.dispatching.answer(main)
                if setpoints and self.settings.mqtt.unit_topics:
                    await units.publish(setpoints)
            await status.publish_status()
            await asyncio.sleep(0)  # a long backlog must not keep the connection from being served

    async def _follow_reload(self, main: Connection, meters: Connection) -> None:
        """What was retained for a unit or a fuel that the old fleet lacked was rejected, so ask for it again."""
        while (new := self.current.controller.fleet) is not (old := self._subscribed_for):
            self._subscribed_for = new
            new_units = {unit.id for unit in new.units} - {unit.id for unit in old.units}
            if new_units or new.fuel_prices.keys() - old.fuel_prices:
                await self._hear_retained(main)
            if added := [topic for topic in self.receiver.routes.meter_topics if topic not in self._meter_topics]:
                self._meter_topics += added
                await meters.subscribe(*added)

    async def _keep_status(self, main: Connection, status: StatusPublisher) -> NoReturn:
        """Publishes what changes with time alone."""
        handover = Handover(main, self._topics.handover, self.settings.failover.lease_s)
        while True:
            self.receiver.review(time.time())
            self.current.wake.set()
            if self._election and self._election.holds() and await handover.publish_if_due(self.current.controller):
                status.repeat_status()
            await status.publish_status()
            await status.publish_plan()
            await asyncio.sleep(_CHECK_S)
