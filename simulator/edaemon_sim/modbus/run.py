"""Steps the real plant once a second, between its devices' registers."""

import asyncio
import contextlib
import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

import numpy as np

from edaemon.control import flattened
from edaemon.model.errors import InputError
from edaemon_sim.modbus.devices import LoadMeter, Shown, UnitDevice
from edaemon_sim.modbus.layout import SWITCHES_ID, TRIP_COILS, Place
from edaemon_sim.modbus.server import Registers, serve
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.meters import Meters
from edaemon_sim.real.run import RealReplay
from edaemon_sim.real.weather import Floats, load_by_second
from edaemon_sim.scenarios import Scenario


class ModbusPlant:
    """It begins `first_second` into the job's load, and goes round at its end. `say` gets each event in words."""

    def __init__(
        self, job: RealReplay, places: Sequence[Place], first_second: int, watchdog_s: float, say: Callable[[str], None]
    ) -> None:
        self._places, self._first_second, self._watchdog_s, self._say = places, first_second, watchdog_s, say
        self._units = [each.device for each in places if isinstance(each.device, UnitDevice)]
        (self._load_meter,) = (each.device for each in places if isinstance(each.device, LoadMeter))
        self._switches = Registers()
        self._switches.coils = dict.fromkeys((*range(len(places)), *range(TRIP_COILS + 1, TRIP_COILS + len(places))), 0)
        self._rng = rng = np.random.default_rng(job.seed)
        self._loads = load_by_second(job.load, rng)
        self._skies = job.skies(len(self._loads), rng)
        self._machines = machines = Machines(flattened(job.fleet), job.fleet, None, rng)
        self._meters = Meters(job.fleet.output_ids, machines.ratings, 0.0, rng)
        machines.start(*self._weather(0))
        machines.step(*self._weather(0))
        for index, device in enumerate(self._units):
            device.preset(float(machines.outputs[index]), runs=bool(machines.switchgear.runs[index]))
        self.step(0)

    async def run(self) -> NoReturn:
        """Until cancelled. Raises InputError for a port that cannot be used."""
        by_port: dict[int, dict[int, Registers]] = {self._places[0].port: {SWITCHES_ID: self._switches}}
        for place in self._places:
            by_port.setdefault(place.port, {})[place.device_id] = place.device
        async with contextlib.AsyncExitStack() as stack:
            for port, devices in by_port.items():
                try:
                    await stack.enter_async_context(serve(devices, port))
                except OSError as error:
                    raise InputError(f"port {port} cannot be used: {error.strerror}; give another --port") from None
            self._say("ready")
            began, seconds = time.monotonic(), itertools.count(1)
            while True:
                second = next(seconds)
                await asyncio.sleep(began + second - time.monotonic())
                self.step(second)

    def step(self, second: int) -> None:
        machines, (load_mw, sun) = self._machines, self._weather(second)
        self._follow_switches()
        for device in self._units:
            if device.watch(second, self._watchdog_s):
                self._say(f"the watchdog of {device.unit.id} has expired")
        machines.take({"units": {device.unit.id: device.command() for device in self._units}})
        for index in machines.switch(second):
            self._say(f"{self._units[index].unit.id} {'is on load' if machines.is_on[index] else 'has stopped'}")
        machines.step(load_mw, sun)
        self._meters.watch(machines.outputs)
        readings, socs = self._meters.read(load_mw, second, ()), machines.batteries.read(self._rng)
        self._load_meter.show(readings[None]["mw"])
        for index, (device, potential_mw) in enumerate(zip(self._units, machines.available_mw(sun), strict=True)):
            name, is_on, is_out = device.unit.id, bool(machines.is_on[index]), bool(machines.is_out[index])
            device.show(Shown(readings[name]["mw"], is_on, is_out, float(potential_mw), socs.get(name)))

    def _follow_switches(self) -> None:
        coils = self._switches.coils
        for number, place in enumerate(self._places):
            if place.device.is_dead != bool(coils[number]):
                place.device.is_dead = bool(coils[number])
                self._say(f"the device of {place.name} {'is dead' if coils[number] else 'answers again'}")
        tripped = [place.name for number, place in enumerate(self._places) if coils.get(TRIP_COILS + number)]
        self._machines.set_conditions([Scenario("trip", 0.0, math.inf, name) for name in tripped])

    def _weather(self, second: int) -> tuple[float, Floats]:
        """The load, and each unit's sun."""
        at, sun = (self._first_second + second) % len(self._loads), np.zeros(len(self._units))
        for index, sky in self._skies.items():
            sun[index] = sky[at]
        return float(self._loads[at]), sun
