"""Subscribes to the inputs, and hands on what was retained before anything is dispatched.

MQTT does not say when a retained message comes, or in what order. So what comes after a subscription is held until no
more retained messages come, and is then handed on in an order of our own.

Some brokers send no retained message for a wildcard, so each unit's state is subscribed to by its exact topic. The
wildcard is still needed, to notice a state for a unit that the fleet lacks. It is on the second connection, since a
broker may send a message twice to a client whose filters overlap.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator, Callable, Iterable, Sequence

from edaemon.control import Kind
from edaemon.service.inputs.routes import Routes
from edaemon.service.mqtt import SETTLE_S, BrokerError, Connection, Incoming, Topics, refused_subscriptions

_MOST_HELD_BYTES = 16_000_000
_BYTES_OF_A_MESSAGE = 250  # beside its payload
# Of the units' own topics that the daemon can run without.
_CONSEQUENCES: dict[Kind, str] = {
    "state": "so a trip that is sent while the daemon is away may be missed",
    "potential_mw": "so what a renewable could give is judged without it",
    "soc": "so a battery's charge is counted from its power",
}


class Subscriptions:
    """One for each session. Its coroutines raise BrokerError, also if an input cannot be heard at all."""

    def __init__(self, topics: Topics, routes: Routes, deliver: Callable[[Incoming], None]) -> None:
        self._topics, self._routes, self._deliver = topics, routes, deliver
        self._on_main: set[str] = set()
        self._asked: set[str] = set()
        self._refused: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._held: list[Incoming] | None = None
        self._held_bytes = 0
        self._retained: set[str] = set()  # topics; a broker may wrongly mark live messages as retained too

    def losses(self) -> list[str]:
        refused = {kind: self._refused_of(self._routes.of_units(kind)) for kind in _CONSEQUENCES}
        return [
            f"the broker {refused_subscriptions(each)}, {_CONSEQUENCES[kind]}" for kind, each in refused.items() if each
        ]

    def hear_main(self, message: Incoming) -> None:
        self._hear(self._named(message))

    def hear_second(self, message: Incoming) -> None:
        if (message := self._named(message)).topic not in self._on_main:
            self._hear(message)

    async def begin(self, main: Connection, second: Connection, *, is_replay: bool, has_failover: bool) -> None:
        """In a replay every input comes on the main connection, since none may overtake another."""
        self._main, self._second, self._meters = main, second, main if is_replay else second
        topics = self._topics
        async with self._settling():
            if has_failover:
                await second.subscribe(topics.setpoints, topics.handover)
            reads_left_over = not has_failover and not await main.try_to_subscribe(topics.setpoints)
            await self._subscribe()
        if reads_left_over:
            await main.unsubscribe(topics.setpoints)

    async def follow_reload(self, routes: Routes, *, has_new_fuel: bool) -> None:
        """What was retained for a unit or a fuel that the old fleet lacked was rejected, so ask for it again."""
        old, self._routes = self._routes, routes
        if added := {*routes.of_units("state")} - {*old.of_units("state")}:
            self._asked -= {*added, self._topics.every_unit("state")}  # the broker may allow only the wildcard
        self._asked -= {*routes.topics_of("prices")} if has_new_fuel else set()
        has_new_meter = any({*routes.of_units(kind)} - {*old.of_units(kind)} for kind in routes.reading_kinds)
        if routes.topics - old.topics or has_new_meter or has_new_fuel:
            async with self._settling():
                await self._subscribe()

    async def _subscribe(self) -> None:
        """To whatever has not been asked for yet. A broker may cap the subscriptions, so the units' states go last."""
        routes, every_unit = self._routes, self._topics.every_unit
        await self._ask(self._main, routes.state_topics)
        await self._ask(self._meters, routes.meter_topics)
        self._require([*routes.state_topics, *routes.meter_topics])
        await self._ask(self._meters, [every_unit(kind) for kind in routes.reading_kinds])
        for kind in routes.reading_kinds:
            if every_unit(kind) in self._refused:
                await self._ask(self._meters, routes.of_units(kind))
        self._require(routes.of_units("mw"))
        await self._ask(self._main, routes.of_units("state"))
        await self._ask(self._second, [every_unit("state")])
        if every_unit("state") in self._refused:
            self._require(routes.of_units("state"))

    async def _ask(self, connection: Connection, filters: Iterable[str]) -> None:
        new = [each for each in filters if each not in self._asked]
        self._asked.update(new)
        refused = await connection.try_to_subscribe(*new)
        self._refused = {each: cause for each, cause in self._refused.items() if each not in new} | refused
        if connection is self._main:
            self._on_main.update(each for each in new if each not in refused)

    def _refused_of(self, filters: Sequence[str]) -> dict[str, str]:
        return {each: self._refused[each] for each in filters if each in self._refused}

    def _require(self, filters: Sequence[str]) -> None:
        if refused := self._refused_of(filters):
            raise BrokerError(f"it {refused_subscriptions(refused)}")

    @contextlib.asynccontextmanager
    async def _settling(self) -> AsyncIterator[None]:
        """Holds all that comes, until a wait and then a round trip bring no retained message on a new topic."""
        known = {*self._routes.topics, self._topics.setpoints, self._topics.handover}
        self._names = {topic.replace(".", "/"): topic for topic in known if topic.replace(".", "/") not in known}
        self._held, self._retained = [], set()
        try:
            yield
            before = -1
            while before != len(self._retained):
                await self._round_trips()
                before = len(self._retained)
                await asyncio.sleep(SETTLE_S)
                await self._round_trips()
        finally:
            self._release()
            self._held = None

    async def _round_trips(self) -> None:
        await self._main.round_trip()
        await self._second.round_trip()

    def _named(self, message: Incoming) -> Incoming:
        """RabbitMQ gives each dot in a topic back as a slash."""
        return message._replace(topic=self._names[message.topic]) if message.topic in self._names else message

    def _hear(self, message: Incoming) -> None:
        if self._held is None:
            self._deliver(message)
            return
        self._held.append(message)
        if message.retained:
            self._retained.add(message.topic)
        self._held_bytes += len(message.payload) + _BYTES_OF_A_MESSAGE
        if self._held_bytes > _MOST_HELD_BYTES:
            self._release()

    def _release(self) -> None:
        """An earlier run's setpoints come first, then the other retained messages, and then the live ones."""
        held, self._held, self._held_bytes = self._held or [], [], 0
        retained = [each for each in held if each.retained]
        setpoints = [each for each in retained if each.topic == self._topics.setpoints]
        others = self._routes.in_order([each for each in retained if each.topic != self._topics.setpoints])
        for message in (*setpoints, *others, *(each for each in held if not each.retained)):
            self._deliver(message)
