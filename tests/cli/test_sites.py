import json

import pytest

from tests.support.site_results import BATTERY, site


def test_a_schedule_shows_who_runs_the_charge_the_reserve_and_the_fuel(cli, fleet_file, tmp_path):
    pv = {"id": "PV", "p_min": 0, "p_max": 60, "renewable": True}
    data = site({"cost": {"fuel": "oil", "c1": 10}}, rules={"stop_cost": 3}, storage=[BATTERY], reserve={"mw": 5})
    data = data | {"units": [*data["units"], pv], "currency": "EUR", "fuel_units": {"oil": "L"}}
    (tmp_path / "day.csv").write_text("load_mw,PV_mw\n50,0\n10,60\n")
    run = cli("schedule", fleet_file(data), tmp_path / "day.csv", "--period-minutes", 60)
    assert run.out.splitlines() == [
        "period  demand MW     A    B    PV    BAT  charge  reserve MW  needed  cost, EUR per hour  start cost",
        "     1       50.0  30.0  0.0   0.0   20.0     30%       180.0     5.0              300.00",
        "     2       10.0     -  0.0  30.0  -20.0     50%       150.0     5.0                0.00        3.00",
        "",
        "status       ok",
        "periods      2, of 60 minutes",
        "total cost   303.00 EUR",
        "lower bound  303.00 (proven optimal)",
        "starts       0",
        "curtailed    30.0 MWh",
        "fuel         oil: 300.0 L",
    ]


@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_the_bundled_island_passes_the_checker(cli, tmp_path, form):
    run = cli("schedule", "island", form)
    (tmp_path / "plan").write_text(run.out)
    assert (run.code, cli("check", "island", tmp_path / "plan", "--load", "island").code) == (0, 0)
    assert all(key in run.out for key in ("running", "soc", "reserve_needed_mw", "curtailed_mw", "start_cost"))


def test_too_little_reserve_is_a_reason_and_exit_1(cli, fleet_file):
    fleet = fleet_file(site(reserve={"mw": 30}))
    run = cli("dispatch", fleet, 190, "--json")
    assert (run.code, json.loads(run.out)["status"]) == (1, "ok")
    assert "the demand is met, but: the reserve is 10 MW, and 30 MW is needed" in cli("dispatch", fleet, 190).out


@pytest.mark.parametrize(
    "words",
    [
        "edaemon table island",
        "edaemon tradeoff island 1",
        "edaemon compare island 1",
        "edaemon dispatch island 1 --method lambda-p",
        "edaemon schedule island --method epso",
    ],
)
def test_what_cannot_plan_a_site_refuses_its_keys_by_name(cli, words):
    program, *rest = words.split()
    run = cli(*rest, program=program)
    assert run.code == 2
    assert "cannot use commitment, storage, reserve, which fleet island has" in run.err


def day(sun, **keys):
    return json.dumps({"step_minutes": 60, "mw": [0.5, 0.6], "units": {"PV": {"p_max": sun}}, **keys})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("load_kw,PV\n500,0\n600,90\n", None),
        (day([0, 0], prices={"diesel": [None, 2]}), None),
        ("load_kw\n500\n600\n", "nothing says what PV can give, so the plan counts on its p_max at all hours"),
        (day([None, 1]), "nothing says what PV can give in 1 of the periods"),
        (day([0, 566]), "PV peaks at 566 MW (566,000 kW), but its p_max is 2,000 kW; check the unit"),
        ("load_kw,PV (W)\n500,0\n600,566\n", "PV peaks at 0.000566 MW"),
        ("load_kw,PV,diesel\n500,0,145\n600,90,145\n", "the diesel price is about 145, where the fleet file has 1.2"),
    ],
)
def test_a_series_that_is_likely_a_mistake_gets_a_warning(cli, tmp_path, text, warning):
    (tmp_path / "load").write_text(text)
    run = cli("schedule", "island", tmp_path / "load")
    warnings = [line for line in run.err.splitlines() if line.startswith("warning: ")]
    assert (run.code, [warning in line for line in warnings]) == (0, [True] * bool(warning))


def test_each_column_of_numbers_that_a_site_does_not_use_is_named(cli, tmp_path):
    (tmp_path / "load.csv").write_text("load_kw,PV,reserv_kw,DG1 available (kW)\n500,0,400,0\n600,90,400,0\n")
    assert "not used: 'reserv_kw', 'DG1 available (kW)'" in cli("schedule", "island", tmp_path / "load.csv").err


def test_a_battery_takes_no_limits_by_period(cli, tmp_path):
    (tmp_path / "day.json").write_text(day([0, 0]).replace("PV", "BAT"))
    assert "BAT is a battery or the grid, and only a unit has" in cli("schedule", "island", tmp_path / "day.json").err
