"""A bridge in this process, between a real broker and devices on loopback."""

import asyncio
import os
import pwd
import subprocess
import time
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from edaemon.service.mqtt import Broker, connect
from edaemon_sim.broker import free_port
from edaemon_sim.modbus.server import serve
from edaemon_sim.relay import relay_to
from tests.support.brokers import any_broker, mosquitto
from tests.support.modbus import Recording, device, map_file, running_bridge, setpoints
from tests.support.plant import Plant
from tests.support.service import until

ACL = Path(__file__).parents[2] / "config/mosquitto.acl"
WRITES = (
    'from = "units/A/run", table = "coil", address = 0',
    'from = "watchdog", address = 11',
    'from = "units/A/mw", address = 10, type = "int16", unit = "kW", min = -500, max = 500, on_lapse = 7',
)


def reading(name="A", address=0, keys=""):
    return f'to = "units/{name}/mw", address = {address}, type = "int16", unit = "kW"{keys}'


def a_set():
    return Recording(holdings={0: 250, 10: 0, 11: 0}, coils={0: 0})


def order(seq, mw, run=True, **keys):
    return setpoints(seq, {"A": {"mw": mw, "run": run}}, **keys)


async def heard(plant, topic):
    await until(plant.inbox(topic).qsize)
    return plant.drain(topic)[-1]


@pytest.fixture
def plant(broker):
    with Plant(broker) as plant:
        yield plant


@pytest.fixture
async def commanded(broker, plant, tmp_path):
    """A set's device, once its bridge is connected."""
    registers = a_set()
    async with (
        serve({1: registers}, 0) as port,
        running_bridge(tmp_path, broker, device(port, [reading()], WRITES, repeat_s=3600)),
    ):
        await heard(plant, "units/A/mw")
        yield registers


async def test_neighbours_share_a_request_and_only_real_values_are_published(broker, plant, tmp_path):
    registers = Recording(holdings={0: 1, 1: 0x8000, 2: 5, 7: 4, 20: 6}, coils={3: 1})
    reads = [reading("A", 0), reading("B", 1, ", no_value = 0x8000"), reading("D", 7), reading("E", 20)]
    reads += [reading("F", 21), 'to = "units/A/running", address = 2, bit = 2']
    reads += ['to = "units/D/running", table = "coil", address = 3, on = 0']
    async with serve({1: registers}, 0) as port, running_bridge(tmp_path, broker, device(port, reads)):
        assert [await heard(plant, f"units/{name}/mw") for name in "ADE"] == [0.001, 0.004, 0.006]
        assert [await heard(plant, f"units/{name}/state") for name in "AD"] == [{"running": True}, {"running": False}]
    assert plant.drain("units/B/mw") + plant.drain("units/F/mw") == []
    assert registers.requests[:7] == [(1, 3, 1), (3, 0, 3), (3, 7, 1), (3, 20, 2), (3, 20, 1), (3, 21, 1), (1, 3, 1)]
    assert (registers.requests.count((3, 20, 2)), registers.writes) == (1, [])
    with Plant(broker) as late:
        late.send("marker", 1)
        assert (late.next("marker"), late.drain("units/A/mw"), late.drain("units/A/state")) == (1, [], [])


async def test_a_breaker_is_published_before_its_meter_and_the_demand_after_both(broker, tmp_path):
    reads = [reading().replace("units/A/mw", "demand"), reading(), 'to = "units/A/running", address = 10']
    messages = []
    async with connect(Broker(broker), messages.append) as listener, serve({1: a_set()}, 0) as port:
        await listener.subscribe("edaemon/#")
        async with running_bridge(tmp_path, broker, device(port, reads)):
            await until(lambda: len(messages) >= 3)
    assert [each.topic.rpartition("/")[2] for each in messages[:3]] == ["state", "mw", "demand"]


async def test_a_unit_id_stays_inside_its_topic_and_its_payload(broker, plant, tmp_path):
    name, in_toml, in_topic = '../#/+"},%', '../#/+\\"},%', '..%2F%23%2F%2B"},%25'
    registers = a_set()
    reads = [reading(in_toml), f'to = "units/{in_toml}/running", address = 0']
    writes = [WRITES[2].replace("/A/", f"/{in_toml}/")]
    async with serve({1: registers}, 0) as port, running_bridge(tmp_path, broker, device(port, reads, writes)):
        assert await heard(plant, f"units/{in_topic}/mw") == 0.25
        assert await heard(plant, f"units/{in_topic}/state") == {"running": True}
        plant.send("setpoints", setpoints(1, {name: {"mw": 0.1}}))
        await until(lambda: registers.holdings[10] == 100)


async def test_a_device_that_hangs_or_refuses_holds_no_other_up_and_gives_no_value(broker, plant, tmp_path):
    hanging, sound = a_set(), a_set()
    hanging.is_dead = True
    async with serve({1: hanging}, 0) as first, serve({1: sound}, 0) as second:
        ports = {"A": first, "B": free_port(), "C": second}
        devices = [device(port, [reading(name)], name=name, timeout_s=60) for name, port in ports.items()]
        async with running_bridge(tmp_path, broker, *devices):
            await until(lambda: plant.inbox("units/C/mw").qsize() >= 5)
    assert (len(hanging.requests), plant.drain("units/A/mw"), plant.drain("units/B/mw")) == (1, [], [])


async def test_behind_a_gateway_a_silent_device_is_asked_less_often_until_it_is_back(broker, plant, tmp_path):
    silent, sound = a_set(), a_set()
    silent.is_dead = True
    async with serve({1: silent, 2: sound}, 0) as port:
        devices = [
            device(port, [reading("A")], timeout_s=0.1),
            device(port, [reading("B")], name="B", device_id=2),
            device(port, [reading("C")], name="C", device_id=3),
        ]
        async with running_bridge(tmp_path, broker, *devices):
            # If they only took turns, each would be asked as often as the other.
            await until(lambda: len(sound.requests) >= 3 * len(silent.requests) >= 9)
            assert plant.drain("units/A/mw") == []
            silent.is_dead = False
            assert (await heard(plant, "units/A/mw"), plant.drain("units/C/mw")) == (0.25, [])


async def test_nothing_is_written_before_setpoints_nor_for_advice(broker, plant, tmp_path):
    registers = a_set()
    plant.send("advice", order(1, 0.3), retain=True)
    async with serve({1: registers}, 0) as port, running_bridge(tmp_path, broker, device(port, [reading()], WRITES)):
        await heard(plant, "units/A/mw")
        plant.send("advice", order(2, 0.3))
        await registers.polled()
    assert registers.writes == []


async def test_retained_setpoints_that_have_lapsed_bring_only_the_fallback(broker, plant, tmp_path):
    registers = a_set()
    plant.send("setpoints", order(1, 0.3, ts=time.time() - 7200), retain=True)
    async with serve({1: registers}, 0) as port, running_bridge(tmp_path, broker, device(port, [reading()], WRITES)):
        await until(lambda: registers.writes)
        await registers.polled()
    assert registers.writes == [(6, 10, 7)]


async def test_power_goes_before_run_and_a_lower_epoch_is_not_followed(commanded, plant):
    plant.send("setpoints", order(5, 0.3))
    await until(lambda: len(commanded.writes) >= 4)
    assert [each[:2] for each in commanded.writes[:4]] == [(6, 10), (5, 0), (6, 11), (6, 11)]
    assert len(set(commanded.written_to(11))) == len(commanded.written_to(11))
    plant.send("setpoints", order(9, 0.1, run=False, epoch=99))
    await commanded.polled()
    plant.send("setpoints", order(6, 70.0))
    await until(lambda: commanded.holdings[10] != 300)
    assert (commanded.written_to(10), commanded.coils) == ([300, 500], {0: 1})


async def test_a_lapse_writes_the_fallback_once_stops_no_set_and_starves_the_watchdog(commanded, plant):
    plant.send("setpoints", order(1, 0.3))
    await until(lambda: commanded.written_to(11))
    plant.send("setpoints", order(2, 0.3, lasts_s=0.2))
    await until(lambda: commanded.holdings[10] == 7)
    await commanded.polled(4)
    assert (commanded.writes[-1], commanded.written_to(10), commanded.coils) == ((6, 10, 7), [300, 7], {0: 1})
    plant.send("setpoints", order(3, 0.3))
    await until(lambda: commanded.holdings[10] == 300)


async def test_a_refused_power_holds_back_the_start_and_the_watchdog(commanded, plant):
    del commanded.holdings[10]
    with capture_logs() as lines:
        plant.send("setpoints", order(1, 0.3))
        await until(lambda: len(commanded.writes) >= 3)
    assert set(commanded.writes) == {(6, 10, 300)}
    assert [each["register"] for each in lines if each["event"] == "write refused"] == ["holding 10"]
    commanded.holdings[10] = 0
    await until(lambda: commanded.written_to(11))
    assert (commanded.holdings[10], commanded.coils) == (300, {0: 1})


@pytest.mark.parametrize("unit", [{"B": {"mw": 0.3, "run": True}}, {"A": {"mw": float("nan"), "run": "no"}}])
async def test_setpoints_with_nothing_usable_for_a_unit_count_as_a_lapse_for_it(unit, commanded, plant):
    plant.send("setpoints", setpoints(1, unit))
    await until(lambda: commanded.writes)
    await commanded.polled()
    assert commanded.writes == [(6, 10, 7)]


async def test_a_lost_broker_and_a_clean_stop_each_bring_the_stated_fallbacks(broker, plant, tmp_path):
    registers = Recording(holdings={0: 250, 10: 0, 12: 0, 13: 0}, coils={0: 0})
    writes = [
        f"{WRITES[2]}, function = 16",
        'from = "units/A/run", address = 12, on = 35701, off = 35700, on_lapse = true',
        'from = "units/A/run", table = "coil", address = 0, function = 15',
        'from = "watchdog", address = 13, value = 60',
    ]

    def commands():
        return registers.holdings[10], registers.holdings[12], registers.coils[0]

    async with serve({1: registers}, 0) as port, relay_to(broker) as relay:
        async with running_bridge(tmp_path, relay.address, device(port, [reading()], writes)):
            await heard(plant, "units/A/mw")
            plant.send("setpoints", order(1, 0.3, run=False), retain=True)
            await until(lambda: registers.holdings == {0: 250, 10: 300, 12: 35700, 13: 60})
            relay.cut()
            await until(lambda: commands() == (7, 35701, 0))
            relay.mend()
            await until(lambda: commands() == (300, 35700, 0))
        assert commands() == (7, 35701, 0)
    assert {each[:2] for each in registers.writes} == {(16, 10), (6, 12), (15, 0), (6, 13)}


async def test_a_device_that_restarts_is_written_again(broker, plant, tmp_path):
    port, lives = free_port(), [a_set(), a_set()]
    async with running_bridge(tmp_path, broker, device(port, [reading()], WRITES, repeat_s=3600)):
        for registers in lives:
            async with serve({1: registers}, port):
                if registers is lives[0]:
                    await heard(plant, "units/A/mw")
                    plant.send("setpoints", order(1, 0.3))
                await until(lambda: registers.written_to(11))  # noqa: B023
    assert [each.writes[:2] for each in lives] == [[(6, 10, 300), (5, 0, 0xFF00)]] * 2


async def test_a_set_that_comes_back_is_reported_three_times_before_it_is_stopped(broker, plant, tmp_path):
    port, other, started_by_hand = free_port(), a_set(), Recording(holdings={0: 250, 10: 0, 11: 0}, coils={0: 1})
    async with serve({1: other}, 0) as other_port:
        devices = device(port, [reading()], WRITES), device(other_port, [reading("B")], WRITES, name="B")
        async with running_bridge(tmp_path, broker, *devices):
            await heard(plant, "units/B/mw")
            plant.send("setpoints", order(1, 0, run=False))
            await until(lambda: other.writes)
            async with serve({1: started_by_hand}, port):
                await until(lambda: started_by_hand.coils == {0: 0})
    before = [each[:2] for each in started_by_hand.requests[: started_by_hand.requests.index((5, 0, 0))]]
    assert (before.count((3, 0)), before.count((6, 11))) == (4, 3)


async def test_a_value_that_a_device_lost_unnoticed_is_repeated(broker, plant, tmp_path):
    registers = a_set()
    async with (
        serve({1: registers}, 0) as port,
        running_bridge(tmp_path, broker, device(port, [reading()], WRITES, repeat_s=0.1)),
    ):
        await heard(plant, "units/A/mw")
        plant.send("setpoints", order(1, 0.3))
        await until(lambda: registers.holdings[10] == 300)
        registers.holdings[10] = 0
        await until(lambda: registers.holdings[10])
    assert set(registers.written_to(10)) == {300, 7}


async def test_a_trip_that_clears_while_the_bridge_is_away_gives_the_operators_overrides_back(tmp_path):
    registers, reads = Recording(discretes={0: 0}), ['to = "units/A/available", table = "discrete", address = 0']
    with any_broker() as broker, Plant(broker) as plant:
        plant.send("units/A/state", {"p_max": 0.4, "ts": time.time()}, retain=True)
        await heard(plant, "units/A/state")
        async with serve({1: registers}, 0) as port:
            async with running_bridge(tmp_path, broker, device(port, reads)):
                assert (await heard(plant, "units/A/state"))["available"] is False
            registers.discretes[0] = 1
            async with running_bridge(tmp_path, broker, device(port, reads)):
                assert await heard(plant, "units/A/state") == {"p_max": 0.4}


async def test_the_example_access_rules_let_the_bridge_do_its_work(need, tmp_path, monkeypatch):
    need("mosquitto")
    passwords = tmp_path / "passwords"
    passwords.write_text("bridge:b\nedaemon:e\noperator:o\n")
    await asyncio.to_thread(subprocess.run, [need("mosquitto_passwd"), "-U", passwords], capture_output=True)
    (tmp_path / "acl").write_text(ACL.read_text().replace("harbour", "default"))
    config = f"user {pwd.getpwuid(os.getuid()).pw_name}\nlistener {{port}} 127.0.0.1\n"
    config += f"password_file {passwords}\nacl_file {tmp_path / 'acl'}\n"
    monkeypatch.setenv("EDAEMON_MQTT__PASSWORD", "b")
    registers, leaves = a_set(), ("units/A/mw", "units/A/potential_mw", "demand")
    reads = [reading().replace("units/A/mw", each) for each in leaves]
    reads += [
        'to = "units/A/soc", address = 0, type = "int16", scale = 0.001',
        'to = "units/A/available", address = 10',
    ]
    with (
        mosquitto(config=config) as broker,
        Plant(broker, login=("operator", "o")) as operator,
        Plant(broker, login=("edaemon", "e")) as daemon,
    ):
        async with (
            serve({1: registers}, 0) as port,
            running_bridge(tmp_path, broker, device(port, reads, WRITES), login='username = "bridge"'),
        ):
            assert [await heard(operator, each) for each in (*leaves, "units/A/soc")] == [0.25] * 4
            assert (await heard(operator, "units/A/state"))["available"] is False
            daemon.send("setpoints", order(1, 0.3))
            assert await heard(operator, "units/A/state") == {}


async def test_a_check_prints_each_value_and_each_fault_and_writes_nothing(cli, tmp_path):
    registers = Recording(holdings={0: 250, 10: 0xFF9C}, coils={0: 1})
    async with serve({1: registers}, 0) as port:
        sound = device(port, [reading()], WRITES)
        wrong = device(port, [reading(), reading("B", 40_001)]) + device(free_port(), [reading("C")], name="C")
        runs = [
            await asyncio.to_thread(cli, "bridge", "--check", "--config", map_file(tmp_path, text))
            for text in (sound, wrong)
        ]
    assert ([each.code for each in runs], registers.writes) == ([0, 1], [])
    assert [" ".join(line.split()) for line in runs[0].out.splitlines()[1:3] + runs[0].out.splitlines()[4:]] == [
        "A read units/A/mw holding 0 00FA 250 kW",
        "A write units/A/run coil 0 0001 true",
        "A write units/A/mw holding 10 FF9C -100 kW",
    ]
    assert 'a manual\'s 40001 often means table = "holding" and address = 0' in runs[1].out
    assert "it takes no connection" in runs[1].out


@pytest.mark.parametrize(
    "answer", [b"\x03\x00", b"\x03\x04\x00\x01\x00\x02", b"\x03\x09\x00", b"\x63", b"\x04\x02\0\1"]
)
async def test_a_garbled_answer_gives_no_value_and_the_next_sound_one_does(answer, broker, plant, tmp_path):
    registers, asked = a_set(), []
    registers.answer = lambda request: asked.append(request) or answer
    async with (
        serve({1: registers}, 0) as port,
        serve({1: a_set()}, 0) as other,
        running_bridge(
            tmp_path, broker, device(port, [reading()], timeout_s=0.1), device(other, [reading("B")], name="B")
        ),
    ):
        await heard(plant, "units/B/mw")
        count = len(asked)
        await until(lambda: len(asked) > count + 1)
        assert plant.drain("units/A/mw") == []
        del registers.answer
        assert await heard(plant, "units/A/mw") == 0.25
