"""A register map, once it has been checked, and the conversions that its entries state."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edaemon.bridge.registers import Register
from edaemon.service.settings import LogSettings, MqttSettings


class Signal(NamedTuple):
    """What an entry is in the daemon's words: `demand`, `watchdog`, or `units/<id>/<leaf>`."""

    unit_id: str | None
    leaf: str

    def __str__(self) -> str:
        return self.leaf if self.unit_id is None else f"units/{self.unit_id}/{self.leaf}"


@dataclass(frozen=True, slots=True)
class Scaling:
    """Between a register's number, the entry's own unit, and the daemon's MW or share."""

    unit: str = ""
    unit_size: float = 1.0  # in MW, or as a share for a charge
    scale: float = 1.0  # what 1 in the register is worth, in that unit


@dataclass(frozen=True, slots=True)
class Read:
    signal: Signal
    register: Register
    scaling: Scaling | None  # None for what is true or false
    no_value: tuple[float, ...] = ()
    bit: int | None = None
    on: tuple[float, ...] | None = None  # None for anything but 0

    def value(self, words: Sequence[int]) -> float | bool | None:
        """As the daemon takes it. None if the device says that it has no value."""
        number, bits = self.register.number(words), self.register.bits(words)
        if not math.isfinite(number) or number in self.no_value or bits in self.no_value:
            return None
        if self.scaling:
            return _without_dust(number * self.scaling.scale * self.scaling.unit_size)
        number = number if self.bit is None else bits >> self.bit & 1
        return number != 0 if self.on is None else number in self.on


@dataclass(frozen=True, slots=True)
class PowerWrite:
    """The limits and the fallback are in the entry's own unit."""

    signal: Signal
    register: Register
    function: int
    scaling: Scaling
    least: float
    most: float
    on_lapse: float | None = None

    def number_range(self) -> tuple[float, float]:
        """What the register may be given. A whole number is rounded inward, so that it passes no limit."""
        lo, hi = sorted(_without_dust(limit / self.scaling.scale) for limit in (self.least, self.most))
        return (math.ceil(lo), math.floor(hi)) if self.register.type.is_whole else (lo, hi)

    def amount(self, mw: float) -> float:
        return _without_dust(mw / self.scaling.unit_size)

    def words(self, amount: float) -> tuple[int, ...]:
        lo, hi = self.number_range()
        return self.register.words(min(max(amount / self.scaling.scale, lo), hi) + 0.0)


@dataclass(frozen=True, slots=True)
class RunWrite:
    signal: Signal
    register: Register
    function: int
    on: float = 1
    off: float = 0
    on_lapse: bool | None = None

    def words(self, run: float) -> tuple[int, ...]:
        return self.register.words(self.on if run else self.off)


@dataclass(frozen=True, slots=True)
class Watchdog:
    signal: Signal
    register: Register
    function: int
    value: float | None = None

    def words(self, beat: int) -> tuple[int, ...]:
        """The count stays within what every type of register holds, and a coil alternates."""
        if self.value is not None:
            return self.register.words(self.value)
        return self.register.words(beat % 2 if self.register.table == "coil" else 1 + beat % 32_767)


Write = PowerWrite | RunWrite | Watchdog


@dataclass(frozen=True, slots=True)
class Device:
    name: str
    host: str
    port: int
    device_id: int
    poll_s: float
    timeout_s: float
    repeat_s: float
    reads: tuple[Read, ...]
    writes: tuple[Write, ...]


@dataclass(frozen=True, slots=True)
class RegisterMap:
    site: str
    mqtt: MqttSettings
    log: LogSettings
    devices: tuple[Device, ...]


def _without_dust(number: float) -> float:
    """So that 3 times 0.1 is 0.3. Twelve digits keep all that a register holds."""
    return float(f"{number:.12g}") + 0.0
