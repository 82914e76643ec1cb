"""Builds the bridge's parts, keeps it connected to the broker, and stops it cleanly."""

import asyncio
import contextlib
import random
import signal
import time
from collections.abc import Sequence
from typing import NoReturn

import structlog

from edaemon.bridge.device_loop import CHECK_S, DeviceLoop
from edaemon.bridge.faults import Faults
from edaemon.bridge.modbus import links_to
from edaemon.bridge.register_map import RegisterMap
from edaemon.bridge.reporting import Reporter
from edaemon.bridge.setpoints import HeldSetpoints
from edaemon.model.errors import InputError
from edaemon.service.concurrency import honour_cancellation, run_together
from edaemon.service.mqtt import SETTLE_S, BrokerError, Incoming, Topics, connect
from edaemon.service.settings import broker_of

_RETRY_S = (0.5, 1.0)
_LONGEST_STOP_S = 10.0  # less than a service manager waits

log = structlog.get_logger()


class Bridge:
    def __init__(self, register_map: RegisterMap) -> None:
        self._map, self._topics = register_map, Topics(register_map.site)
        self._held, self._reporter, self._faults = HeldSetpoints(), Reporter(register_map), Faults()

    async def run_until_signalled(self) -> None:
        task = asyncio.create_task(self.run(), name="bridge")
        for number in (signal.SIGTERM, signal.SIGINT):
            # A second signal must not cut the fallbacks short.
            asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        with contextlib.suppress(asyncio.CancelledError):
            await task
        log.info("stopped")

    async def run(self) -> NoReturn:
        """Until cancelled. However it ends, it writes the fallbacks first."""
        log.info("starting", site=self._map.site, devices=len(self._map.devices))
        with links_to(self._map.devices) as links:
            loops = [DeviceLoop(link, self._held, self._reporter) for link in links]
            jobs = {f"device {link.device.name}": loop.run() for link, loop in zip(links, loops, strict=True)}
            try:
                await run_together(broker=self._stay_connected(), phases=self._log_phases(), **jobs)
            finally:
                self._held.give_up()
                # Devices that answer go first, since a silent one holds up those behind the same gateway.
                silent = [loop for link, loop in zip(links, loops, strict=True) if link.is_answering is False]
                groups = [loop for loop in loops if loop not in silent], silent
                await asyncio.create_task(_write_fallbacks(groups))  # a task of its own, as this one is cancelled

    async def _stay_connected(self) -> NoReturn:
        while True:
            try:
                await self._serve_connection()
            except (BrokerError, InputError) as error:  # the latter is a password or a certificate that has gone
                self._held.give_up()
                self._faults.note("broker unavailable; retrying", str(error), broker=self._map.mqtt.url)
            honour_cancellation()
            await asyncio.sleep(random.uniform(*_RETRY_S))

    async def _serve_connection(self) -> NoReturn:
        async with connect(broker_of(self._map.mqtt), self._receive) as connection:
            topics = [*self._reporter.state_topics]
            if any(device.writes for device in self._map.devices):
                topics.append(self._topics.setpoints)
            await connection.subscribe(*topics)
            await asyncio.sleep(SETTLE_S)
            await connection.round_trip()
            self._faults.note("broker unavailable; retrying", None, broker=self._map.mqtt.url)
            log.info("ready", broker=self._map.mqtt.url, protocol=connection.broker.protocol)
            await run_together(lost=connection.until_lost(), reports=self._reporter.keep_publishing(connection))

    def _receive(self, message: Incoming) -> None:
        if message.topic != self._topics.setpoints:
            self._reporter.hear(message)
            return
        reason = None
        try:
            self._held.take(message.payload, time.monotonic(), time.time(), retained=message.retained)
        except InputError as error:
            reason = str(error)
        self._faults.note("setpoints ignored", reason)

    async def _log_phases(self) -> NoReturn:
        logged = "waiting"
        while True:
            phase = self._held.phase(time.monotonic())
            if phase != logged and self._held.rank:
                say = log.warning if phase == "lapsed" else log.info
                say(f"setpoints {phase}", epoch=self._held.rank[0], seq=self._held.rank[1])
                logged = phase
            await asyncio.sleep(CHECK_S)


async def _write_fallbacks(groups: Sequence[Sequence[DeviceLoop]]) -> None:
    try:
        async with asyncio.timeout(_LONGEST_STOP_S):
            for loops in groups:
                await asyncio.gather(*(loop.write_fallbacks() for loop in loops))
    except TimeoutError:
        log.warning("fallbacks not all written", reason=f"the devices took over {_LONGEST_STOP_S:g} s")
