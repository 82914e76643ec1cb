"""One spell of being connected to the broker, from subscribing until it is lost or the daemon stops.

On the wall clock there are two connections. Demands and readings, which may flood, come in on the feed. All
else uses the main one, so a trip and its setpoints never queue behind a flood, here or at the broker. Under
the message clock there is only the main one, since nothing may overtake anything else.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable
from typing import NoReturn

from edaemon.control import Rejected, Status, check_size
from edaemon.model.errors import InputError
from edaemon.service import mqtt
from edaemon.service.announcer import Announcer
from edaemon.service.answering import answer
from edaemon.service.backlog import Backlog
from edaemon.service.credentials import broker_credentials
from edaemon.service.failover.handover import Handover, take_handover
from edaemon.service.leftovers import take_setpoints
from edaemon.service.replanner import Replanner
from edaemon.service.runtime import Runtime
from edaemon.service.tables import Tables
from edaemon.service.tasks import run_together
from edaemon.service.unit_topics import UnitTopics

_CHECK_S = 0.1
_FAREWELL_S = 2.0
_READ_AHEAD = 200  # messages, which are all of a flood that a trip can wait behind


class Session:
    def __init__(self, runtime: Runtime, replanner: Replanner, tables: Tables) -> None:
        self._runtime, self._replanner, self._tables = runtime, replanner, tables
        self._topics, self._settings, self._election = runtime.topics, runtime.settings, runtime.election
        self._replaying = runtime.settings.clock == "message"
        self._own_status = self._topics.instance(self._election.instance) if self._election else self._topics.status
        self._backlog = Backlog()
        self._plan_left_over = False
        self._subscribed_for = runtime.controller.fleet

    async def run(self, on_ready: Callable[[], None]) -> NoReturn:
        """Ends with BrokerError, or by being cancelled."""
        options = self._settings.mqtt
        try:
            credentials = broker_credentials(options)
        except InputError as error:
            raise mqtt.BrokerError(str(error)) from None
        will = (self._own_status, self._offline("the connection to the daemon was lost"))
        # With the same client id, the broker ends a connection that lingers, so its will cannot come later.
        name = f"edaemon{self._settings.fingerprint[:14]}"
        async with contextlib.AsyncExitStack() as stack:
            main = feed = await stack.enter_async_context(
                mqtt.connect(options.address, options.protocol, self._receive, will, credentials, name)
            )
            # Leaving a connection disconnects cleanly whatever the cause, so the will is not sent.
            stack.push_async_callback(self._say_farewell, main)
            if not self._replaying:
                feed = await stack.enter_async_context(
                    mqtt.connect(options.address, options.protocol, self._receive, None, credentials, f"{name}f")
                )
            await self._subscribe(main, feed)
            on_ready()
            await self._serve(main, feed)

    async def _subscribe(self, main: mqtt.Connection, feed: mqtt.Connection) -> None:
        """In an order that lets no demand be answered before every retained trip is known."""
        topics, inputs = self._topics, self._runtime.inputs
        if self._election:
            await feed.subscribe(topics.setpoints, topics.handover)
            await feed.await_retained()
        else:
            # A retained message precedes the answer to the next request, so this reads what is left over.
            await main.subscribe(topics.setpoints, topics.schedule, optional=True)
            await main.unsubscribe(topics.setpoints, topics.schedule)
        await self._hear_retained(main)
        await feed.subscribe(*inputs.plentiful)
        if not self._replaying:
            await feed.await_retained()

    async def _hear_retained(self, main: mqtt.Connection) -> None:
        self._subscribed_for = self._runtime.controller.fleet
        await main.subscribe(*self._runtime.inputs.vital)
        await main.await_retained()

    async def _serve(self, main: mqtt.Connection, feed: mqtt.Connection) -> NoReturn:
        runtime = self._runtime
        units, announcer = UnitTopics(runtime, main), Announcer(runtime, main, plan_left_over=self._plan_left_over)
        jobs = {
            "connection": main.until_lost(),
            "status": self._watch(main, announcer),
            "errors": runtime.rejections.report(main, runtime.leads),
        }
        if self._replaying:
            await run_together(**jobs, dispatch=self._answer_in_order(main, announcer, units))
        if self._election:
            jobs["election"] = self._election.campaign(
                main.round_trip, self._least_epoch, lambda epoch: self._lead(epoch, announcer)
            )
        runtime.controller.timing.note_change()  # the broker may have lost the retained setpoints
        await run_together(
            **jobs,
            feed=feed.until_lost(),
            dispatch=self._answer_when_due(main, feed, announcer, units),
            unit_topics=units.keep_up(),
        )

    def _least_epoch(self) -> int:
        return self._runtime.controller.epoch + (self._runtime.controller.seq > 0)

    def _lead(self, epoch: int, announcer: Announcer) -> None:
        self._runtime.controller.begin_epoch(epoch)
        self._runtime.controller.timing.note_change()
        self._runtime.wake.set()
        self._runtime.events.add(f"took the lead, with epoch {epoch}")
        announcer.begin_leading()

    async def _say_farewell(self, main: mqtt.Connection) -> None:
        async def say() -> None:
            topics = {self._own_status, *([self._topics.status] if self._runtime.leads() else [])}
            with contextlib.suppress(mqtt.BrokerError, TimeoutError):
                async with asyncio.timeout(_FAREWELL_S):
                    for topic in topics:
                        await main.publish(topic, self._offline("the daemon has stopped"), retain=True)
            if self._election:
                await self._election.resign()

        await asyncio.create_task(say(), name="farewell")  # a task of its own, since this one may be cancelled

    def _offline(self, reason: str) -> object:
        return Status("offline", (reason,), self._settings.clock).to_dict()

    def _receive(self, message: mqtt.Incoming) -> None:
        runtime, topic = self._runtime, message.topic
        if topic == self._topics.setpoints:
            self._hear_setpoints(message.payload)
        elif topic == self._topics.schedule:
            self._plan_left_over = True
        elif topic == self._topics.handover:
            if not runtime.leads():
                take_handover(runtime.controller, message)
        elif not self._replaying:
            if runtime.take(message):
                runtime.wake.set()
        else:
            try:
                check_size(message.payload, runtime.inputs.largest_bytes(topic))
                self._backlog.put(message, vital=runtime.inputs.is_vital(topic))
            except Rejected as rejection:
                runtime.rejections.note(topic, rejection)

    def _hear_setpoints(self, payload: bytes) -> None:
        controller = self._runtime.controller
        if not (self._election and self._election.holds()):
            take_setpoints(self._runtime, payload)
        elif payload and b'"epoch":%d,' % controller.epoch not in payload:
            controller.timing.note_reading()  # a deposed leader's last word must not stay retained

    async def _answer_when_due(
        self, main: mqtt.Connection, feed: mqtt.Connection, announcer: Announcer, units: UnitTopics
    ) -> NoReturn:
        runtime = self._runtime
        while True:
            await runtime.wake.wait()
            await self._follow_reload(main)
            feed.read_waiting(_READ_AHEAD)  # in a flood, one dispatch answers all that has come
            main.read_waiting(
                10 * _READ_AHEAD
            )  # a trip that was sent just before a demand is not left for the next dispatch
            runtime.wake.clear()
            runtime.keeper.keep(runtime.controller, "conditions", "forecast")
            if runtime.leads() and runtime.controller.timing.is_due(time.time()):
                setpoints = await answer(runtime, main)
                if setpoints and self._settings.mqtt.unit_topics:
                    units.publish_later(setpoints)
                await announcer.publish_status()

    async def _answer_in_order(self, main: mqtt.Connection, announcer: Announcer, units: UnitTopics) -> NoReturn:
        """Nothing overtakes anything else, so a replay always comes out the same."""
        runtime = self._runtime
        while True:
            message = await self._backlog.take()
            await self._follow_reload(main)
            accepted = runtime.take(message)
            runtime.keeper.keep(runtime.controller, "conditions", "forecast")
            if "demand" in accepted or "forecast" in accepted:
                await self._tables.build_if_due()
                await self._replanner.plan_if_due()
                await announcer.publish_plan()
            if "demand" in accepted:
                controller, setpoints = None, None
                while controller is not runtime.controller and not setpoints:  # a reload voids a solve in hand
                    controller, setpoints = runtime.controller, await answer(runtime, main)
                if setpoints and self._settings.mqtt.unit_topics:
                    await units.publish(setpoints)
            await announcer.publish_status()
            await asyncio.sleep(0)  # a long backlog must not keep the connection from being served

    async def _follow_reload(self, main: mqtt.Connection) -> None:
        """What was retained for a unit or a fuel that the old fleet lacked was rejected, so ask for it again."""
        while (new := self._runtime.controller.fleet) is not (old := self._subscribed_for):
            self._subscribed_for = new
            new_units = {unit.id for unit in new.units} - {unit.id for unit in old.units}
            if new_units or new.fuel_prices.keys() - old.fuel_prices:
                await self._hear_retained(main)

    async def _watch(self, main: mqtt.Connection, announcer: Announcer) -> NoReturn:
        """Publishes what changes with time alone."""
        handover = Handover(self._runtime, main) if self._election else None
        while True:
            self._runtime.wake.set()
            if handover and await handover.publish_if_due():
                announcer.repeat_status()
            await announcer.publish_status()
            await announcer.publish_plan()
            await asyncio.sleep(_CHECK_S)
