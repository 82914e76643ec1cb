"""aiomqtt's client, with what it lacks added through paho's public callbacks.

These private parts have no public equivalent. tests/service/mqtt fails if a library changes one.

- aiomqtt's `_client` is its paho client, which alone tells whether the broker refused a publish.
- aiomqtt's `_connected` and `_disconnected` report a failure at once, and keep asyncio from logging it again.
- paho's `_send_pingreq` and `_handle_pingresp` give the one round trip that every broker answers.
"""

import asyncio
import contextlib
import logging
import socket
from collections.abc import Callable
from typing import Any, NamedTuple

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode

_QUICKACK = getattr(socket, "TCP_QUICKACK", None)


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool  # kept by the broker from before this subscription


class _LastError(logging.Logger):
    """paho tells why a socket failed only in its log."""

    def __init__(self) -> None:
        super().__init__("mqtt", logging.ERROR)
        self.text = ""

    def handle(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage().removeprefix("failed to receive on socket: ")


class Client(aiomqtt.Client):
    """`receive` is called for each message as it is read.

    That leaves out aiomqtt's queue, which either grows without bound or drops the newest message.
    """

    def __init__(self, host: str, port: int, receive: Callable[[Incoming], None], **options: Any) -> None:
        self._errors = _LastError()
        super().__init__(host, port, logger=self._errors, **options)
        self._receive, self._event_loop = receive, asyncio.get_running_loop()
        self._answers: dict[int, asyncio.Future[ReasonCode | None]] = {}
        self._pongs: list[asyncio.Future[None]] = []
        self.received = self.retained = 0
        paho: Any = self._client
        self._paho, self._tell_aiomqtt, self._tell_paho = paho, paho.on_disconnect, paho._handle_pingresp
        paho.on_message, paho.on_publish, paho.on_disconnect = self._take_message, self._take_answer, self._take_loss
        paho.on_socket_register_write, paho._handle_pingresp = self._write_soon, self._take_pong

    def send(self, topic: str, payload: bytes, *, retain: bool) -> asyncio.Future[ReasonCode | None]:
        """Write it at once. The future has the broker's answer; None if the connection ends."""
        info = self._paho.publish(topic, payload, 1, retain)
        if info.rc:
            raise aiomqtt.MqttCodeError(info.rc, "Could not publish message")
        answer = self._answers[info.mid] = self._event_loop.create_future()
        self._write()
        return answer

    def ping(self) -> asyncio.Future[None]:
        self._pongs.append(self._event_loop.create_future())
        self._paho._send_pingreq()
        return self._pongs[-1]

    def read_waiting(self, most: int) -> None:
        for _ in range(most):
            before = self.received
            if self._paho.loop_read() or self.received == before:
                return

    def release(self) -> None:
        """aiomqtt leaves the socket open when a listener never answers. paho closes one that it cannot write to."""
        if sock := self._paho.socket():
            with contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)
            self._paho.disconnect()
            self._write()
        for future in (self._connected, self._disconnected):
            if future.done() and not future.cancelled():
                future.exception()  # marks it as seen

    def _take_message(self, client: Any, userdata: Any, message: Any) -> None:
        self.received, self.retained = self.received + 1, self.retained + bool(message.retain)
        self._receive(Incoming(message.topic, message.payload, bool(message.retain)))

    def _take_answer(self, client: Any, userdata: Any, mid: int, reason_code: ReasonCode, properties: Any) -> None:
        if (answer := self._answers.pop(mid, None)) and not answer.done():
            answer.set_result(reason_code)
        self._acknowledge()

    def _take_pong(self) -> Any:
        if self._pongs and not (pong := self._pongs.pop(0)).done():
            pong.set_result(None)
        self._acknowledge()
        return self._tell_paho()

    def _acknowledge(self) -> None:
        """A broker without TCP_NODELAY holds its next message, perhaps a trip, until its last is acknowledged."""
        if _QUICKACK and (sock := self._paho.socket()):
            with contextlib.suppress(OSError):
                sock.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)

    def _take_loss(self, *details: Any) -> None:
        if not self._connected.done():  # aiomqtt would wait, and report a time-out
            cause = f" ({self._errors.text})" if self._errors.text else ""
            advice = "check whether that port needs TLS, or a client certificate"
            self._connected.set_exception(aiomqtt.MqttError(f"it closed the connection unanswered{cause}; {advice}"))
        for answer in self._answers.values():
            if not answer.done():
                answer.set_result(None)
        self._tell_aiomqtt(*details)

    def _write_soon(self, *_: Any) -> None:
        """aiomqtt would wait for the socket to be writable, and by then its number may be another's."""
        loop = self._event_loop
        (loop.call_soon if self._connected.done() else loop.call_soon_threadsafe)(
            self._write
        )  # it connects on a thread

    def _write(self) -> None:
        try:
            if self._paho.want_write():
                self._paho.loop_write()
            if (sock := self._paho.socket()) and self._paho.want_write():
                self._event_loop.add_writer(sock.fileno(), self._write)
        except Exception as error:  # as aiomqtt does, so that the session ends
            if not self._disconnected.done():
                self._disconnected.set_exception(error)
