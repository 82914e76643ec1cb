"""Publishes each unit's own setpoint, behind the combined message."""

from typing import NoReturn

from edaemon.control.outputs import Setpoints
from edaemon.model.fleet import Fleet
from edaemon.service.mailbox import Mailbox
from edaemon.service.mqtt import Connection
from edaemon.service.topics import Topics


class UnitTopics:
    """One for each connection, so that nothing queued for one is sent on the next."""

    def __init__(self, fleet: Fleet, topics: Topics, connection: Connection) -> None:
        self._topics = {unit.id: topics.unit(unit.id, "setpoint") for unit in fleet.units}
        self._connection = connection
        self._newest: Mailbox[Setpoints] = Mailbox(1)

    async def publish(self, setpoints: Setpoints) -> None:
        for name, body in setpoints.by_unit().items():
            await self._connection.publish(self._topics[name], body)

    def publish_later(self, setpoints: Setpoints) -> None:
        self._newest.put(setpoints)

    async def keep_up(self) -> NoReturn:
        """Go round the units, always sending the newest setpoint, so that a flood starves none of them."""
        names, turn, owed = list(self._topics), 0, 0
        while True:
            if owed == 0 or self._newest:
                turn = turn if owed else 0
                bodies, owed = (await self._newest.take()).by_unit(), len(names)
            await self._connection.publish(self._topics[names[turn]], bodies[names[turn]])
            turn, owed = (turn + 1) % len(names), owed - 1
