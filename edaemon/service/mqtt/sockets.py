"""The socket that MQTT is spoken on: TCP, TLS, or one end of a pair whose other end is joined to a WebSocket.

paho has WebSockets of its own. They lose a packet that the socket takes only in part, and hide the HTTP status of a
refusal, so aiohttp's are used.
"""

import asyncio
import contextlib
import http
import socket
import ssl
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Any

import aiohttp

from edaemon.service.concurrency import in_thread
from edaemon.service.mqtt.address import BrokerAddress
from edaemon.service.mqtt.errors import BrokerError, printable

_CONNECT_S = 5
_CLOSE_S = 1
_CHUNK_BYTES = 32_768


@dataclass(slots=True)
class Line:
    socket: socket.socket
    closing_words: str = ""  # of a WebSocket, set before the socket ends


@contextlib.asynccontextmanager
async def open_line(address: BrokerAddress, tls: ssl.SSLContext | None) -> AsyncIterator[Line]:
    """Raises BrokerError. Without `tls`, a secure address is verified by the system's authorities."""
    context = (tls or ssl.create_default_context()) if address.tls else None
    if address.websocket_path is None:
        with await in_thread(lambda: _tcp_socket(address, context), discard=socket.socket.close) as sock:
            yield Line(sock)
    else:
        async with _websocket(address, context) as websocket, _joined_to(websocket) as line:
            yield line


def _tcp_socket(address: BrokerAddress, tls: ssl.SSLContext | None) -> socket.socket:
    try:
        with contextlib.ExitStack() as undo:
            sock = undo.enter_context(socket.create_connection((address.host, address.port), _CONNECT_S))
            # Without this, a small message waits some 40 ms for the previous one's acknowledgement.
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            sock = tls.wrap_socket(sock, server_hostname=address.host) if tls else sock
            undo.pop_all()
            return sock
    except OSError as error:
        raise BrokerError(str(error)) from None


@contextlib.asynccontextmanager
async def _websocket(address: BrokerAddress, tls: ssl.SSLContext | None) -> AsyncIterator[Any]:
    async def refuse_redirect(_session: object, _context: object, details: aiohttp.TraceRequestRedirectParams) -> None:
        details.response.close()
        raise BrokerError(f"it answered {_status(details.response.status)}; the login is sent to no other address")

    tracing = aiohttp.TraceConfig()
    tracing.on_request_redirect.append(refuse_redirect)
    async with aiohttp.ClientSession(trace_configs=[tracing]) as session:
        try:
            async with asyncio.timeout(_CONNECT_S):
                websocket = await session.ws_connect(str(address), protocols=["mqtt"], ssl=tls or True, max_msg_size=0)
        except TimeoutError:
            raise BrokerError(f"it opened no WebSocket in {_CONNECT_S} s") from None
        except aiohttp.WSServerHandshakeError as error:
            raise BrokerError(f"it opened no WebSocket: {_status(error.status)}; check the URL's path") from None
        except aiohttp.ClientConnectorError as error:
            raise BrokerError(str(error.os_error)) from None
        except aiohttp.ClientError as error:
            advice = "check that this port is for WebSockets, and whether it needs wss:// or a client certificate"
            raise BrokerError(f"it opened no WebSocket ({printable(str(error))}); {advice}") from None
        try:
            yield websocket
        finally:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_CLOSE_S):
                    await websocket.close()


def _status(code: int) -> str:
    return f"HTTP {code} {next((each.phrase for each in http.HTTPStatus if each == code), '')}".strip()


@contextlib.asynccontextmanager
async def _joined_to(websocket: aiohttp.ClientWebSocketResponse) -> AsyncIterator[Line]:
    loop, (near, far) = asyncio.get_running_loop(), socket.socketpair()
    line = Line(near)

    async def carry_out() -> None:
        with contextlib.suppress(OSError):
            while data := await loop.sock_recv(far, _CHUNK_BYTES):
                await websocket.send_bytes(data)

    async def carry_in() -> None:
        with contextlib.suppress(OSError):
            while (message := await websocket.receive()).type is aiohttp.WSMsgType.BINARY:
                await loop.sock_sendall(far, message.data)
            if message.type is aiohttp.WSMsgType.ERROR:
                line.closing_words = printable(str(message.data))
            elif message.type is aiohttp.WSMsgType.CLOSE and message.extra:
                line.closing_words = f"WebSocket code {message.data}, {printable(message.extra)}"
            far.shutdown(socket.SHUT_WR)

    with near, far:
        far.setblocking(False)
        outward, inward = asyncio.create_task(carry_out()), asyncio.create_task(carry_in())
        try:
            yield line
        finally:
            near.close()
            try:
                await asyncio.wait([outward], timeout=_CLOSE_S)  # for the DISCONNECT to go out
            finally:
                outward.cancel()
                inward.cancel()
                await asyncio.wait([outward, inward])
