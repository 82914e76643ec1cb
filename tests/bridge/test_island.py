"""Simulated Modbus devices, the bridge, Mosquitto and the daemon, each in a process of its own.

mbpoll reads the registers. Its expected values come from the setpoints on the broker, by the devices' own scales.
"""

import contextlib
import signal
import subprocess
import sys

import pytest

from tests.support.brokers import mosquitto, wait_for
from tests.support.driven_site import PV, a_battery, a_set
from tests.support.modbus import free_ports, mbpoll
from tests.support.plant import DaemonProcess, Plant, daemon_process

SIMULATOR = (sys.executable, "-c", "from edaemon_sim.cli import main; main()", "modbus")
SWITCHES, PV_ID, BATTERY_ID = 247, 2, 3


@contextlib.contextmanager
def running(*command):
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as child:
        process = DaemonProcess(child)
        try:
            yield process
        finally:
            child.kill()
            process.reader.join()


def small_island():
    """A is dear and runs. B is cheap and locked out at first."""
    sets = [a_set("A", running=True, price=600, start_time="1 s"), a_set("B", start_time="1 s")]
    return {"units": [*sets, PV], "storage": [a_battery(charge_mw=0.1, discharge_mw=0.1, soc_initial=0.1)]}


def test_an_island_runs_through_a_start_a_stop_a_dead_device_a_killed_daemon_and_a_killed_bridge(
    need, cli, fleet_file, tmp_path
):
    need("mosquitto")
    need("mbpoll")
    fleet, port, load = fleet_file(small_island()), free_ports(3), tmp_path / "load.csv"
    load.write_text("time,load_kw,PV_kw\n2026-01-05T12:00Z,500,100\n2026-01-05T13:00Z,500,100\n")
    a, b, published = port + 1, port + 2, []

    def battery_mw():
        return mbpoll(port, BATTERY_ID, "4:int", 0) / -10_000

    def times_silent(name):
        return sum(each["device"] == name for each in bridge.logged("device silent"))

    def newest():
        published.extend(plant.drain("setpoints"))
        return published[-1]

    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(mosquitto())
        plant = stack.enter_context(Plant(broker))
        text = cli("modbus", fleet, "--port", port, "--print-map", program="edaemon-sim").out
        # A fallback that neither the daemon nor the device's own watchdog would write.
        text = text.replace(":1883", f":{broker.port}").replace("on_lapse = 0", "on_lapse = 12.3")
        (tmp_path / "map.toml").write_text(text.replace("device_id", "poll_s = 0.25\ndevice_id"))
        bridge_command = sys.executable, "-m", "edaemon", "bridge", "--config", tmp_path / "map.toml"
        timing = {"dispatch__interval_s": 0.6, "dispatch__stale_after_s": 2, "dispatch__follow_tolerance": 0.5}
        simulator = stack.enter_context(running(*SIMULATOR, fleet, load, "--port", port, "--watchdog", 3))
        bridge = stack.enter_context(running(*bridge_command))
        plant.send("units/B/state", {"available": False}, retain=True)
        plant.send("units/BAT/state", {"fixed_mw": -0.05}, retain=True)
        daemon = stack.enter_context(daemon_process(broker, tmp_path / "state", fleet, **timing))
        bridge.wait_until_logged("setpoints in force")

        assert plant.next("demand") == pytest.approx(0.5, rel=0.1)
        assert mbpoll(port, 1, "3:float", 0, high_first=True) == pytest.approx(500, rel=0.1)
        assert plant.next("units/BAT/soc") == pytest.approx(0.1, abs=0.02)
        wait_for(lambda: battery_mw() == -0.05, "the battery's setpoint")
        assert (mbpoll(a, 1, "0", 0), mbpoll(b, 1, "0", 0), newest()["units"]["B"]["run"]) == (1, 0, False)

        plant.send("units/B/state", {"must_run": True}, retain=True)
        wait_for(lambda: "B is on load\n" in simulator.lines, "the start")
        plant.until("units/B/state", lambda body: body.get("running"))
        wait_for(lambda: "A has stopped\n" in simulator.lines, "the stop")
        wait_for(lambda: mbpoll(a, 1, "4", 200) == 0, "A's setpoint")
        assert (mbpoll(a, 1, "0", 0), mbpoll(b, 1, "0", 0)) == (0, 1)

        silences = times_silent("B")
        mbpoll(port, SWITCHES, "0", 2, 1)
        wait_for(lambda: "the device of B is dead\n" in simulator.lines, "B's device to die")
        wait_for(lambda: times_silent("B") > silences, "the bridge to miss B")
        assert plant.drain("units/B/mw")[-1] > 0.1
        plant.drain("demand")
        wait_for(lambda: plant.inbox("demand").qsize() >= 4, "the other devices")
        assert (plant.drain("units/B/mw"), newest()["units"]["B"]["run"]) == ([], True)
        mbpoll(port, SWITCHES, "0", 2, 0)
        assert plant.next("units/B/mw") > 0.1
        beat = mbpoll(b, 1, "4", 201)
        wait_for(lambda: mbpoll(b, 1, "4", 201) != beat, "B's watchdog, which is fed once B has its setpoints")

        lapses = len(bridge.logged("setpoints lapsed"))
        daemon.process.kill()
        bridge.wait_until_logged("setpoints lapsed", lapses + 1)
        wait_for(lambda: battery_mw() == 0.0123, "the fallback")
        last = newest()["units"]
        assert mbpoll(b, 1, "4", 200) == pytest.approx(10_000 * last["B"]["mw"], abs=0.51)
        assert mbpoll(port, PV_ID, "4", 10) == pytest.approx(500 * last["PV"]["ceiling_mw"], abs=0.51)
        assert mbpoll(b, 1, "0", 0) == 1
        stack.enter_context(daemon_process(broker, tmp_path / "state", fleet, **timing))
        wait_for(lambda: battery_mw() == -0.05, "the next daemon's setpoints")

        bridge.process.kill()
        wait_for(lambda: battery_mw() == 0, "the battery's own watchdog")
        bridge = stack.enter_context(running(*bridge_command))
        wait_for(lambda: battery_mw() == -0.05, "the next bridge's setpoints")
        assert ("B has stopped\n" in simulator.lines, plant.drain("errors")) == (False, [])

        bridge.process.send_signal(signal.SIGTERM)
        assert (bridge.process.wait(30), battery_mw()) == (0, 0.0123)
        simulator.process.send_signal(signal.SIGTERM)
        assert simulator.process.wait(30) == 0
