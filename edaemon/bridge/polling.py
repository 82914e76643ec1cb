"""Reads a device's values in few requests.

Only neighbouring registers share a request. Many devices refuse a read that crosses an address they do not have.
"""

from collections.abc import Iterable
from typing import NamedTuple

from edaemon.bridge.modbus import Link, RefusedError
from edaemon.bridge.register_map import Read
from edaemon.bridge.registers import Register

_MOST_IN_A_REQUEST = 125  # registers, in the Modbus specification
_NO_SUCH_ADDRESS, _BAD_COUNT = 2, 3
# The numbers that manuals give to the first and the last register of each table, in five digits.
_NUMBERED_TABLES = {"discrete": range(10_001, 20_000), "input": range(30_001, 40_000), "holding": range(40_001, 50_000)}


class Sample(NamedTuple):
    """`value` is None whenever there is a `problem`."""

    read: Read
    words: tuple[int, ...]
    value: float | bool | None
    problem: str | None


class Poller:
    def __init__(self, link: Link, reads: Iterable[Read]) -> None:
        self._link, self._blocks = link, _blocks(reads)

    async def poll(self) -> list[Sample]:
        """Raises NoAnswerError."""
        samples, index = [], 0
        while index < len(self._blocks):
            block = self._blocks[index]
            first, end = block[0].register, max(read.register.end for read in block)
            try:
                words = await self._link.read(first.table, first.address, end - first.address)
            except RefusedError as error:
                if error.code in (_NO_SUCH_ADDRESS, _BAD_COUNT) and len(block) > 1:
                    # One wrong address must not cost its neighbours their values.
                    self._blocks[index : index + 1] = [[read] for read in block]
                    continue
                samples += [Sample(read, (), None, refusal_in_words(error, read.register)) for read in block]
            else:
                samples += [_sample(read, words[read.register.address - first.address :]) for read in block]
            index += 1
        return samples


def refusal_in_words(error: RefusedError, register: Register) -> str:
    if error.code != _NO_SUCH_ADDRESS:
        return str(error)
    for table, numbers in _NUMBERED_TABLES.items():
        if register.address in numbers:
            meant = f'table = "{table}" and address = {register.address - numbers.start}'
            return f"{error}; a manual's {register.address} often means {meant}"
    return f"{error}; check its table, and whether the manual counts from 1"


def _sample(read: Read, words_from_it: list[int]) -> Sample:
    words = tuple(words_from_it[: read.register.type.words])
    value = read.value(words)
    return Sample(read, words, value, "it has no value" if value is None else None)


def _blocks(reads: Iterable[Read]) -> list[list[Read]]:
    blocks: list[list[Read]] = []
    end = 0
    for read in sorted(reads, key=lambda read: (read.register.table, read.register.address)):
        own, first = read.register, blocks[-1][0].register if blocks else None
        if first and own.table == first.table and own.address <= end and own.end - first.address <= _MOST_IN_A_REQUEST:
            blocks[-1].append(read)
            end = max(end, own.end)
        else:
            blocks.append([read])
            end = own.end
    return blocks
