"""A strict Modbus TCP server. It refuses any request that touches an address which the device lacks."""

import asyncio
import contextlib
import struct
from collections.abc import AsyncIterator, Mapping

LOOPBACK = "127.0.0.1"

_HEADER = struct.Struct(">HHHB")  # transaction, protocol, length from the next field on, device id
_LONGEST_LENGTH = 254
_BAD_FUNCTION, _BAD_ADDRESS, _BAD_VALUE, _NO_PATH = 1, 2, 3, 10
_COIL_VALUES = {0xFF00: 1, 0x0000: 0}


class _RefusalError(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Registers:
    """One device's four tables, each by address. While it `is_dead`, it takes requests and never answers."""

    functions: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 15, 16)

    def __init__(self) -> None:
        self.coils: dict[int, int] = {}
        self.discretes: dict[int, int] = {}
        self.holdings: dict[int, int] = {}
        self.inputs: dict[int, int] = {}
        self.is_dead = False

    def answer(self, request: bytes) -> bytes | None:
        if self.is_dead:
            return None
        function = request[0]
        try:
            if function not in self.functions:
                raise _RefusalError(_BAD_FUNCTION)
            address, number = struct.unpack_from(">HH", request, 1)
            if function <= 4:
                data = self._read(function, address, number)
                return bytes((function, len(data))) + data
            values = _written_values(function, number, request[5:])
            table = self.coils if function in (5, 15) else self.holdings
            table.update(zip(_addresses(table, address, len(values)), values, strict=True))
        except struct.error:
            return bytes((function | 0x80, _BAD_VALUE))
        except _RefusalError as refusal:
            return bytes((function | 0x80, refusal.code))
        return request[:5]

    def _read(self, function: int, address: int, count: int) -> bytes:
        if not 1 <= count <= (2000 if function <= 2 else 125):
            raise _RefusalError(_BAD_VALUE)
        table = (self.coils, self.discretes, self.holdings, self.inputs)[function - 1]
        values = [table[each] for each in _addresses(table, address, count)]
        if function <= 2:
            return sum(bit << place for place, bit in enumerate(values)).to_bytes((count + 7) // 8, "little")
        return struct.pack(f">{count}H", *values)


def _addresses(table: Mapping[int, int], first: int, count: int) -> range:
    addresses = range(first, first + count)
    if any(each not in table for each in addresses):
        raise _RefusalError(_BAD_ADDRESS)
    return addresses


def _written_values(function: int, number: int, rest: bytes) -> list[int]:
    """`number` is the value for functions 5 and 6, and the count for 15 and 16."""
    if function == 6:
        return [number]
    if function == 5 and number in _COIL_VALUES:
        return [_COIL_VALUES[number]]
    size = 2 * number if function == 16 else (number + 7) // 8
    if function == 5 or number == 0 or len(rest) != 1 + size or rest[0] != size:
        raise _RefusalError(_BAD_VALUE)
    if function == 16:
        return list(struct.unpack(f">{number}H", rest[1:]))
    return [int.from_bytes(rest[1:], "little") >> place & 1 for place in range(number)]


class _Client(asyncio.Protocol):
    def __init__(self, devices: Mapping[int, Registers], transports: set[asyncio.Transport]) -> None:
        self._devices, self._transports, self._received = devices, transports, b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self._transports.add(transport)

    def connection_lost(self, error: Exception | None) -> None:
        self._transports.discard(self._transport)

    def data_received(self, data: bytes) -> None:
        self._received += data
        while len(self._received) >= _HEADER.size:
            transaction, protocol, length, device_id = _HEADER.unpack_from(self._received)
            if protocol != 0 or not 2 <= length <= _LONGEST_LENGTH:
                self._transport.abort()
                return
            if len(self._received) < (end := _HEADER.size - 1 + length):
                return
            request, self._received = self._received[_HEADER.size : end], self._received[end:]
            device = self._devices.get(device_id)
            if answer := device.answer(request) if device else bytes((request[0] | 0x80, _NO_PATH)):
                self._transport.write(_HEADER.pack(transaction, 0, len(answer) + 1, device_id) + answer)


@contextlib.asynccontextmanager
async def serve(devices: Mapping[int, Registers], port: int) -> AsyncIterator[int]:
    """By their device ids. Gives the port, which is a free one for 0. Raises OSError."""
    transports: set[asyncio.Transport] = set()
    server = await asyncio.get_running_loop().create_server(lambda: _Client(devices, transports), LOOPBACK, port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for transport in list(transports):
            transport.abort()
        await asyncio.sleep(0)  # the sockets close at the loop's next turn
