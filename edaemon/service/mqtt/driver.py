"""Runs paho's client on the event loop, through the hooks that paho has for that.

It overrides or calls four of paho's private methods, which have no public equivalent. tests/service/mqtt fails if paho
changes one.
"""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion

_QUICKACK = getattr(socket, "TCP_QUICKACK", None)


class _LastError(logging.Logger):
    """paho tells why a socket failed only in its log."""

    def __init__(self) -> None:
        super().__init__("mqtt", logging.ERROR)
        self.text = ""

    def handle(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage().removeprefix("failed to receive on socket: ")


class Driver(paho.Client):
    """For one connection, on a socket that is already open. It sends no pings by itself.

    `on_failure` is given the socket's error, which is empty if the other side just closed it.
    """

    def __init__(
        self,
        sock: socket.socket,
        identifier: str,
        version: MQTTProtocolVersion,
        on_pong: Callable[[], None],
        on_failure: Callable[[str], None],
    ) -> None:
        super().__init__(CallbackAPIVersion.VERSION2, identifier, protocol=version, reconnect_on_failure=False)
        self._given, self._number, self._is_watched = sock, sock.fileno(), False
        self._tell_pong, self._tell_failure = on_pong, on_failure
        self._event_loop, self._errors = asyncio.get_running_loop(), _LastError()
        self.heard_at = self._event_loop.time()
        self.enable_logger(self._errors)
        self.max_inflight_messages = 0  # it cannot be set once the broker has announced its own
        self.on_socket_open = lambda *_: self._watch()
        self.on_socket_close = lambda *_: self.unwatch()
        self.on_socket_register_write = self._write_soon
        self.on_socket_unregister_write = self._stop_writing

    def read(self) -> None:
        """At least one packet, if one has come whole."""
        while self._is_watched:
            self._run(self.loop_read)
            if not (self._is_watched and isinstance(self._given, ssl.SSLSocket) and self._given.pending()):
                return

    def write(self) -> None:
        """All that is waiting, or as much as the socket takes now and the rest later. Not from a callback."""
        if self._is_watched and self.want_write():
            self._run(self.loop_write)
            if self._is_watched and self.want_write():
                self._event_loop.add_writer(self._number, self.write)

    def ping(self) -> None:
        self._send_pingreq()

    def acknowledge(self) -> None:
        """A broker without TCP_NODELAY holds its next message, perhaps a trip, until its last is acknowledged."""
        if _QUICKACK:
            with contextlib.suppress(OSError):
                self._given.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)

    def unwatch(self) -> None:
        """Call it before the socket is closed, since its number may then be another's."""
        if self._is_watched:
            self._is_watched = False
            self._event_loop.remove_reader(self._number)
            self._event_loop.remove_writer(self._number)

    def _watch(self) -> None:
        self._is_watched = True
        self._event_loop.add_reader(self._number, self._take_bytes)

    def _take_bytes(self) -> None:
        self.heard_at = self._event_loop.time()
        self.read()

    def _write_soon(self, *_: object) -> None:
        if self._is_watched:
            self._event_loop.call_soon(self.write)

    def _stop_writing(self, *_: object) -> None:
        if self._is_watched:
            self._event_loop.remove_writer(self._number)

    def _run(self, step: Callable[[], MQTTErrorCode]) -> None:
        try:
            code = step()
        except Exception as error:
            self._tell_failure(f"a packet could not be handled: {error!r}")
            return
        if code == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self._tell_failure("its answer is not in this version of MQTT")
        elif code:
            self._tell_failure(self._errors.text)

    def _create_socket(self) -> Any:
        return self._given

    def _handle_pingresp(self) -> MQTTErrorCode:
        self._tell_pong()
        return super()._handle_pingresp()

    def _sock_send(self, buf: bytes | bytearray) -> int:
        """A broken connection is left for the next read to find, since the broker's reason may be waiting there."""
        try:
            return super()._sock_send(buf)
        except (ConnectionError, ssl.SSLEOFError):
            raise BlockingIOError from None
