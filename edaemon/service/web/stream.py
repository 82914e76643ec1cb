"""Server-sent events for the status page. However many pages are open, the work is done once."""

import asyncio
import secrets
import time
from collections.abc import AsyncIterator

from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json, encode
from edaemon.service.settings import Settings
from edaemon.service.web.state import Page, starting_state

_QUICKEST_S = 0.5
_SLOWEST_S = 3.0  # a page that hears nothing for twice this says that it has lost the daemon
_SHARE = 0.05  # of the event loop's time, which setpoints need more
_CHART_EVERY_S = 5.0


class PageStream:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        self.page: Page | None = None  # None while the daemon starts
        self._starting = starting_state(settings, fleet)
        self._events: dict[str, tuple[str, bytes]] = {}  # the newest of each kind, with a tag that no other has
        self._state: Json = {}
        self._due = self._chart_due = 0.0
        self._pause_s = _QUICKEST_S

    def state(self) -> Json:
        return self.page.state() if self.page else self._starting

    def changes(self, last_id: str) -> bytes:
        """What is new to a reader whose last event had that id, always the time, and when to ask again."""
        self._refresh()
        seen = last_id.split()
        new = [event for name, (tag, event) in self._events.items() if name == "time" or tag not in seen]
        # The id comes last, so that a reader that is cut off asks for the same again.
        return b"retry: %d\n\n%sid: %s\n\n" % (1000 * self._pause_s, b"".join(new), self._id().encode())

    async def stream(self) -> AsyncIterator[bytes]:
        """The same without end. A slow reader misses states; nothing piles up for it."""
        last_id = ""
        while True:
            chunk, last_id = self.changes(last_id), self._id()
            yield chunk
            await asyncio.sleep(self._pause_s)

    def _id(self) -> str:
        return " ".join(tag for tag, _ in self._events.values())

    def _put(self, name: str, body: object) -> None:
        event = b"event: %s\ndata: %s\n\n" % (name.encode(), b"null" if body is None else encode(body))
        self._events[name] = secrets.token_hex(6), event

    def _refresh(self) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        state = self.state()
        if changed := state | {"time": None} != self._state:
            self._state = state | {"time": None}
            self._put("state", state)
        self._put("time", state["time"])
        if self.page and (changed or started >= self._chart_due):
            self._put("chart", self.page.chart())
            self._chart_due = started + _CHART_EVERY_S
        self._pause_s = min(max((time.monotonic() - started) / _SHARE, _QUICKEST_S), _SLOWEST_S)
        self._due = started + self._pause_s
