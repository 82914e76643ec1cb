"""Messages that wait their turn, under the message clock."""

from edaemon.control import Rejected
from edaemon.service.mailbox import Mailbox
from edaemon.service.mqtt_client import Incoming

MOST_MESSAGES = 50_000
_MOST_BYTES = 64_000_000


class Backlog:
    """One queue, in order of arrival. Vital messages have room of their own in it, which no flood can take."""

    def __init__(self) -> None:
        self._queue: Mailbox[tuple[Incoming, bool]] = Mailbox(2 * MOST_MESSAGES)
        self._counts, self._bytes = [0, 0], [0, 0]

    def put(self, message: Incoming, *, vital: bool) -> None:
        """Raises Rejected if there is no room."""
        if self._counts[vital] >= MOST_MESSAGES or self._bytes[vital] >= _MOST_BYTES:
            raise Rejected("overloaded", f"{self._counts[vital]:,} messages of its kind are already waiting")
        self._count(message, vital, 1)
        self._queue.put((message, vital))

    async def take(self) -> Incoming:
        message, vital = await self._queue.take()
        self._count(message, vital, -1)
        return message

    def _count(self, message: Incoming, vital: bool, sign: int) -> None:
        self._counts[vital] += sign
        self._bytes[vital] += sign * (len(message.payload) + len(message.topic))
