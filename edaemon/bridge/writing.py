"""Writes a device's setpoints, its fallbacks and its watchdog.

Each value is looked up just before it is written, so a slow device is never sent a backlog.
"""

import itertools
import time
from typing import NamedTuple

from edaemon.bridge.faults import Faults
from edaemon.bridge.modbus import Link, RefusedError
from edaemon.bridge.polling import refusal_in_words
from edaemon.bridge.register_map import PowerWrite, RunWrite, Watchdog, Write
from edaemon.bridge.setpoints import HeldSetpoints
from edaemon.model.numbers import finite, plain

_Command = PowerWrite | RunWrite

# A set may have been started by hand while its device was silent. The daemon needs up to three readings to see that.
_POLLS_BEFORE_A_STOP = 4


class _Written(NamedTuple):
    words: tuple[int, ...]
    time: float
    connection: int  # a device that had to be connected again may have restarted


class Writer:
    """Its methods raise NoAnswerError."""

    def __init__(self, link: Link, held: HeldSetpoints, faults: Faults) -> None:
        self._link, self._held, self._faults = link, held, faults
        writes = link.device.writes
        # A set must find its power in place when it is told to run.
        self._commands: list[_Command] = [each for each in writes if isinstance(each, PowerWrite)]
        self._commands += [each for each in writes if isinstance(each, RunWrite)]
        self._watchdogs = [each for each in writes if isinstance(each, Watchdog)]
        self._written: dict[_Command, _Written] = {}
        self._fallen_back: set[_Command] = set()
        self._refused: set[_Command] = set()
        self._postponed: set[_Command] = set()  # stops that wait for the daemon to hear from the set
        self._polls_before_a_stop = 0
        self._beats = itertools.count()

    def forget(self) -> None:
        """The device was silent, so it may have lost what it was sent."""
        self._written.clear()
        self._polls_before_a_stop = _POLLS_BEFORE_A_STOP

    async def write(self, *, after_poll: bool) -> None:
        """Whatever is due. What the device refused is sent again only after a poll."""
        self._polls_before_a_stop = max(self._polls_before_a_stop - after_poll, 0)
        self._postponed.clear()
        for command in self._commands:
            if (phase := self._held.phase(time.monotonic())) == "waiting":
                return
            amount = self._amount(command) if phase == "in force" else None
            if command in self._refused and not after_poll:
                continue
            if amount is None:
                await self._fall_back(command)
            elif isinstance(command, RunWrite) and not amount and self._polls_before_a_stop:
                self._postponed.add(command)
            elif not (isinstance(command, RunWrite) and amount and self._lacks_power(command)):
                await self._follow(command, command.words(amount))

    async def feed_watchdogs(self) -> None:
        """Only while the device has all that the setpoints in force ask of it."""
        beat = next(self._beats)
        has_all = all(each in self._written or each in self._postponed for each in self._commands)
        for watchdog in self._watchdogs:
            if self._held.phase(time.monotonic()) == "in force" and has_all:
                await self._send(watchdog, watchdog.words(beat))

    def _amount(self, command: _Command) -> float | None:
        """In the entry's own unit, or 1 and 0 for a run."""
        signal, value = command.signal, self._held.value(*command.signal)
        if isinstance(command, RunWrite):
            amount = float(value) if isinstance(value, bool) else None
        elif (amount := finite(value)) is not None:
            amount = command.amount(amount)
            limits = f"{plain(command.least)} to {plain(command.most)} {command.scaling.unit}"
            reason = None if command.least <= amount <= command.most else f"it is outside the map's limits, {limits}"
            self._faults.note("setpoint clamped", reason, signal=str(signal))
        reason = f"the setpoints have no {signal.leaf} for that id; check the map against the fleet"
        self._faults.note("setpoint missing", reason if amount is None else None, signal=str(signal))
        return amount

    def _lacks_power(self, run: RunWrite) -> bool:
        unit_id = run.signal.unit_id
        return any(isinstance(each, PowerWrite) and each.signal.unit_id == unit_id for each in self._refused)

    async def _follow(self, command: _Command, words: tuple[int, ...]) -> None:
        last, link = self._written.get(command), self._link
        is_recent = last and time.monotonic() - last.time < link.device.repeat_s
        if last and is_recent and (last.words, last.connection) == (words, link.times_connected):
            return
        self._fallen_back.discard(command)
        self._written.pop(command, None)
        if await self._command(command, words):
            self._written[command] = _Written(words, time.monotonic(), link.times_connected)

    async def _fall_back(self, command: _Command) -> None:
        """Only once, so that whoever takes over at the device is not overruled."""
        self._written.pop(command, None)
        if command.on_lapse is None or command in self._fallen_back:
            return
        if await self._command(command, command.words(command.on_lapse)):
            self._fallen_back.add(command)

    async def _command(self, command: _Command, words: tuple[int, ...]) -> bool:
        is_taken = await self._send(command, words)
        (self._refused.discard if is_taken else self._refused.add)(command)
        return is_taken

    async def _send(self, write: Write, words: tuple[int, ...]) -> bool:
        reason = None
        try:
            await self._link.write(write.function, write.register.address, words)
        except RefusedError as error:
            reason = refusal_in_words(error, write.register)
        self._faults.note("write refused", reason, signal=str(write.signal), register=str(write.register))
        return reason is None
