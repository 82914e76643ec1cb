"""The entries of `outputs`."""

import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edaemon.service.outputs import DeviceTopics
from edaemon.service.settings import OutputMapping
from tests.support.control import send
from tests.support.driven_site import PV, a_battery, three_sets
from tests.support.fleets import a_and_b
from tests.support.plant import WAIT_S, Plant, daemon_process


def mapping(source="units/A/mw", **keys):
    return OutputMapping.model_validate({"from": source, "topic": "plc"} | keys)


@pytest.mark.parametrize(
    ("keys", "setpoint", "payload"),
    [
        ({}, 0.00005, "0.00005"),
        ({"unit": "kW"}, 0.1 + 0.2, "300"),
        ({"unit": "W", "decimals": 0, "scale": -1}, 1234.5678901, "-1234567890"),
        ({"unit": "%", "decimals": 1, "payload": '{"limit": {value}}'}, 0.5, '{"limit": 25.0}'),
        ({"decimals": 2, "payload": "P={value};"}, -1e-9, "P=0.00;"),
        ({"source": "units/A/run"}, False, "false"),
        ({"source": "units/A/run", "on": 1, "off": 0, "payload": "[{value}]"}, True, "[1]"),
        ({"source": "units/A/run", "on": "ON", "off": "OFF"}, True, "ON"),
        (
            {"source": "units/A/run", "on": "ON", "payload": '{"a": {value}, "b": "x{value}"}'},
            True,
            '{"a": "ON", "b": "xON"}',
        ),
    ],
)
def test_a_value_goes_out_in_the_devices_own_form(keys, setpoint, payload):
    entry = mapping(**keys)
    assert entry.payload_of(entry.value_of(setpoint, 2.0)).decode() == payload


@given(st.text(min_size=1) | st.sampled_from(['", "run": true, "x": "', "{value}", "\\", "1}"]))
def test_no_text_breaks_out_of_a_json_payload(text):
    entry = mapping("units/A/run", on=text, payload='{"bare": {value}, "quoted": "<\\"{value}>", "run": false}')
    assert json.loads(entry.payload_of(entry.on)) == {"bare": text, "quoted": f'<"{text}>', "run": False}


def test_one_error_lists_every_mistake_in_the_keys_and_against_the_fleet(cli, fleet_file, tmp_path):
    entries = [
        '{ from = "units/DG9/mw", topic = "a/#", unit = "kVA", scale = 0, payload = "5", decimal = 1 }',
        '{ from = "units/A/ceiling_mw", topic = "edaemon/default/demand", on = "ON", repeat_s = 0 }',
        '{ from = "units/PV/run", topic = "meter", unit = "kW", off = true, payload = \'{"a": {value}\' }',
        '{ from = "demand", topic = "b", on_lapse = [] }',
        '{ from = "units/A/mw", topic = "b" }',
        "{ }",
        '{ from = "units/A/run", topic = "b", on = "START1", off = "STOP1" }',
        '{ from = "units/B/run", topic = "b", on = "START2", off = "STOP2" }',
        '{ from = "units/B/mw", topic = "c", on_lapse = false }',
    ]
    (config := tmp_path / "site.toml").write_text(
        f'outputs = [{", ".join(entries)}]\ninputs = [{{ to = "units/A/soc", topic = "meter" }}]'
    )
    data = three_sets()
    run = cli("run", "--config", config, "--fleet", fleet_file(data | {"units": [*data["units"], PV]}))
    mistakes = [
        *("1: topic must be one topic", "1: unit is 'kVA'", "1: scale is 0", "1: payload must have {value}"),
        *("1: decimal is not a setting; did you mean", "names the unit 'DG9'", "2: on is only for", "2: repeat_s is 0"),
        *("not renewable", "one of edaemon's own topics", "3: unit is only for a power", "3: payload looks like JSON"),
        *("with no commitment", "on and off are both", "also read under inputs", "4: from must be", "4: on_lapse must"),
        *("5 has the topic and the payload of entry 4", "6: from is missing", "6: topic is missing", "not a battery"),
    ]
    mistakes.append("9: on_lapse must be a power")
    assert [each for each in mistakes if each not in run.err] == []
    assert (run.code, run.err.splitlines()[-1]) == (2, f"{len(mistakes)} problems")


class Heard:
    def __init__(self):
        self.payloads, self.refusals, self.is_refusing, self.may_retry = [], {}, False, False

    def take_retries(self, _topics):
        return self.may_retry

    async def publish(self, topic, payload):
        self.refusals = {topic: "no"} if self.is_refusing else {}
        self.payloads.append(payload.decode())
        return not self.is_refusing


@pytest.fixture
def device(parts, monkeypatch):
    """`at(second, demand)` gives what a device on A's output has heard since the last call."""
    began, heard, made = time.time(), Heard(), parts(a_and_b(), stale_after_s=100)

    def build(**keys):
        topics = DeviceTopics([mapping(**keys)], made.health, heard)

        async def at(second, demand=None):
            monkeypatch.setattr(type(made.health.current), "time", lambda _: began + second)
            if demand is not None:
                topics.take(send(made.controller, demand, began + second))
            await topics.publish()
            payloads, heard.payloads = heard.payloads, []
            return payloads

        return at, heard

    return build


async def test_only_a_change_beyond_the_deadband_or_a_repeat_is_sent(device):
    at, _ = device(deadband=2, repeat_s=30)
    steps = [(0, None), (1, 50), (2, 51), (3, 52), (4, 52.5), (33, 53), (35, None), (36, None)]
    assert [await at(*step) for step in steps] == [[], ["50"], [], [], ["52.5"], [], ["53"], []]


@pytest.mark.parametrize(("keys", "at_lapse"), [({"on_lapse": 0}, ["0"]), ({}, [])])
async def test_a_lapse_ends_the_repeats_and_the_same_value_is_sent_again_after_it(keys, at_lapse, device):
    at, _ = device(repeat_s=500, **keys)
    steps = [(0, 50), (99, None), (101, None), (102, None), (103, 50), (700, None), (1300, None)]
    assert [await at(*step) for step in steps] == [["50"], [], at_lapse, [], ["50"], at_lapse, []]


async def test_a_refused_value_is_sent_again_only_when_a_retry_is_due(device):
    at, heard = device()
    heard.is_refusing = True
    assert [await at(0, 50), await at(1)] == [["50"], []]
    heard.is_refusing, heard.may_retry = False, True
    assert [await at(2), await at(3)] == [["50"], []]


def test_a_daemon_sends_them_unretained_and_the_fallbacks_on_a_clean_stop(broker, fleet_file, tmp_path):
    data = three_sets() | {"storage": [a_battery(id="B/#+", discharge_mw=0.1)]}
    (config := tmp_path / "site.toml").write_text("""outputs = [
        { from = "units/A/run", topic = "plc/a/run", on = "ON", off = "OFF", on_lapse = true },
        { from = "units/B/run", topic = "plc/b/run" },
        { from = "units/B/#+/mw", topic = "plc/bat", unit = "kW", payload = '{"kw": {value}}', on_lapse = 0 },
    ]""")
    settings = {"dispatch__assume_positions": True, "schedule__learn": False}
    with Plant(broker, watch="/plc/#") as plant:
        with daemon_process(broker, tmp_path, fleet_file(data), config=config, **settings):
            plant.send("demand", 0.7)
            assert (plant.next("plc/bat"), plant.next("plc/b/run")) == ({"kw": 100}, False)
        assert plant.next("plc/bat") == {"kw": 0}
        assert [plant.inbox("plc/a/run").get(timeout=WAIT_S).payload for _ in range(2)] == [b"ON", b"ON"]
        assert plant.drain("plc/b/run") == []
    with Plant(broker, watch="/plc/#") as late:
        late.send("/plc/end", 1)
        assert (late.next("plc/end"), late.topics) == (1, {"plc/end"})
