"""Publishes each unit's own setpoint, behind the combined message."""

import functools
from collections.abc import Callable, Iterator
from typing import NoReturn

from edaemon.control import Setpoints
from edaemon.model.fleet import Fleet
from edaemon.service.concurrency import BoundedQueue
from edaemon.service.mqtt import Publisher, Topics, encode_quickly

_IN_FLIGHT = 12  # few, so that the next combined message has little to wait behind


class UnitTopics:
    """One for each connection, so that nothing queued for one is sent on the next."""

    def __init__(self, topics: Topics, publisher: Publisher, leads: Callable[[], bool]) -> None:
        self._topic = functools.cache(lambda name: topics.unit(name, "setpoint"))
        self._publisher, self._leads = publisher, leads
        self._newest: BoundedQueue[Setpoints] = BoundedQueue(1)
        self._names: set[str] = set()

    def of(self, fleet: Fleet) -> Iterator[str]:
        return (self._topic(unit.id) for unit in fleet.units)

    async def publish(self, setpoints: Setpoints) -> None:
        for name, body in self._bodies(setpoints):
            await self._publisher.publish(self._topic(name), body)

    def publish_later(self, setpoints: Setpoints) -> None:
        self._newest.put(setpoints)

    async def keep_up(self) -> NoReturn:
        """Go round the units, always sending the newest setpoint, so that a flood starves none of them."""
        turn = owed = 0
        while True:
            if owed == 0 or self._newest:
                turn = turn if owed else 0
                bodies = self._bodies(await self._newest.take())
                owed = len(bodies)
            batch = [bodies[(turn + k) % len(bodies)] for k in range(min(owed, _IN_FLIGHT))]
            if self._leads():
                await self._publisher.publish_together(
                    {self._topic(name): encode_quickly(body) for name, body in batch}
                )
            turn, owed = turn + len(batch), owed - len(batch)

    def _bodies(self, setpoints: Setpoints) -> list[tuple[str, dict[str, object]]]:
        """A reload may have removed a unit. That its topic was refused then no longer matters."""
        bodies = setpoints.by_unit()
        self._publisher.forget_refusals(map(self._topic, self._names - bodies.keys()))
        self._names = set(bodies)
        return list(bodies.items())
