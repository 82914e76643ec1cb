"""Reads each register of a map once, for whoever commissions it. It writes nothing, and needs no broker."""

import asyncio
import math
from typing import NamedTuple

from edaemon.bridge.modbus import Link, NoAnswerError, RefusedError, links_to
from edaemon.bridge.polling import Poller, Sample, refusal_in_words
from edaemon.bridge.register_map import PowerWrite, RegisterMap, RunWrite, Scaling, Write
from edaemon.model.numbers import plain
from edaemon.model.readable import KW, MW, PowerUnit, W


class Row(NamedTuple):
    device: str
    way: str
    signal: str
    register: str
    words: str
    value: str
    is_fault: bool = False


async def check_devices(register_map: RegisterMap) -> list[Row]:
    with links_to(register_map.devices) as links:
        return [row for rows in await asyncio.gather(*map(_rows, links)) for row in rows]


async def _rows(link: Link) -> list[Row]:
    device = link.device
    try:
        samples = {sample.read: sample for sample in await Poller(link, device.reads).poll()}
        rows = [_read_row(device.name, samples[read]) for read in device.reads]
    except NoAnswerError as error:
        return [Row(device.name, "", "", "", "", str(error), is_fault=True)]
    return rows + [await _write_row(link, write) for write in device.writes]


def _read_row(device: str, sample: Sample) -> Row:
    read, words, value, problem = sample
    if value is None or read.scaling is None:
        text = problem or str(value).lower()
    else:
        text = plain(value) if read.signal.leaf == "soc" else _power(value, read.scaling)
    return Row(device, "read", str(read.signal), str(read.register), _in_hex(words), text, problem is not None)


async def _write_row(link: Link, write: Write) -> Row:
    """What the register holds now. Some can only be written, so a refusal is no fault."""
    register = write.register
    row = Row(link.device.name, "write", str(write.signal), str(register), "", "")
    try:
        words = await link.read(register.table, register.address, register.type.words)
    except RefusedError as error:
        return row._replace(value=f"not read back: {refusal_in_words(error, register)}")
    except NoAnswerError as error:
        return row._replace(value=str(error), is_fault=True)
    number = register.number(words)
    text = plain(number)
    if isinstance(write, PowerWrite) and math.isfinite(number):
        text = _power(number * write.scaling.scale * write.scaling.unit_size, write.scaling)
    elif isinstance(write, RunWrite):
        text = {write.on: "true", write.off: "false"}.get(number, text)
    return row._replace(words=_in_hex(words), value=text)


def _power(mw: float, scaling: Scaling) -> str:
    """In the entry's own unit, to compare with the device's display. A percentage is shown as the power that it is."""
    own = next((unit for unit in (W, KW, MW) if unit.name == scaling.unit), None)
    return (own or PowerUnit.for_size(100 * scaling.unit_size)).precise(mw)


def _in_hex(words: tuple[int, ...] | list[int]) -> str:
    return " ".join(f"{word:04X}" for word in words)
