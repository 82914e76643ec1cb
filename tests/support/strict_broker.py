"""A relay in front of a broker, which makes it keep the rules of a stricter one. It speaks MQTT 5 and 3.1.1."""

import asyncio
import contextlib
import struct
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from edaemon.service.mqtt import BrokerAddress

CONNECT, CONNACK, PUBLISH, PUBACK, SUBSCRIBE, SUBACK, DISCONNECT = 1, 2, 3, 4, 8, 9, 14


@dataclass
class Rules:
    """The first three are announced under MQTT 5. A client that breaks a rule is dropped, unless it is `refused`."""

    receive_maximum: int | None = None
    keepalive_s: int | None = None
    wildcards: bool = True
    most_filters: int = 1000
    most_connections: int = 1000
    retained_delay_s: Callable[[str], float] = lambda topic: 0.0
    drops_on: Callable[[str, bytes], bool] = lambda topic, payload: False
    refused: Callable[[str], bool] = lambda topic_filter: False
    denies: Callable[[str], bool] = lambda topic: False  # a publish at QoS 1, under MQTT 5
    hangs_up_on: Callable[[int], bool] = lambda connection_number: False
    queues_connections: bool = False  # beyond the most, instead of closing them
    most_granted_qos: int = 1
    marks_all_retained: bool = False


@dataclass
class Record:
    address: BrokerAddress | None = None
    connections: int = 0
    dropped: list[str] = field(default_factory=list)
    links: set = field(default_factory=set)
    loop: asyncio.AbstractEventLoop | None = None

    def disconnect_all(self, code, words=None):
        self.loop.call_soon_threadsafe(lambda: [link.end(code, words) for link in list(self.links)])


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 | 128]) + _varint(number // 128)


def _packet(first, body):
    return bytes([first]) + _varint(len(body)) + body


def _text(words):
    return struct.pack("!H", len(words.encode())) + words.encode()


def _split_text(data):
    (size,) = struct.unpack_from("!H", data)
    return data[2 : 2 + size].decode(), data[2 + size :]


async def _read(reader):
    first, size, shift = (await reader.readexactly(1))[0], 0, 0
    while True:
        byte = (await reader.readexactly(1))[0]
        size, shift = size | (byte & 127) << shift, shift + 7
        if byte < 128:
            return first, await reader.readexactly(size)


class _Link:
    def __init__(self, rules, record, client, broker):
        self.rules, self.record, self.client, self.broker = rules, record, client, broker
        self.is_5, self.in_flight, self.refusals = False, 0, {}

    def end(self, code, words=None):
        if self.is_5 and code:
            properties = b"\x1f" + _text(words) if words else b""
            self.client.write(
                _packet(DISCONNECT << 4, bytes([code]) + (_varint(len(properties)) + properties) * bool(words))
            )
        self.client.close()
        self.broker.close()

    async def from_client(self, reader):
        while True:
            try:
                async with asyncio.timeout(self.rules.keepalive_s and 1.5 * self.rules.keepalive_s):
                    first, body = await _read(reader)
            except TimeoutError:
                return self._drop("keep-alive", 0x8D)
            if first >> 4 == CONNECT:
                self.is_5 = body[6] == 5
            elif first >> 4 == PUBLISH:
                topic, rest = _split_text(body)
                if self.rules.denies(topic):
                    self.client.write(_packet(PUBACK << 4, rest[:2] + b"\x97"))
                    continue
                self.in_flight += bool(first & 6)
                if self.rules.drops_on(topic, rest):
                    return self._drop(topic, None)
                if self.in_flight > (self.rules.receive_maximum or 65_535):
                    return self._drop("receive maximum", 0x93)
            elif first >> 4 == SUBSCRIBE:
                start, filters = 2 + self.is_5, []
                rest = body[start:]
                while rest:
                    name, rest = _split_text(rest)
                    filters, rest = [*filters, (name, rest[:1])], rest[1:]
                if len(filters) > self.rules.most_filters:
                    return self._drop("filters", 0x97)
                if not self.rules.wildcards and any("+" in name for name, _ in filters):
                    return self._drop("wildcard", 0xA2)
                refused = self.refusals[body[:2]] = [self.rules.refused(name) for name, _ in filters]
                asked = (
                    _text("unused" if no else name) + qos for (name, qos), no in zip(filters, refused, strict=True)
                )
                body = body[:start] + b"".join(asked)
            self.broker.write(_packet(first, body))

    async def from_broker(self, reader):
        loop = asyncio.get_running_loop()
        while True:
            first, body = await _read(reader)
            if first >> 4 == CONNACK and self.is_5 and body[1] == 0:
                properties = b"\x28\x00" * (not self.rules.wildcards)
                for key, value in ((0x21, self.rules.receive_maximum), (0x13, self.rules.keepalive_s)):
                    properties += b"" if value is None else struct.pack("!BH", key, value)
                body = body[:2] + _varint(len(properties)) + properties
            elif first >> 4 == SUBACK:
                refused = self.refusals.pop(body[:2])
                codes = zip(body[-len(refused) :], refused, strict=True)
                body = body[: -len(refused)] + bytes(
                    (0x97 if self.is_5 else 0x80) if no else min(code, self.rules.most_granted_qos)
                    for code, no in codes
                )
            elif first >> 4 == PUBACK and self.rules.receive_maximum:
                await asyncio.sleep(0.002)  # so that a client which does not wait is caught
            elif first >> 4 == PUBLISH and first & 1 and (delay := self.rules.retained_delay_s(_split_text(body)[0])):
                loop.call_later(delay, self._pass_on, first, body)
                continue
            self.in_flight -= first >> 4 == PUBACK
            self._pass_on(first | (first >> 4 == PUBLISH and self.rules.marks_all_retained), body)

    def _pass_on(self, first, body):
        if not self.client.is_closing():
            self.client.write(_packet(first, body))

    def _drop(self, why, code):
        self.record.dropped.append(why)
        self.end(code)


@contextlib.contextmanager
def in_a_thread(serving):
    """Enters an async context manager on an event loop of its own."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield asyncio.run_coroutine_threadsafe(serving.__aenter__(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(serving.__aexit__(None, None, None), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextlib.asynccontextmanager
async def _relay(broker, rules):
    record, tasks = Record(loop=asyncio.get_running_loop()), set()

    async def serve(reader, writer):
        tasks.add(asyncio.current_task())
        record.connections += 1
        with contextlib.closing(writer), contextlib.suppress(OSError):
            if len(record.links) >= rules.most_connections:
                await reader.read(-1 if rules.queues_connections else 0)
            elif not rules.hangs_up_on(record.connections):
                far_reader, far_writer = await asyncio.open_connection(broker.host, broker.port)
                record.links.add(link := _Link(rules, record, writer, far_writer))
                ways = [
                    asyncio.create_task(link.from_client(reader)),
                    asyncio.create_task(link.from_broker(far_reader)),
                ]
                await asyncio.wait(ways, return_when=asyncio.FIRST_COMPLETED)
                record.links.discard(link)
                link.end(None)
                await asyncio.gather(*ways, return_exceptions=True)

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    record.address = BrokerAddress(*server.sockets[0].getsockname())
    try:
        yield record
    finally:
        server.close()
        for link in list(record.links):
            link.end(None)
        await asyncio.gather(*tasks)


def strict_broker(broker, **rules):
    """Yields a Record, which has the relay's address."""
    return in_a_thread(_relay(broker, Rules(**rules)))
