"""Lists every name that a program can rely on, by using the product.

`python -m tests.promises.names` adds today's names to released-names.txt. Run it for a release.
"""

import inspect
import json
import re
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import edaemon
from edaemon.cli.main import COMMANDS, app_with
from edaemon.service.mqtt.topics import Topics
from edaemon.service.settings import InputMapping, OutputMapping, Settings
from edaemon_sim.cli import app as simulator_app
from edaemon_sim.scenarios import KINDS
from tests.support.brokers import any_broker, wait_for
from tests.support.plant import Plant, daemon_process

FLEET = Path(__file__).parent / "fleet-1.toml"
RELEASED = Path(__file__).parent / "released-names.txt"
UNITS_CSV = Path(__file__).parents[2] / "config/units.csv"
_PROGRAMS = {"edaemon": app_with(COMMANDS), "edaemon-sim": simulator_app}
# Objects whose keys are the user's own ids.
_BY_ID = ("units", "areas", "fuels", "fuel_prices")


def parameters(label, function):
    """With each one's place and default, since callers rely on those too."""
    found = [each for each in inspect.signature(function).parameters.values() if not each.name.startswith("_")]
    yield f"{label} requires ({', '.join(each.name for each in found if each.default is each.empty)})"
    for place, each in enumerate(found):
        default = "" if each.default is each.empty else f" = {re.sub(r'[(].*', '()', repr(each.default))}"
        yield f"{label} takes {each.name}{default}{'' if each.kind == each.KEYWORD_ONLY else f' at {place}'}"


def attributes(label, value):
    """Of a result, and of the results inside it."""
    if isinstance(value, Mapping | list | tuple) and not hasattr(value, "_fields"):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from attributes(f"{label}[]", item)
    elif type(value).__module__.startswith("edaemon"):
        for name in (name for name in dir(value) if not name.startswith("_")):
            yield f"{label}.{name}"
            if inspect.ismethod(inner := getattr(value, name)):
                yield from parameters(f"{label}.{name}", inner)
            else:
                yield from attributes(f"{label}.{name}", inner)


def keys(label, body, by_id=False):
    if isinstance(body, list):
        for item in body:
            yield from keys(f"{label}[]", item)
    elif isinstance(body, dict):
        for key, value in body.items():
            path = f"{label}.{'*' if by_id else key}"
            yield path
            yield from keys(path, value, key in _BY_ID)


def python_names():
    for name in edaemon.__all__:
        yield f"python {name}"
        if inspect.isfunction(value := getattr(edaemon, name)) or value is edaemon.LoadOptions:
            yield from parameters(f"python {name}", value)
    fleet, small = edaemon.load_fleet(FLEET), edaemon.load_fleet("multifuel-3")
    table = edaemon.merged_table(small)
    results = {
        "Fleet": fleet,
        "Dispatch": edaemon.dispatch(fleet, 90),
        "Schedule": edaemon.schedule(edaemon.load_fleet("ramp-10"), [5560]),
        "Table": table,
        "Table.batch()": table.batch([500]),
        "tradeoff()": edaemon.tradeoff(edaemon.load_fleet("emission-6"), 700, points=2),
        "inspect_load()": edaemon.inspect_load("ramp-10"),
        "import_fleet()": edaemon.import_fleet(UNITS_CSV),
        "InputError": edaemon.InputError("?"),
    }
    for label, result in results.items():
        yield from attributes(f"python {label}", result)


def command_names():
    for program, commands in _PROGRAMS.items():
        group = typer.main.get_command(commands)
        for name, command in {"": group, **group.commands}.items():
            label = f"command {program} {name}".strip()
            yield f"{label} requires ({', '.join(each.name for each in command.params if each.required)})"
            yield from (f"{label} takes {option}" for each in command.params for option in each.opts)
    yield from (f"scenario {kind} {detail}" for kind, details in KINDS.items() for detail in ("from", "to", *details))


def printed_names():
    """The keys of each command's JSON, and the columns of its CSV."""
    lines = [
        ("edaemon", "dispatch", FLEET, 90),
        ("edaemon", "schedule", "ramp-10"),
        ("edaemon", "table", "multifuel-3"),
        ("edaemon", "tradeoff", "emission-6", 700, "--points", 2),
        ("edaemon", "load", "ramp-10"),
        ("edaemon-sim", "replay", "ramp-10", "--direct"),
    ]
    for program, command, *words in lines:
        yield from _printed(program, command, words)


def _printed(program, command, words):
    line = [command, *map(str, words)]
    as_json, as_csv = (CliRunner().invoke(_PROGRAMS[program], [*line, flag]).stdout for flag in ("--json", "--csv"))
    yield from keys(f"json {command}", json.loads(as_json))
    yield from (f"csv {command} {column.partition(':')[0]}" for column in as_csv.splitlines()[0].split(","))


def setting_names(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from setting_names(type(field.default), f"{name}.")
        else:
            value = " is required" if field.is_required() else f" = {field.default!r}"
            yield f"setting {prefix}{field.alias or name}{value}"
    if model is Settings:
        yield from setting_names(InputMapping, "inputs[].")
        yield from setting_names(OutputMapping, "outputs[].")


def daemon_names(broker, folder):
    """Each input is named only if the daemon takes it, and each output only if the daemon sends it."""
    now = time.time()
    limits = {"Dual": {"p_min": [6], "p_max": [50]}}
    inputs = {
        "units/GT%2F1/mw": {"mw": 50, "ts": now},
        "units/Dual/state": {"available": True, "p_min": 6, "p_max": 55, "fixed_mw": 20, "ts": now},
        "prices": {"gas": 2.5, "ts": now},
        "forecast": {"start": now, "step_minutes": 60, "mw": [300], "ts": now, "units": limits},
        "demand": {"areas": {"north": 50, "south": 20}, "ts": now, "id": "a"},
    }
    with Plant(broker) as plant, daemon_process(broker, folder, FLEET) as daemon:
        for topic, body in inputs.items():
            plant.send(topic, body)
        plant.send("demand", b"?")
        for topic in ("setpoints", "units/Dual/setpoint", "schedule", "status", "errors"):
            yield from keys(f"topic {topic}", plant.until(topic, bool))
        wait_for(lambda: daemon.metric("plan_age_seconds"), "the plan")
        state = json.loads(daemon.get("/api/state")[1])
        assert state["rejected_total"] == 1, state["rejected"]
        for topic, body in inputs.items():
            yield from keys(f"topic {topic}", body)
        yield from keys("route /api/state", state)
        yield from (f"route {path}" for path in ("/", "/healthz", "/readyz") if daemon.get(path)[0] == 200)
        for line in daemon.get("/metrics")[1].splitlines():
            if line.startswith("edaemon_"):
                yield "metric " + re.sub(r'\b(unit|le)="[^"]*"', r"\1", line.rpartition(" ")[0])
    yield f"topic {Topics('SITE').instance('ID')}"
    yield from _printed("edaemon", "history", ["--state-dir", folder])


def all_names(broker, folder):
    return {*python_names(), *command_names(), *printed_names(), *setting_names(), *daemon_names(broker, folder)}


if __name__ == "__main__":
    with any_broker() as address, tempfile.TemporaryDirectory() as state_dir:
        names = all_names(address, state_dir) | {*RELEASED.read_text().splitlines()}
    RELEASED.write_text("".join(f"{name}\n" for name in sorted(names)))
