"""Requests to devices. Only this module knows pymodbus.

Devices with the same host and port share one connection and take turns, since a gateway allows few connections.
"""

import asyncio
import contextlib
import logging
import socket
import struct
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence

from pymodbus import ModbusException
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU

from edaemon.bridge.register_map import Device
from edaemon.bridge.registers import BIT_TABLES
from edaemon.service.concurrency import honour_cancellation

_LONGER_THAN_ANY_TIMEOUT_S = 3600.0  # for pymodbus, which has one for each connection and not for each device
_LONGEST_REST = 10  # times as long as the failed request took
_GATEWAY_CODES = (10, 11)
_EXCEPTIONS = {
    1: "it does not have that function",
    2: "it has no such address",
    3: "it does not take that value or count",
    4: "it has failed",
    6: "it is busy",
    10: "its gateway has no path to it",
    11: "its gateway got no answer from it",
}

_Request = Callable[[AsyncModbusTcpClient], Awaitable[ModbusPDU]]


class NoAnswerError(Exception):
    """The device could not be reached. A write may have been carried out all the same."""


class RefusedError(Exception):
    """The device is there, but did not do what was asked."""

    def __init__(self, reason: str, code: int | None = None) -> None:
        super().__init__(reason)
        self.code = code


class _Connection:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._client: AsyncModbusTcpClient | None = None
        self.turn = asyncio.Lock()
        self.devices = self.times_opened = 0

    async def opened(self) -> AsyncModbusTcpClient:
        if self._client is None or not self._client.connected:
            self.close()
            self._client = AsyncModbusTcpClient(
                self._host, port=self._port, timeout=_LONGER_THAN_ANY_TIMEOUT_S, retries=0, reconnect_delay=0
            )
            if not await self._client.connect():
                raise NoAnswerError("it takes no connection; check its host and port")
            self.times_opened += 1
        return self._client

    def discard(self) -> None:
        """After an ordinary close, the system would still deliver an unsent command once the cable is back."""
        if self._client and self._client.connected:
            with contextlib.suppress(OSError):
                line = self._client.ctx.transport.get_extra_info("socket")
                line.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None


class Link:
    """To one device. Its requests raise NoAnswerError or RefusedError."""

    def __init__(self, device: Device, connection: _Connection) -> None:
        self.device, self._connection = device, connection
        connection.devices += 1
        self.is_answering: bool | None = None  # None before the first request
        self.rests_until = 0.0  # a silent device that shares its connection is asked less often
        self._rest = 0

    @property
    def times_connected(self) -> int:
        return self._connection.times_opened

    async def read(self, table: str, address: int, count: int) -> list[int]:
        """Words, or bits as 0 and 1."""

        def request(client: AsyncModbusTcpClient) -> Awaitable[ModbusPDU]:
            read = {
                "holding": client.read_holding_registers,
                "input": client.read_input_registers,
                "coil": client.read_coils,
                "discrete": client.read_discrete_inputs,
            }[table]
            return read(address, count=count, device_id=self.device.device_id)

        answer = await self._ask(request)
        values = [int(bit) for bit in answer.bits[:count]] if table in BIT_TABLES else list(answer.registers)
        if len(values) != count:
            raise RefusedError(f"it sent {len(values)} values where {count} were asked for")
        return values

    async def write(self, function: int, address: int, words: Sequence[int]) -> None:
        device_id = self.device.device_id
        requests: dict[int, _Request] = {
            5: lambda client: client.write_coil(address, bool(words[0]), device_id=device_id),
            6: lambda client: client.write_register(address, words[0], device_id=device_id),
            15: lambda client: client.write_coils(address, [bool(words[0])], device_id=device_id),
            16: lambda client: client.write_registers(address, list(words), device_id=device_id),
        }
        await self._ask(requests[function])

    async def _ask(self, request: _Request) -> ModbusPDU:
        async with self._connection.turn:
            began = time.monotonic()
            try:
                answer = await self._exchange(request)
            except NoAnswerError:
                self._note_silence(time.monotonic() - began)
                raise
            finally:
                honour_cancellation()  # before Python 3.12, the wait_for in pymodbus can swallow one
        self.is_answering, self._rest = True, 0
        if answer.isError():
            raise RefusedError(_in_words(answer.exception_code), answer.exception_code)
        return answer

    async def _exchange(self, request: _Request) -> ModbusPDU:
        answer = None
        try:
            async with asyncio.timeout(self.device.timeout_s):
                answer = await request(await self._connection.opened())
        except TimeoutError:
            raise NoAnswerError(f"it did not answer within {self.device.timeout_s:g} s") from None
        except (ModbusException, OSError) as error:
            raise NoAnswerError(f"the connection failed: {error}") from None
        finally:
            if answer is None:
                self._connection.discard()
        if answer.isError() and answer.exception_code in _GATEWAY_CODES:
            raise NoAnswerError(_in_words(answer.exception_code))
        return answer

    def _note_silence(self, took_s: float) -> None:
        """One lost answer brings no rest. After more, the others on the connection get most of its time."""
        self.is_answering = False
        if self._connection.devices > 1:
            self.rests_until = time.monotonic() + self._rest * took_s
            self._rest = min(2 * self._rest + 1, _LONGEST_REST)


@contextlib.contextmanager
def links_to(devices: Sequence[Device]) -> Iterator[list[Link]]:
    """Each connects when it is first used."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would log each attempt, and not say which device
    connections = {(each.host, each.port): _Connection(each.host, each.port) for each in devices}
    try:
        yield [Link(each, connections[each.host, each.port]) for each in devices]
    finally:
        for connection in connections.values():
            connection.close()


def _in_words(code: int) -> str:
    return f"{_EXCEPTIONS.get(code, 'it refused the request')} (Modbus exception {code})"
