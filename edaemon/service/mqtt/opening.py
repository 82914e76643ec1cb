"""Opens a connection, on the best terms that the broker accepts."""

import contextlib
import secrets
from collections.abc import AsyncIterator, Callable, Sequence
from dataclasses import replace

from edaemon.model.wire import encode
from edaemon.service.mqtt.broker import Broker, Protocol
from edaemon.service.mqtt.client import Client, Incoming
from edaemon.service.mqtt.connection import Connection
from edaemon.service.mqtt.errors import BrokerError, UnansweredError, UnsupportedError
from edaemon.service.mqtt.sockets import open_line

_Will = tuple[str, object]
_DECLINED = (UnansweredError, UnsupportedError)


@contextlib.asynccontextmanager
async def connect(
    broker: Broker, receive: Callable[[Incoming], None], will: _Will | None = None, identifier: str | None = None
) -> AsyncIterator[Connection]:
    """A new client with a clean start. The will, a topic and a body, is retained. Raises BrokerError.

    A broker that lacks something may just close the connection. So may one that is starting, or a proxy with one dead
    node. So lower terms are taken only if the better ones fail twice more, once the broker has shown that it is there.
    """
    name = identifier or f"edaemon{secrets.token_hex(8)}"
    protocols: list[Protocol] = [broker.protocol] if broker.protocol else ["5", "3.1.1"]
    versions = [replace(broker, protocol=each) for each in protocols]
    async with contextlib.AsyncExitStack() as stack:

        async def first_accepted(choices: Sequence[Broker], will: _Will | None) -> Connection:
            """Raises the failure of the first choice, if all are declined."""
            failures = []
            for terms in choices:
                try:
                    return await stack.enter_async_context(_attempt(terms, receive, will, name))
                except _DECLINED as error:
                    failures.append(error)
            raise failures[0]

        try:
            connection = await first_accepted(versions[:1], will)
        except _DECLINED:
            connection = await first_accepted(versions, None)
            if connection.broker != versions[0]:
                await stack.aclose()
                connection = await first_accepted(_each_twice(versions), None)
            if will:
                await stack.aclose()
                try:
                    connection = await first_accepted(_each_twice(_terms_for_a_will(connection)), will)
                except _DECLINED:
                    raise BrokerError(
                        f"it takes no connection with a will on {will[0]}; check its access rules, and the characters "
                        "that it allows in a topic"
                    ) from None
        yield connection


def _each_twice(choices: Sequence[Broker]) -> list[Broker]:
    return [each for each in choices for _ in range(2)]


def _terms_for_a_will(plain: Connection) -> list[Broker]:
    """The best first. MQTT 5 has announced what it offers, and under 3.1.1 the only way to know is to try."""
    offer = plain.offer
    if plain.broker.protocol == "5":
        return [replace(plain.broker, qos=offer.qos, retain=offer.retain)]
    terms = [(qos, retain) for retain in (offer.retain, False) for qos in (offer.qos, 0)]
    return [replace(plain.broker, qos=qos, retain=retain) for qos, retain in dict.fromkeys(terms)]


@contextlib.asynccontextmanager
async def _attempt(
    broker: Broker, receive: Callable[[Incoming], None], will: _Will | None, identifier: str
) -> AsyncIterator[Connection]:
    async with open_line(broker.address, broker.credentials.tls) as line:
        with contextlib.closing(Client(line, broker, identifier, receive)) as client:
            await client.connect((will[0], encode(will[1])) if will else None)
            if client.failure:
                raise client.failure
            yield Connection(client, broker)
