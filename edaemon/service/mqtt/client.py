"""One MQTT conversation: requests, their answers, and why it ended."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edaemon.service.mqtt.broker import Broker
from edaemon.service.mqtt.driver import Driver
from edaemon.service.mqtt.errors import BrokerError, UnansweredError, UnsupportedError, printable
from edaemon.service.mqtt.offer import KEEPALIVE_S, Offer
from edaemon.service.mqtt.sockets import Line

_PATIENCE_S = 5
_PATIENCE_WHILE_HEARING_S = 60  # more, since an answer may be behind a flood
_SLOWEST_BYTES_PER_S = 10_000
_TICK_S = 0.25
# A broker drops the newest messages once its short queue is full, so ask it to send them on instead.
_RECEIVE_MAXIMUM = 30_000
_UNSUPPORTED = ("Unsupported protocol version", "QoS not supported", "Retain not supported")


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool  # kept by the broker from before this subscription


class Answer(NamedTuple):
    codes: Sequence[ReasonCode] = ()
    properties: Properties | None = None

    def in_words(self, code: ReasonCode) -> str:
        """With whatever the broker added to it."""
        names = ("ReasonString", "ServerReference")
        added = [printable(text) for name in names if (text := getattr(self.properties, name, ""))]
        return f"{code} ({'; '.join(added)})" if added else str(code)


Pending = asyncio.Future[Answer | None]  # None if the connection ends first


class _Publish(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    answer: Pending


class _Request(NamedTuple):
    answer: Pending
    deadline: float
    publish: _Publish | None = None


class Client:
    """It keeps the connection alive, keeps to the broker's Receive Maximum, and gives up on an answer that is overdue.

    `receive` is called for each message as it is read, so that no queue can grow or drop one.
    """

    def __init__(self, line: Line, broker: Broker, identifier: str, receive: Callable[[Incoming], None]) -> None:
        self._line, self._broker, self._receive, self._loop = line, broker, receive, asyncio.get_running_loop()
        self.offer = Offer(broker.qos, broker.retain)
        self.failure: BrokerError | None = None
        self.ended = asyncio.Event()
        self.unanswered: dict[str, int] = {}  # the size of what was on its way on each topic when it ended
        self._packets_read = 0
        self._requests: dict[int, _Request] = {}  # by packet id; 0 is the CONNECT, and pings are below that
        self._pings: deque[int] = deque()
        self._ping_id, self._pinged_at = 0, self._loop.time()
        self._waiting: deque[_Publish] = deque()
        self._in_flight = 0
        self._packet_at = self._excused_until = self._loop.time()
        self._timer = self._loop.call_later(_TICK_S, self._tick)
        version = MQTTProtocolVersion.MQTTv311 if broker.protocol == "3.1.1" else MQTTProtocolVersion.MQTTv5
        self._driver = driver = Driver(line.socket, identifier, version, self._take_pong, self._take_failure)
        driver.on_connect, driver.on_disconnect = self._take_connack, self._take_disconnect
        driver.on_message, driver.on_publish = self._take_message, self._take_puback
        driver.on_subscribe = driver.on_unsubscribe = self._take_suback

    def connect(self, will: tuple[str, bytes] | None) -> Pending:
        """With a clean start."""
        broker, driver, properties = self._broker, self._driver, None
        if broker.protocol != "3.1.1":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
        if broker.credentials.username is not None:
            driver.username_pw_set(broker.credentials.username, broker.credentials.password)
        if will:
            driver.will_set(*will, broker.qos, broker.retain)
        driver.connect(broker.address.host, broker.address.port, KEEPALIVE_S, properties=properties)
        return self._expect(0)

    def publish(self, topic: str, payload: bytes, *, retain: bool, first: bool) -> Pending:
        """It is written at once if there is room. With `first`, it goes before any that wait."""
        publish = _Publish(topic, payload, retain and self.offer.retain, self._loop.create_future())
        if self.failure:
            publish.answer.set_result(None)
        else:
            (self._waiting.appendleft if first else self._waiting.append)(publish)
            self._send_waiting()
            self._driver.write()
        return publish.answer

    def subscribe(self, filters: Sequence[str]) -> Pending:
        return self._expect(self._driver.subscribe([(each, self.offer.qos) for each in filters])[1])

    def unsubscribe(self, topic: str) -> Pending:
        return self._expect(self._driver.unsubscribe(topic)[1])

    def ping(self, patience_s: float = _PATIENCE_S) -> Pending:
        return self._expect(self._send_ping(), patience_s)

    def read_waiting(self, most: int) -> None:
        """Packets of any kind, since a message may wait behind the answers to earlier requests."""
        for _ in range(most):
            before = self._packets_read
            self._driver.acknowledge()
            self._driver.read()
            if self._packets_read == before:
                return

    def close(self) -> None:
        """Cleanly, so that the will is not sent."""
        if not self.failure:
            self._driver.disconnect()
            self._driver.write()
            self._end(BrokerError("the connection was closed"))
            self.unanswered = {}

    def _expect(self, number: int | None, patience_s: float = _PATIENCE_S) -> Pending:
        answer: Pending = self._loop.create_future()
        if self.failure or number is None:
            answer.set_result(None)
        else:
            self._requests[number] = _Request(answer, self._loop.time() + patience_s)
        return answer

    def _send_ping(self) -> int:
        self._ping_id, self._pinged_at = self._ping_id - 1, self._loop.time()
        self._pings.append(self._ping_id)
        self._driver.ping()
        return self._ping_id

    def _send_waiting(self) -> None:
        """QoS 0 has no answer, so that to a ping sent behind the message stands for one."""
        while self._waiting and self._in_flight < self.offer.in_flight:
            publish = self._waiting.popleft()
            if not publish.answer.cancelled():
                number = self._driver.publish(publish.topic, publish.payload, self.offer.qos, publish.retain).mid
                request = _Request(publish.answer, self._loop.time() + _PATIENCE_S, publish)
                self._requests[number if self.offer.qos else self._send_ping()] = request
                self._in_flight += 1

    def _note_packet(self) -> None:
        self._packets_read, self._packet_at = self._packets_read + 1, self._loop.time()

    def _answer(self, number: int, answer: Answer) -> None:
        self._note_packet()
        if request := self._requests.pop(number, None):
            if not request.answer.done():
                request.answer.set_result(answer)
            if request.publish:
                self._in_flight -= 1
                self._send_waiting()
            self._driver.acknowledge()

    def _tick(self) -> None:
        now = self._loop.time()
        if now - self._timer.when() > _TICK_S:  # this process was held up, so it may not have asked or listened yet
            self._excused_until = now + _PATIENCE_S
        self._timer = self._loop.call_later(_TICK_S, self._tick)
        if self._is_overdue(now):
            self._end(BrokerError("it did not answer in time"))
        elif 0 not in self._requests and now - self._pinged_at >= self.offer.keepalive_s / 2:
            self.ping(KEEPALIVE_S)

    def _is_overdue(self, now: float) -> bool:
        """On a slow link an answer may wait behind a large message, going out or coming in."""
        requests, is_silent = self._requests.values(), now - self._driver.heard_at >= _PATIENCE_S
        if not is_silent and now - self._packet_at >= _PATIENCE_S:  # bytes come, and they are all of one packet
            self._excused_until = max(self._excused_until, now)
        sending_s = sum(len(each.publish.payload) for each in requests if each.publish) / _SLOWEST_BYTES_PER_S
        deadline = max(min((each.deadline for each in requests), default=now) + sending_s, self._excused_until)
        return now > deadline + (0 if is_silent else _PATIENCE_WHILE_HEARING_S)

    def _end(self, failure: BrokerError) -> None:
        if self.failure:
            return
        self.failure = failure
        self._timer.cancel()
        self._driver.unwatch()
        self._line.socket.close()
        sent = [each.publish for each in self._requests.values() if each.publish]
        self.unanswered = {each.topic: len(each.payload) for each in sent}
        for answer in (*(each.answer for each in self._requests.values()), *(each.answer for each in self._waiting)):
            if not answer.done():
                answer.set_result(None)
        self._requests.clear()
        self._waiting.clear()
        self.ended.set()

    def _take_connack(self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, properties: Any) -> None:
        if code.is_failure:
            kind = UnsupportedError if str(code) in _UNSUPPORTED else BrokerError
            self._end(kind(f"it refused the connection: {Answer((), properties).in_words(code)}"))
        else:
            self.offer = self.offer.narrowed(properties)
            self._answer(0, Answer())

    def _take_disconnect(self, _client: Any, _data: Any, flags: Any, code: ReasonCode, properties: Any) -> None:
        if flags.is_disconnect_packet_from_server:
            self._end(BrokerError(f"it ended the connection: {Answer((), properties).in_words(code)}"))

    def _take_failure(self, error: str) -> None:
        error = error or self._line.closing_words
        if 0 in self._requests:
            advice = "check whether that port needs TLS, a client certificate or a WebSocket"
            self._end(UnansweredError(f"it closed the connection unanswered{f' ({error})' * bool(error)}; {advice}"))
        else:
            self._end(BrokerError(f"the connection was lost: {error or 'it closed, and gave no reason'}"))

    def _take_message(self, _client: Any, _data: Any, message: Any) -> None:
        self._note_packet()
        try:
            topic = message.topic
        except UnicodeDecodeError:  # no filter matches it, and a broker should not have passed it on
            return
        self._receive(Incoming(topic, message.payload, bool(message.retain)))

    def _take_puback(self, _client: Any, _data: Any, number: int, code: ReasonCode, properties: Any) -> None:
        if self.offer.qos:
            self._answer(number, Answer((code,), properties))

    def _take_suback(self, _client: Any, _data: Any, number: int, codes: list[ReasonCode], properties: Any) -> None:
        self._answer(number, Answer(codes, properties))

    def _take_pong(self) -> None:
        if self._pings:
            self._answer(self._pings.popleft(), Answer())
