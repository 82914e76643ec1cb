"""Invented devices. Their registers mix types, scales and word orders, as different makers' do."""

import math
import struct
from abc import ABC, abstractmethod
from typing import NamedTuple

from edaemon.model.fleet import Unit
from edaemon.model.wire import Json
from edaemon_sim.modbus.server import Registers


class Shown(NamedTuple):
    """What a unit's device knows in one second."""

    mw: float
    is_on_load: bool
    has_tripped: bool
    potential_mw: float
    soc: float | None


def _put(table: dict[int, int], address: int, form: str, number: float) -> None:
    """With `<` in the form, the low word comes first. Within a word, Modbus always has the high byte first."""
    data = struct.pack(form, number if form.endswith("f") else round(number))
    table.update(enumerate(struct.unpack(f"{form[0]}{len(data) // 2}H", data), address))


def _get(table: dict[int, int], address: int, form: str) -> float:
    count = struct.calcsize(form) // 2
    return float(struct.unpack(form, struct.pack(f"{form[0]}{count}H", *(table[address + k] for k in range(count))))[0])


class LoadMeter(Registers):
    """Input 0: float32 in kW, high word first."""

    def show(self, mw: float) -> None:
        _put(self.inputs, 0, ">f", 1000 * mw)


class UnitDevice(Registers, ABC):
    """Its watchdog is armed by the first change of its register, and expires if no other comes in time."""

    watchdog_address: int

    def __init__(self, unit: Unit) -> None:
        super().__init__()
        self.unit, self.rating_mw = unit, max(unit.p_max, -unit.p_min, 1e-6)
        self.holdings[self.watchdog_address] = self._beat = 0
        self._fed_at, self.has_expired = math.inf, False

    def watch(self, second: int, watchdog_s: float) -> bool:
        """Whether the watchdog has just expired."""
        if self.holdings[self.watchdog_address] != self._beat:
            self._beat, self._fed_at = self.holdings[self.watchdog_address], second
        had_expired, self.has_expired = self.has_expired, second - self._fed_at >= watchdog_s
        return self.has_expired and not had_expired

    @abstractmethod
    def preset(self, mw: float, *, runs: bool) -> None:
        """Sets the registers that the bridge writes."""

    @abstractmethod
    def command(self) -> Json:
        """What its registers ask of the unit, in the form of a setpoint."""

    @abstractmethod
    def show(self, shown: Shown) -> None:
        """Sets the registers that the bridge reads."""


class Generator(UnitDevice):
    """Input 100: int32 in 0.1 kW, low word first. Input 102: bit 0 on load, bit 3 tripped, bit 15 watchdog expired.

    Holding 200: its setpoint, int16 in 0.01% of its rating. Coil 0: run.
    """

    watchdog_address = 201

    def preset(self, mw: float, *, runs: bool) -> None:
        _put(self.holdings, 200, ">h", 10_000 * mw / self.rating_mw)
        self.coils[0] = int(runs)

    def command(self) -> Json:
        return {"mw": _get(self.holdings, 200, ">h") / 10_000 * self.rating_mw, "run": bool(self.coils[0])}

    def show(self, shown: Shown) -> None:
        _put(self.inputs, 100, "<i", 10_000 * shown.mw)
        self.inputs[102] = shown.is_on_load | shown.has_tripped << 3 | self.has_expired << 15


class Inverter(UnitDevice):
    """Holding 0: int32 in 10 W, high word first. Holding 2: its potential, uint32 likewise, all ones while tripped.

    Holding 10: its ceiling, uint16 in 0.1% of its rating. Discrete 0: healthy. It lacks function 6.
    """

    functions = (2, 3, 16)
    watchdog_address = 11

    def preset(self, mw: float, *, runs: bool) -> None:
        _put(self.holdings, 10, ">H", 1000 * max(mw, 0.0) / self.rating_mw)

    def command(self) -> Json:
        return {"mw": _get(self.holdings, 10, ">H") / 1000 * self.rating_mw}

    def show(self, shown: Shown) -> None:
        _put(self.holdings, 0, ">i", 100_000 * shown.mw)
        _put(self.holdings, 2, ">I", 0xFFFF_FFFF if shown.has_tripped else 100_000 * shown.potential_mw)
        self.discretes[0] = int(not shown.has_tripped)


class Converter(UnitDevice):
    """Of a battery or a grid. It counts what it takes from the bus as positive. It idles when its watchdog expires.

    Input 0: float32 in kW, low word first. Input 2: the charge, uint16 in 0.1%, or all ones.
    Holding 0: its setpoint, int32 in 0.1 kW, low word first. Discrete 0: healthy.
    """

    watchdog_address = 2

    def watch(self, second: int, watchdog_s: float) -> bool:
        if has_just_expired := super().watch(second, watchdog_s):
            self.preset(0.0, runs=True)
        return has_just_expired

    def preset(self, mw: float, *, runs: bool) -> None:
        _put(self.holdings, 0, "<i", -10_000 * mw)

    def command(self) -> Json:
        return {"mw": _get(self.holdings, 0, "<i") / -10_000}

    def show(self, shown: Shown) -> None:
        _put(self.inputs, 0, "<f", -1000 * shown.mw)
        _put(self.inputs, 2, ">H", 0xFFFF if shown.soc is None else 1000 * shown.soc)
        self.discretes[0] = int(not shown.has_tripped)
