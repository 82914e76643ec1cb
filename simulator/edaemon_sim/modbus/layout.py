"""Which devices a fleet has, and where each is.

The first port is a gateway, with the load's meter, the renewables, the batteries, the grid and the test switches.
Each generator has a port of its own after that.
"""

from typing import NamedTuple

from edaemon.control import flattened
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon_sim.modbus.devices import Converter, Generator, Inverter, LoadMeter, UnitDevice

SWITCHES_ID = 247
TRIP_COILS = 100  # a device's own number is the coil that makes it dead, and this much higher the one that trips it


class Place(NamedTuple):
    name: str
    port: int
    device_id: int
    device: LoadMeter | UnitDevice


def lay_out(site: Fleet, first_port: int) -> list[Place]:
    """The load's meter, and then the units in their order. Raises InputError."""
    units = flattened(site).units
    if len(units) >= TRIP_COILS:
        raise InputError(f"{site.name} has {len(units)} units; at most {TRIP_COILS - 1} can be Modbus devices")
    meter_name = "load"
    while meter_name in site.output_ids:
        meter_name += " meter"
    places, port, device_id = [Place(meter_name, first_port, 1, LoadMeter())], first_port, 1
    for index, unit in enumerate(units):
        if index < len(site.units) and not unit.renewable:
            port += 1
            places.append(Place(unit.id, port, 1, Generator(unit)))
        else:
            device_id += 1
            places.append(Place(unit.id, first_port, device_id, (Inverter if unit.renewable else Converter)(unit)))
    if port > 65_535:
        raise InputError(f"--port {first_port} is too high; {site.name} needs {port - first_port + 1} ports from there")
    return places
