"""Where a value is in a device, and how its 16-bit words make a number."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

LAST_ADDRESS = 65_535
WORD_TABLES, BIT_TABLES = ("holding", "input"), ("coil", "discrete")


class NumberType(NamedTuple):
    name: str
    form: str  # as struct spells it
    lowest: float
    highest: float

    @property
    def words(self) -> int:
        return struct.calcsize(self.form) // 2

    @property
    def is_whole(self) -> bool:
        return self.form != ">f"

    def holds(self, number: float) -> bool:
        return self.lowest <= number <= self.highest and (number == int(number) or not self.is_whole)


TYPES = {
    each.name: each
    for each in (
        NumberType("int16", ">h", -(2**15), 2**15 - 1),
        NumberType("uint16", ">H", 0, 2**16 - 1),
        NumberType("int32", ">i", -(2**31), 2**31 - 1),
        NumberType("uint32", ">I", 0, 2**32 - 1),
        NumberType("float32", ">f", -3.4028234e38, 3.4028234e38),
    )
}
ONE_BIT = NumberType("one bit", ">H", 0, 1)  # a coil or a discrete input, carried as a word


@dataclass(frozen=True, slots=True)
class Register:
    """Words are always given in the order of their addresses."""

    table: str
    address: int
    type: NumberType
    is_low_first: bool = False

    def __str__(self) -> str:
        return f"{self.table} {self.address}"

    @property
    def end(self) -> int:
        """The first address after it."""
        return self.address + self.type.words

    def number(self, words: Sequence[int]) -> float:
        number: float = struct.unpack(self.type.form, self._bytes(words))[0]
        return number

    def bits(self, words: Sequence[int]) -> int:
        return int.from_bytes(self._bytes(words))

    def words(self, number: float) -> tuple[int, ...]:
        """Raises for a number that the type cannot hold, so nothing wraps."""
        data = struct.pack(self.type.form, round(number) if self.type.is_whole else number)
        words = struct.unpack(f">{self.type.words}H", data)
        return words[::-1] if self.is_low_first else words

    def _bytes(self, words: Sequence[int]) -> bytes:
        return struct.pack(f">{len(words)}H", *(words[::-1] if self.is_low_first else words))
