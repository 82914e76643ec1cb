"""The published schemas say what the readers take and what the daemon sends."""

import copy
import json
import tomllib
from pathlib import Path
from typing import get_args

import pytest
import yaml
from jsonschema import Draft7Validator

import edaemon
from edaemon.control.outputs import Source, State
from edaemon.files import bundled, commitment_reader, fleet_reader, site_reader, unit_reader
from edaemon.model.dispatch import Limit
from edaemon.service.mqtt.topics import Topics
from tests.support.driven_site import a_battery
from tests.support.fleets import EVERY_SITE_KEY, a_and_b, bundled_data
from tests.support.plant import Plant, daemon_process

ROOT = Path(__file__).parent.parent
FLEET = json.loads((ROOT / "schemas/fleet.schema.json").read_text())
API = yaml.safe_load((ROOT / "schemas/asyncapi.yaml").read_text())
SCHEMAS = API["components"]["schemas"]
EXAMPLE = tomllib.loads((ROOT / "config/fleet.toml").read_text())


def places(value, path=()):
    """The path to everything in a document, taking only the first two items of each list."""
    children = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [found for key, child in children for found in [(*path, key), *places(child, (*path, key))]]


def changed(document, path, value):
    holder = document = copy.deepcopy(document)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return document


def is_read(data):
    try:
        return bool(edaemon.parse_fleet(data))
    except edaemon.InputError:
        return False


def test_the_fleet_schema_has_the_readers_keys_and_passes_every_bundled_fleet():
    Draft7Validator.check_schema(FLEET)
    assert set(FLEET["properties"]) == set(fleet_reader._FLEET_KEYS)
    for name in ("unit", "cost", "segment", "emission"):
        polynomial = unit_reader._POLYNOMIAL if "patternProperties" in FLEET["definitions"][name] else ()
        assert {*FLEET["definitions"][name]["properties"], *polynomial} == {
            *getattr(unit_reader, f"_{name.upper()}_KEYS")
        }
    assert set(FLEET["definitions"]["commitment"]["properties"]) == set(commitment_reader.COMMITMENT_KEYS)
    for name in ("storage", "grid", "reserve"):
        assert set(FLEET["definitions"][name]["properties"]) == set(getattr(site_reader, f"{name.upper()}_KEYS"))
    for data in (EXAMPLE, EVERY_SITE_KEY, *map(bundled_data, bundled.names(".toml"))):
        Draft7Validator(FLEET).validate(data)


@pytest.mark.parametrize(
    "data", [EXAMPLE, EVERY_SITE_KEY, bundled_data("two-area-4"), bundled_data("emission-6")], ids=lambda d: d["name"]
)
def test_the_fleet_schema_passes_whatever_is_read_and_refuses_wrong_types_and_keys(data):
    validator = Draft7Validator(FLEET)
    for path in places(data):
        for value in (None, 0, -1, "x", "2 MW/s", "1 kW", "1 kWh", "1 min", "1%", True, []):
            assert validator.is_valid(variant := changed(data, path, value)) or not is_read(variant), (path, value)
        assert not validator.is_valid(changed(data, path, {"unheard_of": []})), path


def payload_schema(channel):
    return API["channels"][channel]["messages"][channel]["payload"] | {"components": API["components"]}


def address(channel):
    return API["channels"][channel]["address"].format(site="default", unit="GT1", instance="a")


def channels(action):
    return {
        each["channel"]["$ref"].rpartition("/")[2]: each
        for each in API["operations"].values()
        if each["action"] == action
    }


def test_the_api_document_has_every_topic_and_every_value_of_each_choice():
    topics = Topics("default")
    named = (*vars(topics).items(), *vars(Topics("default", advises=True)).items())
    known = {topic for name, topic in named if isinstance(topic, str) and name != "_root"}
    known |= {
        topics.instance("a"),
        *(topics.unit("GT1", leaf) for leaf in ("mw", "potential_mw", "soc", "state", "setpoint")),
    }
    assert set(map(address, channels("send") | channels("receive"))) == known
    unit = SCHEMAS["dispatch"]["properties"]["units"]["additionalProperties"]
    assert unit["properties"]["limit"]["enum"] == [*get_args(Limit), None]
    assert SCHEMAS["status"]["properties"]["state"]["enum"] == list(get_args(State))
    assert SCHEMAS["setpoints"]["allOf"][2]["properties"]["source"]["enum"] == list(get_args(Source))


@pytest.mark.parametrize("mode", ["control", "shadow"])
def test_a_daemon_takes_the_documents_examples_and_sends_what_it_describes(mode, broker, fleet_file, tmp_path):
    data = a_and_b(
        {"id": "GT1", "renewable": True, "area": "north", "cost": {"c1": 1, "fuel": "gas"}}, {"area": "south"}
    )
    data |= {"areas": [{"id": name, "demand_share": 0.5} for name in ("north", "south")], "fuel_prices": {"gas": 7}}
    data |= {"ties": [{"from": "north", "to": "south", "limit": 9}]}
    data |= {"storage": [a_battery(area="north")], "grid": {"import_mw": 5, "import_price": 9, "area": "south"}}
    data["units"][1]["commitment"] = {}
    sent = {name: each for name, each in channels("send").items() if name not in ("instance", "handover")}
    sent = {name: each for name, each in sent.items() if name.startswith("advice") == (mode == "shadow")}
    errors, settings = next(name for name in sent if name.endswith("rrors")), {"mode": mode, "schedule__learn": False}
    with (
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet_file(data), schedule__horizon_h=8784, **settings) as daemon,
    ):
        for channel in channels("receive"):
            for example in API["channels"][channel]["messages"][channel]["examples"]:
                Draft7Validator(payload_schema(channel)).validate(example["payload"])
                plant.send("units/BAT/soc" if channel == "charge" else f"/{address(channel)}", example["payload"])
        plant.send(
            "forecast", {"start": json.loads(daemon.get("/api/state")[1])["time"], "step_minutes": 60, "mw": [9]}
        )
        plant.send("demand", b"?")
        bodies = {channel: plant.until(address(channel), bool) for channel in sent}
        assert (bodies[errors]["reason"].startswith("the payload '?'"), plant.drain(address(errors))) == (True, [])
        with Plant(broker) as late:
            for channel, operation in sent.items():
                assert not operation["bindings"]["mqtt"]["retain"] or late.next(address(channel))
    for channel, body in bodies.items():
        validator = Draft7Validator(payload_schema(channel))
        validator.validate(body)
        for path in places(body):  # every key that is sent is described
            assert not validator.is_valid(changed(body, path, [[]])), (channel, path)
