"""Modbus devices that record their requests, a bridge in this process, and mbpoll as an independent client."""

import asyncio
import contextlib
import random
import re
import socket
import struct
import subprocess
import time

from edaemon.bridge.bridge import Bridge
from edaemon.bridge.map_reader import load_map
from edaemon_sim.modbus.server import Registers
from tests.support.service import until


class Recording(Registers):
    def __init__(self, **tables):
        super().__init__()
        vars(self).update(tables)
        self.requests = []  # each as its function, its address, and its count or first value

    def answer(self, request):
        function, address, number = struct.unpack_from(">BHH", request)
        first = struct.unpack_from(">H", request, 6)[0] if function == 16 else number
        self.requests.append((function, address, first))
        return super().answer(request)

    @property
    def writes(self):
        return [each for each in self.requests if each[0] > 4]

    def written_to(self, address):
        return [value for function, at, value in self.writes if at == address and function in (6, 16)]

    async def polled(self, times=3):
        """For that many more reads. Whatever the bridge was going to do by then, it has done."""
        reads = len(self.requests) - len(self.writes)
        await until(lambda: len(self.requests) - len(self.writes) >= reads + times)


def device(port, reads=(), writes=(), name="A", **keys):
    """A device's part of a map. Each entry is the inside of an inline table."""
    keys = {"name": f'"{name}"', "host": '"127.0.0.1"', "port": port, "poll_s": 0.05, "timeout_s": 30} | keys
    for key, entries in (("reads", reads), ("writes", writes)):
        keys[key] = "[" + ", ".join(f"{{ {each} }}" for each in entries) + "]"
    return "[[devices]]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())


def map_file(folder, *devices, top=""):
    (folder / "map.toml").write_text(f"{top}\n{''.join(devices)}")
    return folder / "map.toml"


@contextlib.asynccontextmanager
async def running_bridge(folder, broker, *devices, login=""):
    path = map_file(folder, *devices, top=f'[mqtt]\nurl = "{broker}"\n{login}')
    task = asyncio.create_task(Bridge(load_map(path)).run())
    try:
        yield
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


def setpoints(seq, units, epoch=100, lasts_s=3600, ts=None):
    ts = time.time() if ts is None else ts
    return {"epoch": epoch, "seq": seq, "ts": ts, "valid_until": ts + lasts_s, "units": units}


def free_ports(count):
    """The first of that many in a row. They are below those that the system hands out by itself."""
    for first in random.Random().sample(range(20_000, 30_000, count), 50):
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first
    raise OSError(f"found no {count} free ports in a row")


def mbpoll(port, device_id, kind, address, *values, high_first=False):
    """Writes the values, or else reads one. `kind` is mbpoll's, like 3:float. None if the device fails."""
    command = ["mbpoll", "-0", "-1", "-o", "5", "-p", port, "-a", device_id, "-t", kind, "-r", address]
    command += [*["-B"] * high_first, "127.0.0.1", *(["--", *values] if values else [])]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=30)
    if done.returncode:
        return None
    return values if values else float(re.search(r"\]:\s+(\S+)", done.stdout)[1])
