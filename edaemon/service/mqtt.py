"""The one place that knows aiomqtt."""

import asyncio
import contextlib
import logging
import secrets
import socket
from collections.abc import AsyncIterator, Callable
from typing import Any, Literal, NamedTuple, NoReturn

import aiomqtt

from edaemon.model.wire import encode
from edaemon.service.address import BrokerAddress
from edaemon.service.tasks import honour_cancellation

Protocol = Literal["5", "3.1.1"]
BrokerError = aiomqtt.MqttError

_KEEPALIVE_S = 15
_TIMEOUT_S = 5
# aiomqtt logs what it also raises, and a warning for each publish past the tenth in flight.
_SILENT = logging.Logger("mqtt", logging.CRITICAL)


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool  # kept by the broker from before this subscription


class _Client(aiomqtt.Client):
    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt defers this, and by then the socket may be closed and its number given to another."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)


class Connection:
    """Everything goes at QoS 1. Each method raises BrokerError if the connection fails."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._client = client

    async def publish(self, topic: str, body: object, *, retain: bool = False) -> None:
        """Send `body` as JSON. None sends nothing, which with `retain` clears the topic."""
        await self._client.publish(topic, encode(body), qos=1, retain=retain)
        honour_cancellation()

    async def subscribe(self, *topics: str) -> list[str]:
        """Returns the topics that the broker refused."""
        codes: Any = await self._client.subscribe([(topic, 1) for topic in topics])
        honour_cancellation()
        return [topic for topic, code in zip(topics, codes, strict=False) if code.is_failure]

    async def unsubscribe(self, *topics: str) -> None:
        for topic in topics:  # one at a time, since not every broker acknowledges several
            await self._client.unsubscribe(topic)
            honour_cancellation()

    async def until_lost(self) -> NoReturn:
        async for _ in self._client.messages:  # none comes this way; it only watches the connection
            pass
        raise BrokerError("the connection closed")


@contextlib.asynccontextmanager
async def connect(
    address: BrokerAddress,
    protocol: Protocol,
    receive: Callable[[Incoming], None],
    will: tuple[str, object] | None = None,
) -> AsyncIterator[Connection]:
    """A new client with a clean start. The will, a topic and a body, is retained.

    `receive` is called for each message as it is read. That leaves out aiomqtt's queue, which either
    grows without bound or drops the newest message.
    """

    class Direct(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            receive(Incoming(item.topic.value, item.payload, bool(item.retain)))

    client = _Client(
        address.host,
        address.port,
        identifier=f"edaemon{secrets.token_hex(8)}",
        protocol=aiomqtt.ProtocolVersion.V5 if protocol == "5" else aiomqtt.ProtocolVersion.V311,
        will=aiomqtt.Will(will[0], encode(will[1]), qos=1, retain=True) if will else None,
        keepalive=_KEEPALIVE_S,
        timeout=_TIMEOUT_S,
        queue_type=Direct,
        logger=_SILENT,
        # Without this, a small message waits some 40 ms for the previous one's acknowledgement.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        async with client:
            honour_cancellation()
            yield Connection(client)
    finally:
        _release(client)


def _release(client: aiomqtt.Client) -> None:
    """aiomqtt leaves the socket open when a listener accepts and never answers, or stops answering."""
    if client._disconnected.done() and not client._disconnected.cancelled():
        client._disconnected.exception()  # marks it as seen, or asyncio would log it
    with contextlib.suppress(OSError):
        client._client._sock_close()
