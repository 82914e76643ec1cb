"""What `schedule` passes on from a forecast, and the pair of files that `import --commitment` writes."""

import json

import pytest

import edaemon
from edaemon.model.schedule import Schedule
from tests.support.fleets import a_and_b
from tests.support.pglib import INSTANCE

SITE = a_and_b({"renewable": True}, grid={"import_mw": 10, "import_price": 30})
FORECAST = {
    "step_minutes": 30,
    "mw": [40, 80],
    "units": {"A": {"p_min": [1, 2], "p_max": [20, 60]}},
    "prices": {"import": [-5, 45]},
    "reserve_mw": [4, 8],
}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, body in {"site.json": SITE, "day.json": FORECAST, "uc.json": INSTANCE}.items():
        (tmp_path / name).write_text(json.dumps(body))


@pytest.fixture
def schedule(cli, monkeypatch):
    """Runs the command without the planner. Gives the run, and the arguments that the planner would have had."""

    def run(*words, fleet="site.json", reason=None):
        given = {}

        def record(_fleet, **arguments):
            given.update(arguments)
            return Schedule("ok", reason, 0.0, 0.0, 0.0, ())

        monkeypatch.setattr(edaemon, "schedule", record)
        return cli("schedule", fleet, *words, "--json"), given

    return run


def test_a_forecasts_series_reach_the_schedule(schedule):
    run, given = schedule("day.json")
    assert (run.code, given["demands_mw"], given["minutes"], given["gap"]) == (0, [40, 80], [30, 30], None)
    assert (given["limits"], given["prices"], given["reserve_mw"]) == (FORECAST["units"], FORECAST["prices"], [4, 8])


def test_a_tables_series_reach_the_schedule_and_are_reported(schedule, tmp_path):
    (tmp_path / "day.csv").write_text("hour,load_mw,A_kw,spot\n0,40,20000,25\n1,80,60000,35\n")
    run, given = schedule("day.csv", "--series", "import=spot")
    assert (given["limits"], given["prices"]) == ({"A": {"p_max": [20, 60]}}, {"import": [25, 35]})
    assert ("'A_kw' is what A can give, in kW" in run.err, "'spot' is the import price" in run.err) == (True, True)


@pytest.mark.parametrize(("header", "name"), [("solar", "A"), ("spot price", "import")])
def test_a_spare_column_that_may_be_a_series_is_pointed_out(schedule, tmp_path, header, name):
    (tmp_path / "day.csv").write_text(f"hour,load_mw,{header}\n0,40,20\n1,80,60\n")
    assert f"not used: '{header}'; if one is a series, name it like --series {name}=" in schedule("day.csv")[0].err


def test_a_limits_file_wins_for_the_same_unit_and_key(schedule, tmp_path):
    (tmp_path / "limits.json").write_text(json.dumps({"A": {"p_max": [5, 6]}, "B": {"p_min": [7, 8]}}))
    _, given = schedule("day.json", "--limits", "limits.json")
    assert given["limits"] == {"A": {"p_min": [1, 2], "p_max": [5, 6]}, "B": {"p_min": [7, 8]}}


@pytest.mark.parametrize(("text", "share"), [("0.015", 0.015), ("1.5%", 0.015), ("0", 0)])
def test_a_gap_is_a_share_or_a_percentage(schedule, text, share):
    assert schedule("day.json", "--gap", text)[1]["gap"] == share


@pytest.mark.parametrize("text", ["1", "-0.1", "nan", "tight"])
def test_any_other_gap_is_refused(schedule, text):
    run, given = schedule("day.json", "--gap", text)
    assert (run.code, given, "--gap must be a share" in run.err) == (2, {}, True)


def test_a_balanced_schedule_with_a_reason_is_printed_and_exits_1(schedule):
    run, _ = schedule("day.json", reason="period 2: too little reserve")
    assert (run.code, json.loads(run.out)["reason"]) == (1, "period 2: too little reserve")


def test_load_shows_a_forecast_and_says_what_its_csv_leaves_out(cli):
    code, out, err = cli("load", "day.json", "--csv")
    assert (code, out.split(), "only its total demand" in err) == (
        0,
        ["minutes,load_mw", "30.0,40.0", "30.0,80.0"],
        True,
    )


def test_a_replay_warns_of_the_series_that_it_leaves_out(cli, tmp_path):
    (tmp_path / "plain.json").write_text(json.dumps(a_and_b()))
    (tmp_path / "day.csv").write_text("hour,load_mw,reserve\n0,40,4\n1,80,8\n")
    code, out, err = cli("replay", "plain.json", "day.csv", "--direct", "--json", program="edaemon-sim")
    assert (code, json.loads(out)["total_cost"]) == (0, pytest.approx(10 * (40 + 80)))
    assert "the reserve in day.csv is left out" in err


@pytest.mark.parametrize("fleet", ["f.toml", "f.json"])
def test_an_imported_pair_is_a_fleet_and_its_load(cli, schedule, fleet):
    assert cli("import", "uc.json", "--commitment", "-o", fleet, "--forecast", "hours.json").code == 0
    run, given = schedule("hours.json", fleet=fleet)
    assert (run.code, given["demands_mw"], given["reserve_mw"]) == (0, [70, 90], [7, 9])
    assert given["limits"]["Wind"] == {"p_max": [12, 4]}


def test_without_forecast_the_import_says_what_it_left_out(cli):
    code, out, err = cli("import", "uc.json", "--commitment")
    assert (code, "commitment = {" in out, "--forecast FILE.json writes them" in err) == (0, True, True)


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        (["--forecast", "hours.json"], "--forecast needs --commitment"),
        (["--commitment", "--forecast", "./f.toml"], "cannot hold both"),
        (["--commitment", "--forecast", "day.json"], "day.json: already exists"),
        (["--commitment", "--forecast", "uc.json", "--force"], "uc.json: is the file being read"),
        (["--commitment", "--forecast", "nowhere/hours.json"], "cannot be written"),
    ],
)
def test_an_import_writes_both_files_or_neither(cli, tmp_path, words, problem):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, err = cli("import", "uc.json", "-o", "f.toml", *words)
    assert (code, problem in err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
