"""Serves one device. Each has a task of its own, so that none waits for another's timeout."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from typing import NoReturn

from edaemon.bridge.faults import Faults
from edaemon.bridge.modbus import Link, NoAnswerError
from edaemon.bridge.polling import Poller
from edaemon.bridge.reporting import Reporter
from edaemon.bridge.setpoints import HeldSetpoints
from edaemon.bridge.writing import Writer

# New setpoints and a lapse are noticed this often. It also spares a device a flood of setpoints.
CHECK_S = 0.1


class DeviceLoop:
    def __init__(self, link: Link, held: HeldSetpoints, reporter: Reporter) -> None:
        self._link, self._reporter, self._faults = link, reporter, Faults(device=link.device.name)
        self._poller, self._writer = Poller(link, link.device.reads), Writer(link, held, self._faults)

    async def run(self) -> NoReturn:
        link, due = self._link, time.monotonic()
        while True:
            with self._noting_silence():
                if (now := time.monotonic()) >= max(due, link.rests_until):
                    due = max(due, now - CHECK_S) + link.device.poll_s
                    await self._poll()
                    await self._writer.write(after_poll=True)
                    await self._writer.feed_watchdogs()
                elif link.is_answering is not False:
                    await self._writer.write(after_poll=False)
            await asyncio.sleep(min(max(due, link.rests_until) - time.monotonic(), CHECK_S))

    async def write_fallbacks(self) -> None:
        """One last try, once the setpoints have been given up."""
        with self._noting_silence():
            await self._writer.write(after_poll=True)

    async def _poll(self) -> None:
        for read, _, value, problem in await self._poller.poll():
            self._faults.note("value not read", problem, signal=str(read.signal), register=str(read.register))
            if value is not None:
                self._reporter.report(read.signal, value)

    @contextlib.contextmanager
    def _noting_silence(self) -> Iterator[None]:
        try:
            yield
        except NoAnswerError as error:
            self._writer.forget()
            self._faults.note("device silent", str(error))
        if self._link.is_answering:
            self._faults.note("device silent", None)
