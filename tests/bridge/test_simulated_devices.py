"""The simulator's own Modbus server, as mbpoll finds it, and the command's errors."""

import asyncio
import socket

import pytest

import edaemon
from edaemon.bridge.map_reader import load_map
from edaemon.model.load import LoadPoint
from edaemon_sim.modbus.devices import Converter, Shown
from edaemon_sim.modbus.layout import lay_out
from edaemon_sim.modbus.run import ModbusPlant
from edaemon_sim.modbus.server import serve
from edaemon_sim.real.run import RealReplay
from tests.support.driven_site import a_set
from tests.support.modbus import free_ports, mbpoll
from tests.support.service import until


async def test_mbpoll_reads_and_writes_a_converter_and_is_refused_what_it_lacks(need):
    need("mbpoll")
    battery = lay_out(edaemon.load_fleet("island"), 5020)[-1].device
    assert isinstance(battery, Converter)
    battery.preset(0, runs=True)
    battery.show(Shown(mw=0.25, is_on_load=True, has_tripped=False, potential_mw=0, soc=0.625))
    async with serve({3: battery}, 0) as port:
        asked = [(3, "3:float", 0), (3, "3", 2), (3, "1", 0), (3, "4:int", 0, -1234), (3, "3:int", 2), (4, "3", 0)]
        answers = [await asyncio.to_thread(mbpoll, port, *each) for each in asked]
    assert (answers, battery.command()) == ([-250, 625, 1, (-1234,), None, None], {"mw": 0.1234})


async def test_a_trip_switch_opens_a_set_and_shows_in_its_status_word(need):
    need("mbpoll")
    fleet, port, said = edaemon.load_fleet("island"), free_ports(5), []
    job = RealReplay(fleet, [LoadPoint(minutes=10, mw=0.5)])
    task = asyncio.create_task(ModbusPlant(job, lay_out(fleet, port), 0, 15, said.append).run())
    await until(lambda: said)
    before = await asyncio.to_thread(mbpoll, port + 1, 1, "3", 102)
    await asyncio.to_thread(mbpoll, port, 247, "0", 101, 1)
    await until(lambda: "DG1 has stopped" in said)
    after = await asyncio.to_thread(mbpoll, port + 1, 1, "3", 102)
    task.cancel()
    await asyncio.wait([task])
    assert (before, after) == (0b0001, 0b1000)


def test_the_printed_map_keeps_awkward_ids_whole(cli, fleet_file, tmp_path):
    names = ["load", 'a"] # \\/ü😀']
    fleet = fleet_file({"units": [a_set(name) for name in names], "grid": {"import_mw": 1, "import_price": 9}})
    (tmp_path / "map.toml").write_text(cli("modbus", fleet, "--print-map", program="edaemon-sim").out)
    devices = load_map(tmp_path / "map.toml").devices
    assert [each.reads[0].signal.unit_id for each in devices] == [None, *names, "grid"]


@pytest.mark.parametrize(
    ("words", "text"),
    [(("--from", "168"), "less than the load's 168 hours"), (("--port", "65533"), "needs 5 ports from there")],
)
def test_a_bad_flag_is_named(words, text, cli):
    code, _, err = cli("modbus", "island", *words, program="edaemon-sim")
    assert (code, text in err) == (2, True)


def test_a_port_that_is_taken_is_named(cli):
    with socket.create_server(("127.0.0.1", free_ports(11))) as taken:
        port = taken.getsockname()[1]
        code, _, err = cli("modbus", "ramp-10", "--port", port, program="edaemon-sim")
    assert (code, f"port {port} cannot be used" in err) == (2, True)
