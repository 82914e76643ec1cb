"""One connected session with the broker, from subscribing until it is lost or the daemon stops.

There are two connections. On the wall clock, demands and readings, which may flood, come on the second.
All else uses the main one, so a trip and its setpoints never queue behind a flood, here or at the broker.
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
from edaemon.service.inputs import Backlog, Receiver, Subscriptions, take_setpoints
from edaemon.service.jobs import Dispatching, Replanner, Tables
from edaemon.service.monitoring import Activity
from edaemon.service.mqtt import BrokerError, Connection, Incoming, Publisher, Suspects, connect
from edaemon.service.outputs import DeviceTopics, SchedulePublisher, StatusPublisher, UnitTopics
from edaemon.service.settings import Settings, broker_of
from edaemon.service.store import StateWriter

_CHECK_S = 0.1
_OFFLINE_WAIT_S, _LAPSE_WAIT_S = 2.0, 5.0
_LOST = "the connection to the daemon was lost"
_STOPPED = "the daemon has stopped"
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
    suspects: Suspects

    def __post_init__(self) -> None:
        self._topics, self._election = self.settings.topics, self.health.election
        self._replaying = self.settings.clock == "message"
        self._own_status = self._topics.instance(self._election.instance) if self._election else self._topics.status
        self._backlog, self._subscribed_for = Backlog(), self.current.controller.fleet
        self._subscriptions = Subscriptions(self._topics, self.receiver.routes, self._receive)

    async def run(self, on_ready: Callable[[Connection], None]) -> NoReturn:
        """Ends with BrokerError, or by being cancelled."""
        try:
            broker = broker_of(self.settings.mqtt)
        except InputError as error:
            raise BrokerError(str(error)) from None
        will, subscriptions = (self._own_status, self._offline(_LOST)), self._subscriptions
        # With the same client id, the broker ends a connection that lingers, so its will cannot come later.
        name = f"edaemon{self.settings.fingerprint[:14]}"
        async with connect(broker, subscriptions.hear_main, will, name) as main:
            reason, publisher = _STOPPED, Publisher(main, self.suspects)
            self._devices = DeviceTopics(self.settings.outputs, self.health, publisher)
            try:
                async with connect(main.broker, subscriptions.hear_second, None, f"{name}f") as second:
                    await subscriptions.begin(
                        main, second, is_replay=self._replaying, has_failover=self._election is not None
                    )
                    self._note_losses(main)
                    on_ready(main)
                    await self._serve(main, second, publisher)
            except BrokerError as error:
                reason = f"the daemon is connecting to the broker again: {error}"
                self.suspects.sizes |= main.unanswered
                raise
            finally:
                # Leaving a connection disconnects cleanly whatever the cause, so the will is not sent.
                await self._publish_offline(main, reason)

    async def _serve(self, main: Connection, second: Connection, publisher: Publisher) -> NoReturn:
        units = UnitTopics(self._topics, publisher, self.health.leads)
        status = StatusPublisher(self.health, self.activity.events, self._topics, publisher)
        schedule = SchedulePublisher(self.health, self._topics.schedule, publisher)
        jobs = {
            "connection": main.until_lost(),
            "second_connection": second.until_lost(),
            "status": self._keep_status(publisher, status, units),
            "schedule": schedule.keep_up(),
            "devices": self._devices.keep_up(),
            "errors": self.receiver.rejections.report(publisher, self.health.leads),
        }
        if self._replaying:
            await run_together(**jobs, dispatch=self._answer_in_order(main, publisher, status, schedule, units))
        if self._election:
            jobs["election"] = self._election.campaign(
                main.round_trip, self._least_epoch, lambda epoch: self._lead(epoch, status, schedule)
            )
        self.current.controller.timing.note_change()  # the broker may have lost the retained setpoints
        await run_together(
            **jobs,
            dispatch=self._answer_when_due(main, second, publisher, status, units),
            unit_topics=units.keep_up(),
        )

    def _note_losses(self, main: Connection) -> None:
        self.health.notes[:] = [*main.losses(), *self._subscriptions.losses()]

    def _least_epoch(self) -> int:
        return self.current.controller.epoch + (self.current.controller.seq > 0)

    def _lead(self, epoch: int, status: StatusPublisher, schedule: SchedulePublisher) -> None:
        self.current.controller.begin_epoch(epoch)
        self.current.controller.timing.note_change()
        self.current.wake.set()
        self.activity.events.add(f"took the lead, with epoch {epoch}")
        status.repeat()
        schedule.repeat()

    async def _publish_offline(self, main: Connection, reason: str) -> None:
        async def say() -> None:
            topics = {self._own_status, *([self._topics.status] if self.health.leads() else [])}
            with contextlib.suppress(BrokerError, TimeoutError):
                async with asyncio.timeout(_LAPSE_WAIT_S):
                    if reason == _STOPPED:
                        await self._devices.publish_lapse()
            with contextlib.suppress(BrokerError, TimeoutError):
                async with asyncio.timeout(_OFFLINE_WAIT_S):
                    for topic in topics:
                        await main.publish(topic, self._offline(reason), retain=True)
            if self._election:
                await self._election.resign()

        await asyncio.create_task(say(), name="offline")  # a task of its own, since this one may be cancelled

    def _offline(self, reason: str) -> object:
        return Status("offline", (reason,), self.settings.clock).to_dict()

    def _receive(self, message: Incoming) -> None:
        topic, receiver = message.topic, self.receiver
        if topic == self._topics.setpoints:
            self._hear_setpoints(message.payload)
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
        self, main: Connection, second: Connection, publisher: Publisher, status: StatusPublisher, units: UnitTopics
    ) -> NoReturn:
        while True:
            await self.current.wake.wait()
            await self._follow_reload(main)
            second.read_waiting(_READ_AHEAD)  # in a flood, one dispatch answers all that has come
            main.read_waiting(10 * _READ_AHEAD)  # so that a trip sent just before a demand is in its answer
            self.current.wake.clear()
            self.writer.save(self.current.controller, "sets", "conditions", "forecast")
            if self.health.leads() and self.current.controller.timing.is_due(time.time()):
                setpoints = await self.dispatching.answer(publisher)
                if setpoints and self.settings.mqtt.unit_topics:
                    units.publish_later(setpoints)
                if setpoints:
                    self._devices.take(setpoints)
                await status.publish()

    async def _answer_in_order(
        self,
        main: Connection,
        publisher: Publisher,
        status: StatusPublisher,
        schedule: SchedulePublisher,
        units: UnitTopics,
    ) -> NoReturn:
        """Nothing overtakes anything else, so a replay always comes out the same."""
        while True:
            message = await self._backlog.take()
            await self._follow_reload(main)
            accepted = self.receiver.take(message)
            self.writer.save(self.current.controller, "sets", "conditions", "forecast")
            if "demand" in accepted or "forecast" in accepted:
                await self.tables.build_if_due()
                await self.replanner.plan_if_due()
                await schedule.publish()
            if "demand" in accepted:
                controller, setpoints = None, None
                while controller is not self.current.controller and not setpoints:  # a reload voids a solve in hand
                    controller, setpoints = self.current.controller, await self.dispatching.answer(publisher)
                if setpoints and self.settings.mqtt.unit_topics:
                    await units.publish(setpoints)
                if setpoints:
                    self._devices.take(setpoints)
                    await self._devices.publish()
            await status.publish()
            await asyncio.sleep(0)  # a long backlog must not keep the connection from being served

    async def _follow_reload(self, main: Connection) -> None:
        while (new := self.current.controller.fleet) is not (old := self._subscribed_for):
            self._subscribed_for = new
            has_new_fuel = bool(new.fuel_prices.keys() - old.fuel_prices)
            await self._subscriptions.follow_reload(self.receiver.routes, has_new_fuel=has_new_fuel)
            self._note_losses(main)

    async def _keep_status(self, publisher: Publisher, status: StatusPublisher, units: UnitTopics) -> NoReturn:
        """Publishes what changes with time alone, and asks again for setpoints that were not delivered."""
        handover = Handover(publisher, self._topics.handover, self.settings.failover.lease_s)
        while True:
            self.receiver.review(time.time())
            controller = self.current.controller
            if publisher.refusals and publisher.take_retries([self._topics.setpoints, *units.of(controller.fleet)]):
                controller.timing.note_change()
            self.current.wake.set()
            if self._election and self._election.holds() and await handover.publish_if_due(controller):
                status.repeat()  # a deposed leader's last word may have landed after this one's
            await status.publish()
            await asyncio.sleep(_CHECK_S)
