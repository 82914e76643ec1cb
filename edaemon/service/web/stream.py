"""Server-sent events for the status page. However many pages are open, the work is done once."""

import asyncio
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


def _event(name: str, body: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (name.encode(), b"null" if body is None else encode(body))


class PageStream:
    def __init__(self, settings: Settings, fleet: Fleet) -> None:
        self.page: Page | None = None  # None while the daemon starts
        self._starting = starting_state(settings, fleet)
        self._events: dict[str, bytes] = {}  # the newest of each kind
        self._state: Json = {}
        self._due = self._chart_due = 0.0
        self._pause_s = _QUICKEST_S

    def state(self) -> Json:
        return self.page.state() if self.page else self._starting

    async def stream(self) -> AsyncIterator[bytes]:
        """What has changed, and always the time. A slow reader misses states; nothing piles up for it."""
        sent: dict[str, bytes] = {}
        yield b"retry: 1000\n\n"
        while True:
            self._refresh()
            changes = [each for name, each in self._events.items() if name == "time" or sent.get(name) is not each]
            sent = dict(self._events)
            yield b"".join(changes)
            await asyncio.sleep(self._pause_s)

    def _refresh(self) -> None:
        started = time.monotonic()
        if started < self._due:
            return
        state = self.state()
        if changed := state | {"time": None} != self._state:
            self._state, self._events["state"] = state | {"time": None}, _event("state", state)
        self._events["time"] = _event("time", state["time"])
        if self.page and (changed or started >= self._chart_due):
            self._events["chart"] = _event("chart", self.page.chart())
            self._chart_due = started + _CHART_EVERY_S
        self._pause_s = min(max((time.monotonic() - started) / _SHARE, _QUICKEST_S), _SLOWEST_S)
        self._due = started + self._pause_s
