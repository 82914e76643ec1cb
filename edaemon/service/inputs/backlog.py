"""Messages that wait their turn, under the message clock."""

from edaemon.control import Rejected
from edaemon.service.concurrency import BoundedQueue
from edaemon.service.mqtt import Incoming

MOST_MESSAGES = 50_000
_MOST_BYTES = 64_000_000


class Backlog:
    """One queue, in order of arrival. The state topics have room of their own in it, which no flood can take."""

    def __init__(self) -> None:
        self._queue: BoundedQueue[tuple[Incoming, bool]] = BoundedQueue(2 * MOST_MESSAGES)
        self._counts, self._bytes = [0, 0], [0, 0]

    def put(self, message: Incoming, *, is_state: bool) -> None:
        """Raises Rejected if there is no room."""
        if self._counts[is_state] >= MOST_MESSAGES or self._bytes[is_state] >= _MOST_BYTES:
            raise Rejected("overloaded", f"{self._counts[is_state]:,} messages of its kind are already waiting")
        self._count(message, is_state, 1)
        self._queue.put((message, is_state))

    async def take(self) -> Incoming:
        message, is_state = await self._queue.take()
        self._count(message, is_state, -1)
        return message

    def _count(self, message: Incoming, is_state: bool, sign: int) -> None:
        self._counts[is_state] += sign
        self._bytes[is_state] += sign * (len(message.payload) + len(message.topic))
