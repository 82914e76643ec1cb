"""Reading a register map, and the conversions that it states. Expected words are worked out by hand."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edaemon.bridge.map_reader import load_map
from edaemon.bridge.register_map import PowerWrite, Scaling, Signal
from edaemon.bridge.registers import TYPES, Register
from edaemon.model.errors import InputError
from edaemon.service.settings import broker_of
from tests.support.modbus import device, map_file

ROOT = Path(__file__).parents[2]
DEMAND = 'to = "demand", address = 0, type = "int16", unit = "kW"'
POWER = 'from = "units/A/mw", address = 0'
KW = f'{POWER}, type = "int16", unit = "kW"'


def only_device(tmp_path, **entries):
    return load_map(map_file(tmp_path, device(5020, **entries))).devices[0]


def problems(path):
    with pytest.raises(InputError) as error:
        load_map(path)
    return [each.removeprefix(f"{path}: ") for each in error.value.problems]


@pytest.mark.parametrize(
    ("leaf", "keys", "words", "value"),
    [
        ("mw", 'type = "int16", unit = "kW"', [0xFF9C], -0.1),
        ("mw", 'type = "uint16", unit = "kW", scale = 0.1', [0xFF9C], 6.5436),
        ("mw", 'type = "int32", unit = "W", word_order = "high_first"', [0xFFFE, 0x7960], -0.1),
        ("mw", 'type = "uint32", unit = "W", word_order = "low_first"', [0x86A0, 0x0001], 0.1),
        ("mw", 'type = "float32", unit = "MW", word_order = "high_first", scale = -1', [0x3FC0, 0], -1.5),
        ("mw", 'type = "float32", unit = "kW", word_order = "low_first"', [0, 0x43FA], 0.5),
        ("mw", 'type = "int16", unit = "%", rating = "750 kW", scale = 0.1', [400], 0.3),
        ("soc", 'type = "uint16", unit = "%", scale = 0.1', [625], 0.625),
        ("soc", 'type = "uint16", scale = 0.001', [625], 0.625),
        ("mw", 'type = "int16", unit = "kW", no_value = 0x8000', [0x8000], None),
        ("mw", 'type = "int16", unit = "kW", no_value = [32767, -32768]', [0x8000], None),
        ("mw", 'type = "int16", unit = "kW", no_value = 0x8000', [0], 0.0),
        ("mw", 'type = "int32", unit = "W", word_order = "low_first", no_value = 0x80000000', [0, 0x8000], None),
        ("mw", 'type = "float32", unit = "W", word_order = "high_first"', [0x7FC0, 0], None),
        ("mw", 'type = "float32", unit = "W", word_order = "high_first"', [0xFF80, 0], None),
        ("mw", 'type = "float32", unit = "W", word_order = "high_first", no_value = -999.9', [0xC479, 0xF99A], None),
        ("running", "bit = 15", [0x8000], True),
        ("running", "bit = 14", [0xBFFF], False),
        ("running", 'type = "uint32", word_order = "low_first", bit = 16', [0, 1], True),
        ("running", "on = [3, 4]", [4], True),
        ("running", "on = [3, 4]", [5], False),
        ("running", "bit = 0, no_value = 0xFFFF", [0xFFFF], None),
        ("available", "bit = 3, on = 0", [0x0008], False),
        ("available", 'table = "discrete", on = false', [0], True),
    ],
)
def test_a_read_gives_the_daemons_value(leaf, keys, words, value, tmp_path):
    (read,) = only_device(tmp_path, reads=[f'to = "units/A/{leaf}", address = 0, {keys}']).reads
    assert (read.value(words), type(read.value(words))) == (value, type(value))


@pytest.mark.parametrize(
    ("keys", "mw", "words"),
    [
        ('type = "int16", unit = "kW", min = -800, max = 800', -0.1, (0xFF9C,)),
        ('type = "int16", unit = "kW", min = -800, max = 800', 40.0, (800,)),
        ('type = "uint16", unit = "kW", min = 0, max = 800', -0.001, (0,)),
        ('type = "uint16", unit = "kW", scale = 10, min = 0, max = 757', 0.757, (75,)),
        ('type = "uint16", unit = "kW", scale = 0.1, min = 0, max = 0.3', 1.0, (3,)),
        ('type = "int16", unit = "kW", scale = -0.1, min = -100, max = 800', -0.5, (1000,)),
        ('type = "uint16", unit = "%", rating = 2, scale = 0.1, min = 0, max = 100', 0.5, (250,)),
        ('type = "int32", unit = "W", word_order = "low_first", min = -1e6, max = 1e6', -0.1, (0x7960, 0xFFFE)),
        ('type = "float32", unit = "kW", word_order = "high_first", min = 0, max = 500', 1e308, (0x43FA, 0)),
    ],
)
def test_a_write_is_scaled_and_kept_within_its_limits(keys, mw, words, tmp_path):
    (write,) = only_device(tmp_path, writes=[f"{POWER}, {keys}"]).writes
    assert write.words(write.amount(mw)) == words


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_no_setpoint_wraps(mw):
    register, scaling = Register("holding", 0, TYPES["int16"]), Scaling("kW", 1e-3, 0.1)
    write = PowerWrite(Signal("A", "mw"), register, 6, scaling, -3276.8, 3276.7)
    (word,) = write.words(write.amount(mw))
    assert word - 65_536 * (word > 32_767) == pytest.approx(min(max(mw * 1e4, -32_768), 32_767), abs=0.501)


def test_one_error_lists_every_mistake(tmp_path, cli):
    reads = ['to = "demand", address = 400001, type = "float", unit = "kw"', 'to = "units/A/state", adress = 1']
    writes = [f"{KW}, scale = 0.01, min = 0, max = 750", 'from = "watchdog", address = 0']
    first, second = device(5020, reads, writes, slave=3), device(70_000, [DEMAND, DEMAND], host='"tcp://a:502"')
    path = map_file(tmp_path, first, second, top='site = "a/b"\n[mqtt]\nurl = "http://x"\nusernme = "u"')
    code, out, err = cli("bridge", "--config", path)
    expected = [
        "site must be one level of a topic",
        "mqtt.url is not a broker URL",
        "mqtt.usernme is not a setting; did you mean 'mqtt.username'?",
        "device A: unknown key 'slave'; a device has a name, and its Modbus unit id is device_id",
        "device A: read 1 (demand): address must be a whole number from 0 to 65535, not 400001; addresses count from 0",
        "device A: read 1 (demand): type must be one of int16, uint16, int32, uint32, float32, not 'float'",
        "device A: read 1 (demand): unit must be one of MW, kW, W, %, not 'kw'",
        "device A: read 2 (units/A/state): unknown key 'adress'; did you mean 'address'?",
        "device A: read 2 (units/A/state): to must be demand, or units/<id>/ and one of mw, potential_mw, soc, running",
        "device A: read 2 (units/A/state): address is missing",
        "device A: write 1 (units/A/mw): min and max need 0 to 75000 in the register, but int16 holds",
        "device A: units/A/mw and watchdog are both written to holding 0",
        "device A: host 'tcp://a:502' is not an IP address or a name",
        "device A: port must be a whole number from 1 to 65535, not 70000",
        "2 devices are named A",
        "demand is read from device A, holding 0 and from device A, holding 0; keep one",
    ]
    *lines, count = err.splitlines()
    assert (code, out, count) == (2, "", f"{len(expected)} problems")
    assert [line.removeprefix(f"{path}: ")[: len(text)] for line, text in zip(lines, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("way", "entry", "text"),
    [
        ("reads", 'to = "demand", address = 0, type = "int16"', "unit is missing"),
        ("reads", 'to = "demand", address = 0, unit = "kW"', "type is missing"),
        ("reads", 'to = "demand", address = 0, type = "int32", unit = "W"', "give it or its device a word_order"),
        ("reads", 'to = "demand", address = 65535, type = "int32", unit = "W", word_order = "low_first"', "last"),
        ("reads", 'to = "demand", address = 0, type = "int16", unit = "%"', "the power that 100% stands for"),
        ("reads", f'{DEMAND}, table = "coil"', "table must be one of holding, input"),
        ("reads", f"{DEMAND}, scale = 0", "would make every value 0"),
        ("reads", f"{DEMAND}, scale = nan", "scale must be a finite number"),
        ("reads", f"{DEMAND}, bit = 1", "bit is only for"),
        ("reads", f"{DEMAND}, no_value = 0xFFFFFFFF", "no_value is 4294967295, but int16 holds"),
        ("reads", f"{DEMAND}, no_value = '0xFFFF'", "no_value must be a number without quotes"),
        ("reads", 'to = "units/A/running", address = 0, bit = 16', "bit must be a whole number from 0 to 15"),
        ("reads", 'to = "units/A/running", address = 0, bit = 1, on = 2', "on is 2, but one bit holds"),
        ("reads", 'to = "units/A/running", address = true', "address must be a whole number"),
        ("reads", 'to = "units/A\\n/running", address = 0', "all of them printable"),
        ("reads", 'to = "units//running", address = 0', "an id is 1 to 200 characters"),
        ("writes", f"{KW}, min = 0", "max is missing"),
        ("writes", f'{KW}, min = 0, max = "750 kW"', "max must be a plain number in the entry's unit"),
        ("writes", f"{KW}, min = 9, max = 1", "min 9 is above max 1"),
        ("writes", f"{KW}, min = 0.2, max = 0.8", "no whole number lies between"),
        ("writes", f"{KW}, min = 1, max = 9, on_lapse = 0", "on_lapse is 0, outside min and max"),
        ("writes", f'{POWER}, type = "uint16", unit = "kW", min = -1, max = 9', "need -1 to 9 in the register"),
        ("writes", f'{KW}, min = 0, max = 9, table = "input"', "must be one of holding, not"),
        ("writes", f'{KW}, min = 0, max = 1, table = "coil"', "table must be one of holding, not"),
        ("writes", 'from = "watchdog", address = 0, type = "int32", word_order = "low_first", function = 6', "be 16"),
        ("writes", 'from = "watchdog", address = 0, on_lapse = 0', "on_lapse is not for watchdog"),
        ("writes", 'from = "units/A/run", address = 0, bit = 2', "only a whole register is written"),
        ("writes", 'from = "units/A/run", address = 0, on = 0', "on and off are both 0"),
        ("writes", 'from = "units/A/run", address = 0, on = 70000', "on is 70000, but uint16 holds"),
        ("writes", 'from = "units/A/run", address = 0, on_lapse = 0', "on_lapse must be true or false"),
    ],
)
def test_a_mistake_in_an_entry_is_named_once(way, entry, text, tmp_path):
    (problem,) = problems(map_file(tmp_path, device(5020, **{way: [entry]})))
    assert text in problem


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "there are no devices; begin each with [[devices]]"),
        ("[devices]\nname = 'A'", "devices must be a list; begin each device with [[devices]]"),
        (device(5020), "device A: has no reads and no writes"),
        (
            device(5020, [DEMAND]) + device(5020, writes=['from = "watchdog", address = 0'], name="B"),
            "devices A and B have the same host, port and device_id; make them one",
        ),
        (
            device(5020, [DEMAND]) + device(5020, writes=['from = "watchdog", address = 0'], name="B", device_id=0),
            "device B: device_id is 0, so a gateway would send its writes to every device",
        ),
    ],
)
def test_a_mistake_among_the_devices_is_named(text, problem, tmp_path):
    assert problems(map_file(tmp_path, text)) == [problem]


def test_only_a_missing_password_comes_from_the_daemons_variables(tmp_path, monkeypatch):
    for name in ("MQTT__PASSWORD", "MQTT__URL", "SITE", "STATE_DIR", "NO_SUCH_SETTING"):
        monkeypatch.setenv(f"EDAEMON_{name}", "the daemon's")
    (tmp_path / "secret").write_text("the bridge's\n")
    for login, password in (
        ("", None),
        ('username = "bridge"', "the daemon's"),
        ('username = "bridge"\npassword_file = "secret"', "the bridge's"),
    ):
        loaded = load_map(map_file(tmp_path, device(5020, [DEMAND]), top=f"[mqtt]\n{login}"))
        assert (loaded.site, loaded.mqtt.url) == ("default", "mqtt://127.0.0.1:1883")
        assert broker_of(loaded.mqtt).credentials.password == password


def test_the_example_map_is_the_simulated_islands(cli):
    assert (
        cli("modbus", "island", "--print-map", program="edaemon-sim").out == (ROOT / "config/bridge.toml").read_text()
    )
    names = [each.name for each in load_map(ROOT / "config/bridge.toml").devices]
    assert names == ["load", "DG1", "DG2", "DG3", "DG4", "PV", "BAT"]


def test_the_manuals_example_is_a_sound_map(tmp_path):
    text = (ROOT / "docs/reference/bridge.md").read_text().split("```toml\n")[1].split("```")[0]
    assert [len(each.reads + each.writes) for each in load_map(map_file(tmp_path, text)).devices] == [6]


def test_without_pymodbus_the_command_names_the_extra(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    code, _, err = cli("bridge", "--check", "--config", map_file(tmp_path, device(5020, [DEMAND])))
    assert (code, "install edaemon with its modbus extra" in err) == (2, True)


def test_the_bridge_loads_no_solver():
    code = "import sys, edaemon.cli.main, edaemon.bridge.bridge; print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
