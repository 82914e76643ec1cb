"""Operators' load files and other tools' fleets, kept beside the checkout. Skipped where they are absent."""

import csv
import json
import re

import highspy
import pytest

import edaemon
from tests.support.referees import SHARED

REAL = SHARED / "real"
pytestmark = pytest.mark.skipif(not REAL.exists(), reason="the real files are not here")


def expected(folder):
    path = REAL / folder / "expected.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


LOADS, FLEETS = expected("load"), expected("fleets")


def energy_mwh(points):
    return sum(point["mw"] * point["minutes"] for point in points) / 60


@pytest.mark.parametrize("name", [name for name, right in LOADS.items() if right["flags"]])
def test_a_load_file_gives_its_reading_with_its_flags(cli, name):
    right = LOADS[name]
    reading = json.loads(cli("load", REAL / "load" / name, *right["flags"], "--json").out)
    mws = [point["mw"] for point in reading["points"]]
    assert (len(mws), reading["points"][0]["start"]) == (right["points"], right["first_interval_start_utc"])
    assert (min(mws), max(mws)) == pytest.approx((right["min_mw"], right["max_mw"]), abs=1e-3)
    assert energy_mwh(reading["points"]) == pytest.approx(right["energy_mwh"], abs=0.01)
    assert reading["gaps"] == []


@pytest.mark.parametrize("name", LOADS)
def test_with_no_flags_it_gives_the_same_energy_or_names_a_flag(cli, name):
    code, out, err = cli("load", REAL / "load" / name, "--json")
    if code == 0:
        assert energy_mwh(json.loads(out)["points"]) == pytest.approx(LOADS[name]["energy_mwh"], abs=0.01)
    else:
        assert code == 2
        assert set(re.findall(r"--[a-z-]+", err)) & set(LOADS[name]["flags"] or ["--column"])


@pytest.mark.parametrize("name", FLEETS)
def test_a_matpower_case_dispatches_to_its_known_cost(cli, name, tmp_path):
    right = FLEETS[name]
    code, _, err = cli("import", REAL / "fleets" / name, "-o", tmp_path / "fleet.toml")
    assert (code, "warning" in err) == (0, False)
    result = json.loads(cli("dispatch", tmp_path / "fleet.toml", right["demand_mw"], "--json").out)
    assert sum(unit["limit"] != "unavailable" for unit in result["units"].values()) == right["units"]
    assert (result["status"], result["cost_per_hour"]) == ("ok", pytest.approx(right["cost_per_hour"], abs=0.02))


@pytest.mark.parametrize(
    ("name", "code", "said"),
    [
        ("case30pwl.m", 0, ["extended the cost points"]),
        ("case33bw.m", 0, ["were not applied", "would change the bus table"]),
        ("case59.m", 2, ["no gencost", "infinite"]),
    ],
)
def test_a_matpower_case_is_warned_about_or_refused(cli, name, code, said):
    run = cli("import", REAL / "fleets" / name)
    assert (run.code, [text for text in said if text not in run.err]) == (code, [])


def highs_cost(instance, demand_mw):
    """From the instance itself: each running unit mixes the points of its convex cost, within an hour's ramp."""
    model, outputs = highspy.Highs(), []
    model.silent()
    for unit in instance["thermal_generators"].values():
        if unit["unit_on_t0"]:
            points = [(model.addVariable(0, 1, obj=each["cost"]), each["mw"]) for each in unit["piecewise_production"]]
            model.addConstr(model.qsum([weight for weight, _ in points]) == 1)
            outputs.append(model.qsum([weight * mw for weight, mw in points]))
            now = unit["power_output_t0"]
            model.addConstr(now - unit["ramp_down_limit"] <= outputs[-1] <= now + unit["ramp_up_limit"])
    model.addConstr(model.qsum(outputs) == demand_mw)
    model.run()
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


@pytest.mark.parametrize(
    ("name", "demands_mw"),
    [("rts_gmlc_2020-07-06.json", (2600, 3500)), ("ca_2015-06-01_reserves_3.json", (23_000, 30_000))],
)
def test_a_pglib_fleet_dispatches_as_highs_does(cli, name, demands_mw, tmp_path):
    assert cli("import", REAL / "fleets" / name, "-o", tmp_path / "fleet.toml").code == 0
    results = json.loads(cli("dispatch", tmp_path / "fleet.toml", *demands_mw, "--json").out)
    instance = json.loads((REAL / "fleets" / name).read_text())
    costs = [highs_cost(instance, demand_mw) for demand_mw in demands_mw]
    assert [result["cost_per_hour"] for result in results] == pytest.approx(costs, rel=1e-7)


@pytest.mark.parametrize("name", ["rts_gmlc_2020-07-06.json", "ca_2015-06-01_reserves_3.json"])
def test_a_whole_pglib_instance_reads_back_with_its_units_and_periods(cli, name, tmp_path):
    fleet_path, load_path = tmp_path / "fleet.toml", tmp_path / "forecast.json"
    run = cli("import", REAL / "fleets" / name, "--commitment", "-o", fleet_path, "--forecast", load_path)
    assert (run.code, "warning" in run.err) == (0, False)
    instance, fleet = json.loads((REAL / "fleets" / name).read_text()), edaemon.load_fleet(fleet_path)
    forecast = edaemon.read_forecast(load_path, fleet)
    assert (forecast["demands_mw"], forecast["reserve_mw"]) == (instance["demand"], instance["reserves"])
    assert {unit.id: unit.commitment.running for unit in fleet.units if unit.commitment} == {
        key: unit["unit_on_t0"] for key, unit in instance["thermal_generators"].items() if not unit["must_run"]
    }
    assert {key: limits["p_max"] for key, limits in forecast["limits"].items()} == {
        key: unit["power_output_maximum"] for key, unit in instance["renewable_generators"].items()
    }


def test_a_year_of_an_islands_load_and_sun_reads_with_no_flags():
    path = REAL / "sites" / "ouessant-2016.csv"
    forecast = edaemon.read_forecast(path, edaemon.load_fleet("island"))
    rows = list(csv.DictReader(path.read_text().splitlines()))
    assert forecast["demands_mw"] == pytest.approx([float(row["load_kw"]) / 1000 for row in rows])
    assert forecast["limits"] == {"PV": {"p_max": pytest.approx([float(row["PV_kw"]) / 1000 for row in rows])}}


def test_three_days_across_a_clock_change_replay_through_the_daemon(cli, tmp_path):
    name = "entsoe_ch_2023_autumn_dst.csv"
    (tmp_path / "load.csv").write_text(cli("load", REAL / "load" / name, *LOADS[name]["flags"], "--csv").out)
    run = cli("replay", "multifuel-3", tmp_path / "load.csv", "--peak", 1000, "--json", program="edaemon-sim")
    result = json.loads(run.out)
    assert (run.code, len(result["periods"]), result["periods"][-1]["start"]) == (0, 73, "2023-10-30T22:00:00Z")
    assert max(period["demand_mw"] for period in result["periods"]) == 1000
