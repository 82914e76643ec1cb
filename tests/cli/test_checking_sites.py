"""`edaemon check --load`, which gives the checker the series that a plan was made with."""

import json

import pytest

from tests.support.site_results import GRID, period, plan, site

TABLE = "time,load_mw,B_mw,tariff,reserve_mw\n2026-01-15T09:00Z,65,5,7,0\n2026-01-15T10:00Z,65,4,7,60\n"
FORECAST = {
    **{"step_minutes": 60, "mw": [65, 65], "reserve_mw": [0, 60]},
    **{"units": {"B": {"p_max": [5, 4]}}, "prices": {"import": [7, 7]}},
}


@pytest.fixture
def check(cli, fleet_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hour = period(50, 5, {"grid": 10}, extra_cost=70)
    for name, text in {
        "plan.json": json.dumps(plan(hour, hour)),
        "day.csv": TABLE,
        "day.json": json.dumps(FORECAST),
    }.items():
        (tmp_path / name).write_text(text)
    return lambda *flags: cli("check", fleet_file(site(None, {"renewable": True}, grid=GRID)), "plan.json", *flags)


@pytest.mark.parametrize("flags", [("day.json",), ("day.csv", "--series", "import=tariff")])
def test_the_load_gives_limits_prices_and_reserve(check, flags):
    code, out, err = check("--load", *flags)
    assert code == 1, err
    assert out.splitlines() == [
        "period 2: has 50 MW of reserve but needs 60 MW, and no reason is given",
        "period 2: B: 5 MW is outside its limits for the period, 0 to 4 MW",
        "2 faults",
    ]


def test_without_a_load_the_fleets_own_prices_apply(check):
    assert check().out.startswith("period 1: cost_per_hour is 1050, but is stated as 820\n")
    assert "give the same LOAD with --load" in check().err


@pytest.mark.parametrize(
    ("flags", "problem"),
    [(("--unit", "kW"), "give one with --load"), (("--load", "three.json"), "one value for each of the 2 periods")],
)
def test_a_load_that_does_not_belong_is_refused(check, tmp_path, flags, problem):
    (tmp_path / "three.json").write_text(json.dumps({"step_minutes": 60, "mw": [1] * 3, "reserve_mw": [0] * 3}))
    code, _, err = check(*flags)
    assert (code, problem in err) == (2, True), err
