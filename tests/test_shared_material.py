"""Checks against reference material kept beside the checkout. They are skipped where it is absent."""

import json
import runpy
from pathlib import Path

import pytest

from edaemon import load_fleet
from edaemon.files import bundled

SHARED = Path(__file__).parent.parent.parent / "shared"
GENERATED = bundled.path("island", ".csv")
pytestmark = pytest.mark.skipif(not (SHARED / "referee.py").exists(), reason="the reference material is not here")


def faults(name, output):
    referee = runpy.run_path(str(SHARED / "referee.py"))
    return referee["check"](referee["read_fleet"](SHARED / "cases" / f"{name}.toml"), json.loads(output))[1]


def test_the_bundled_cases_are_the_reference_ones():
    for suffix in (".toml", ".csv"):
        for path in {bundled.path(name, suffix) for name in bundled.names(suffix)} - {GENERATED}:
            assert path.read_bytes() == (SHARED / "cases" / path.name).read_bytes()


def test_the_referee_accepts_every_expected_dispatch(cli):
    for case in json.loads((SHARED / "cases" / "expected.json").read_text()):
        out = cli("dispatch", case["fleet"], case["demand_mw"], "--goal", case.get("goal", "cost"), "--json").out
        assert faults(case["fleet"], out) == []
        assert json.loads(out)["cost_per_hour"] == pytest.approx(case["cost_per_hour"], abs=0.01)


def test_the_referee_accepts_a_replay(cli):
    load = SHARED / "cases" / "ramp-valve-10.csv"
    run = cli("replay", "multifuel-10", load, "--peak", 3300, "--json", program="edaemon-sim")
    assert (run.code, faults("multifuel-10", run.out)) == (0, [])


@pytest.mark.parametrize("name", [name for name in bundled.names(".csv") if not load_fleet(name).site_features])
def test_the_referee_accepts_each_schedule(cli, name):
    assert faults(name, cli("schedule", name, "--time-limit", 0.5, "--json").out) == []
