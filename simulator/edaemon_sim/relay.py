"""A loopback relay between a replay's daemon and its broker, which an outage cuts. The broker is left alone."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from edaemon.service.mqtt import BrokerAddress


class Relay:
    def __init__(self, broker: BrokerAddress) -> None:
        self._broker, self._is_cut = broker, False
        self._ends: set[asyncio.StreamWriter] = set()
        self.address = broker

    def cut(self) -> None:
        self._is_cut = True
        for end in self._ends:
            end.transport.abort()

    def mend(self) -> None:
        self._is_cut = False

    async def carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(writer):
            if not self._is_cut:
                far_reader, far_writer = await asyncio.open_connection(self._broker.host, self._broker.port)
                self._ends |= {writer, far_writer}
                await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))

    async def _pump(self, source: asyncio.StreamReader, sink: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError), contextlib.closing(sink):
            while data := await source.read(65_536):
                sink.write(data)
                await sink.drain()
        self._ends.discard(sink)


@contextlib.asynccontextmanager
async def relay_to(broker: BrokerAddress) -> AsyncIterator[Relay]:
    relay = Relay(broker)
    server = await asyncio.start_server(relay.carry, "127.0.0.1", 0)
    relay.address = broker._replace(host="127.0.0.1", port=server.sockets[0].getsockname()[1])
    try:
        yield relay
    finally:
        server.close()
        relay.cut()
