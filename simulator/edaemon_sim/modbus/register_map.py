"""The bridge's register map for the simulated devices, as an engineer would write it from their manuals."""

import json
from collections.abc import Iterator, Sequence

from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon_sim.modbus.devices import Converter, Generator, Inverter, UnitDevice
from edaemon_sim.modbus.layout import Place
from edaemon_sim.modbus.server import LOOPBACK

_HEAD = """\
# A register map for `edaemon bridge --config FILE`. docs/reference/bridge.md lists its keys.
# The devices are those of `edaemon-sim modbus`. They are invented, and match no maker's.
site = "default"

[mqtt]
url = "mqtt://127.0.0.1:1883"
"""


def map_text(site: Fleet, places: Sequence[Place]) -> str:
    return _HEAD + "".join(f"{line}\n" for place in places for line in _device(site, place))


def _device(site: Fleet, place: Place) -> Iterator[str]:
    device, writes = place.device, list[str]()
    if isinstance(device, Generator):
        word_order, (reads, writes) = "low_first", _generator(device)
    elif isinstance(device, Inverter):
        word_order, (reads, writes) = "high_first", _inverter(device)
    elif isinstance(device, Converter):
        is_battery = any(each.id == place.name for each in site.storage)
        word_order, (reads, writes) = "low_first", _converter(device, is_battery=is_battery)
    else:
        word_order = "high_first"
        reads = ['to = "demand", table = "input", address = 0, type = "float32", unit = "kW"']
    yield from ("", "[[devices]]", f"name = {_quoted(place.name)}", f'host = "{LOOPBACK}"', f"port = {place.port}")
    yield from (f"device_id = {place.device_id}", f'word_order = "{word_order}"')
    for key, entries in (("reads", reads), ("writes", writes)):
        if entries:
            yield from (f"{key} = [", *(f"  {{ {entry} }}," for entry in entries), "]")


def _generator(device: Generator) -> tuple[list[str], list[str]]:
    unit = device.unit
    least, most = (plain(100 * mw / device.rating_mw) for mw in (min(unit.p_min, 0.0), max(unit.p_max, 0.0)))
    reads = [
        f'to = {_of(device, "mw")}, table = "input", address = 100, type = "int32", unit = "kW", scale = 0.1',
        f'to = {_of(device, "available")}, table = "input", address = 102, bit = 3, on = 0',
    ]
    writes = [
        f'from = {_of(device, "mw")}, address = 200, type = "int16", {_percent(device)}, scale = 0.01, '
        f"min = {least}, max = {most}"
    ]
    if unit.commitment:
        writes.append(f'from = {_of(device, "run")}, table = "coil", address = 0')
        reads.append(f'to = {_of(device, "running")}, table = "input", address = 102, bit = 0')
    return reads, [*writes, 'from = "watchdog", address = 201']


def _inverter(device: Inverter) -> tuple[list[str], list[str]]:
    reads = [
        f'to = {_of(device, "mw")}, address = 0, type = "int32", unit = "W", scale = 10',
        f'to = {_of(device, "potential_mw")}, address = 2, type = "uint32", unit = "W", scale = 10, '
        "no_value = 0xFFFFFFFF",
        f'to = {_of(device, "available")}, table = "discrete", address = 0',
    ]
    writes = [
        f'from = {_of(device, "ceiling_mw")}, address = 10, type = "uint16", {_percent(device)}, scale = 0.1, '
        "min = 0, max = 100, function = 16",
        'from = "watchdog", address = 11, function = 16',
    ]
    return reads, writes


def _converter(device: Converter, *, is_battery: bool) -> tuple[list[str], list[str]]:
    reads = [
        f'to = {_of(device, "mw")}, table = "input", address = 0, type = "float32", unit = "kW", scale = -1',
        f'to = {_of(device, "available")}, table = "discrete", address = 0',
    ]
    if is_battery:
        reads.append(
            f'to = {_of(device, "soc")}, table = "input", address = 2, type = "uint16", unit = "%", scale = 0.1, '
            "no_value = 0xFFFF"
        )
    writes = [
        f'from = {_of(device, "mw")}, address = 0, type = "int32", unit = "kW", scale = -0.1, '
        f"min = {plain(1000 * device.unit.p_min)}, max = {plain(1000 * device.unit.p_max)}, on_lapse = 0",
        'from = "watchdog", address = 2',
    ]
    return reads, writes


def _of(device: UnitDevice, leaf: str) -> str:
    return _quoted(f"units/{device.unit.id}/{leaf}")


def _percent(device: UnitDevice) -> str:
    return f'unit = "%", rating = "{plain(1000 * device.rating_mw)} kW"'


def _quoted(text: str) -> str:
    """JSON's escapes are TOML's too."""
    return json.dumps(text, ensure_ascii=False)
