"""A connection to the broker."""

import asyncio
import contextlib
import secrets
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn, TypeVar

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edaemon.model.wire import encode
from edaemon.service.concurrency import honour_cancellation
from edaemon.service.mqtt.address import BrokerAddress
from edaemon.service.mqtt.client import Client, Incoming

Protocol = Literal["5", "3.1.1"]
BrokerError = aiomqtt.MqttError
Answer = TypeVar("Answer")

_KEEPALIVE_S = 15
_TIMEOUT_S = 5
# A broker drops the newest messages once its short queue is full, so ask it to send them on instead.
_RECEIVE_MAXIMUM = 30_000


@dataclass(frozen=True, slots=True)
class Credentials:
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


class Connection:
    """Everything goes at QoS 1. Each method raises BrokerError if the connection fails."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self.refusals: dict[str, str] = {}  # by topic, why its last publish was refused; only MQTT 5 tells

    async def publish(self, topic: str, body: object, *, retain: bool = False) -> bool:
        """Send `body` as JSON; whether the broker took it. None sends nothing, which with `retain` clears the topic."""
        return self._is_taken(topic, await _in_time(self._client.send(topic, encode(body), retain=retain)))

    async def publish_together(self, bodies: Mapping[str, object]) -> None:
        """Each on its topic, in one round trip."""
        answers = {topic: self._client.send(topic, encode(body), retain=False) for topic, body in bodies.items()}
        for topic, answer in answers.items():
            self._is_taken(topic, await _in_time(answer))

    def _is_taken(self, topic: str, code: ReasonCode | None) -> bool:
        if code is None:
            raise BrokerError("the connection closed")
        if code.is_failure:
            self.refusals[topic] = str(code)
        elif self.refusals:
            self.refusals.pop(topic, None)
        return not code.is_failure

    async def subscribe(self, *topics: str, optional: bool = False) -> None:
        codes: Any = await self._client.subscribe([(topic, 1) for topic in topics])
        honour_cancellation()
        refused = [f"{topic} ({code})" for topic, code in zip(topics, codes, strict=False) if code.is_failure]
        if refused and not optional:
            raise BrokerError(f"it refused the subscription to {', '.join(refused)}")

    async def unsubscribe(self, *topics: str) -> None:
        for topic in topics:  # one at a time, since not every broker acknowledges several
            await self._client.unsubscribe(topic)
            honour_cancellation()

    async def await_retained(self) -> None:
        """Until a round trip to the broker brings no more retained messages."""
        before = -1
        while before != self._client.retained:
            before = self._client.retained
            await self.round_trip()

    async def round_trip(self) -> None:
        await _in_time(self._client.ping())

    def read_waiting(self, most: int) -> None:
        """Take in the messages that have already arrived, without waiting for the event loop to."""
        self._client.read_waiting(most)

    async def until_lost(self) -> NoReturn:
        with contextlib.suppress(BrokerError):
            await anext(self._client.messages)  # none comes this way; it only watches the connection
        raise BrokerError("the connection was lost")


async def _in_time(answer: asyncio.Future[Answer]) -> Answer:
    try:
        async with asyncio.timeout(_TIMEOUT_S):
            return await answer
    except TimeoutError:
        raise BrokerError(f"it did not answer in {_TIMEOUT_S} s") from None


@contextlib.asynccontextmanager
async def connect(
    address: BrokerAddress,
    protocol: Protocol,
    receive: Callable[[Incoming], None],
    will: tuple[str, object] | None = None,
    credentials: Credentials | None = None,
    identifier: str | None = None,
) -> AsyncIterator[Connection]:
    """A new client with a clean start. The will, a topic and a body, is retained."""
    credentials, properties = credentials or Credentials(), None
    if protocol == "5":
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.ReceiveMaximum = _RECEIVE_MAXIMUM
    client = Client(
        address.host,
        address.port,
        receive,
        identifier=identifier or f"edaemon{secrets.token_hex(8)}",
        protocol=aiomqtt.ProtocolVersion.V5 if protocol == "5" else aiomqtt.ProtocolVersion.V311,
        will=aiomqtt.Will(will[0], encode(will[1]), qos=1, retain=True) if will else None,
        username=credentials.username,
        password=credentials.password,
        tls_context=(credentials.tls or ssl.create_default_context()) if address.tls else None,
        properties=properties,
        keepalive=_KEEPALIVE_S,
        timeout=_TIMEOUT_S,
        # Without this, a small message waits some 40 ms for the previous one's acknowledgement.
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
    )
    try:
        async with client:
            honour_cancellation()
            yield Connection(client)
    except MqttConnectError as error:
        raise BrokerError(f"it refused the connection: {error.rc}") from None
    finally:
        client.release()
