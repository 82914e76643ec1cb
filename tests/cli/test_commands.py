import contextlib
import json
import signal
import subprocess
import sys

import pytest

from tests.support.fleets import a_and_b


@pytest.fixture
def write(tmp_path):
    def write(name, data):
        (tmp_path / name).write_text(json.dumps(data))
        return tmp_path / name

    return write


def test_one_demand_is_an_object_and_several_are_a_list(cli):
    one, several = (
        cli("dispatch", "multifuel-10", 2700, "--json"),
        cli("dispatch", "multifuel-10", 2400, 2700, "--json"),
    )
    assert (one.code, several.code) == (0, 0)
    assert json.loads(several.out)[1] == json.loads(one.out)
    assert list(json.loads(one.out)) == [
        *("status", "reason", "minutes", "demand_mw", "imbalance_mw", "loss_mw", "cost_per_hour", "emission_per_hour"),
        *("marginal_price", "objective", "lower_bound", "units", "areas", "flows"),
    ]


def test_the_table_for_people_shows_areas_flows_and_the_proof(cli):
    out = cli("dispatch", "two-area-4", "A1=560,A2=240").out
    for text in ("A1    A2  -90.000", "7,812.2016 (proven optimal)"):
        assert text in out


def test_an_unbalanced_result_is_printed_with_exit_1(cli):
    code, out, _ = cli("dispatch", "multifuel-3", -5)
    assert code == 1
    assert "surplus: 485 MW too much" in out


def test_users_text_is_not_markup(cli, write):
    assert "[bold]A[/x] :smile:" in cli("dispatch", write("f.json", a_and_b({"id": "[bold]A[/x] :smile:"})), 5).out


def test_an_emission_price_implies_the_combined_goal(cli):
    result = json.loads(cli("dispatch", "emission-6", 700, "--emission-price", 10, "--json").out)
    assert result["objective"] == pytest.approx(result["cost_per_hour"] + 10 * result["emission_per_hour"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("dispatch", "nowhere.toml", 5), "nowhere.toml: no such file"),
        (("dispatch", "valve-3", "1,000"), "is not a power"),
        (("dispatch", "valve-3", "nan"), "must be a finite number"),
        (("dispatch", "valve-3", 500, "--jsno"), "no such option: --jsno"),
        (("dispatch", "two-area-4", "A1=5,A1=6"), "must name each area once"),
        (("dispatch", "two-area-4", "A1=5,a2=6"), "did you mean 'A2'"),
        (("table", "losses-15"), "has losses, which a table cannot hold"),
        (("tradeoff", "valve-3", 500), "needs emission curves"),
        (("check", "valve-3", "."), "cannot be read"),
    ],
)
def test_bad_input_is_named_with_exit_2(cli, words, message):
    code, out, err = cli(*words)
    assert (code, out) == (2, "")
    assert message in err


def test_table_prints_rows(cli):
    rows = json.loads(cli("table", "multifuel-3", "--json").out)["rows"]
    assert [round(row["to_mw"], 2) for row in rows[1:4]] == [548.50, 729.83, 882.46]
    assert len(cli("table", "multifuel-10").out.partition("\n\n")[0].splitlines()) == 51


def test_tradeoff_prints_points(cli):
    assert "emission only" in cli("tradeoff", "emission-6", 700).out
    assert len(json.loads(cli("tradeoff", "emission-6", 700, "--points", 3, "--json").out)["points"]) == 3


def test_check_passes_its_own_result_and_fails_a_tampered_one(cli, write):
    assert cli("check", "zones-15").out == "zones-15 is valid: 15 units, 960 to 3,542 MW, with zones\n"
    result = json.loads(cli("dispatch", "zones-15", 2650, "--json").out)
    assert cli("check", "zones-15", write("good.json", result))[:2] == (0, "no faults\n")
    result["units"]["G2"]["mw"] = 200
    code, out, _ = cli("check", "zones-15", write("bad.json", result))
    assert code == 1
    assert "G2: 200 MW is inside the prohibited zone from 185 to 225 MW" in out


def test_cases_lists_every_fleet_with_its_source(cli):
    entries = json.loads(cli("cases", "--json").out)
    assert len(entries) == 17
    assert [entry["name"] for entry in entries if not entry["source"]] == ["island"]
    out = cli("cases").out
    assert [end for end in ("Viviani, 1984", "Petridis, 1996", "its load is generated") if f"{end}\n" not in out] == []


def test_check_says_that_a_sites_units_may_all_stop(cli):
    assert cli("check", "island").out == "island is valid: 5 units, 0 to 4,250 kW, with commitment, storage, reserve\n"


def test_run_without_a_fleet_says_what_to_do():
    done = subprocess.run([sys.executable, "-m", "edaemon", "run"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (
        2,
        "no fleet to dispatch; give --fleet, or set `fleet` in the settings file\n",
    )


def test_commands_that_only_read_do_not_load_the_compiler():
    script = "import sys, edaemon, edaemon.cli.main; edaemon.load_fleet('valve-3'); print('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_schedule_takes_a_bundled_fleets_own_curve(cli):
    code, out, _ = cli("schedule", "ramp-10")
    assert code == 0
    assert "total cost   2,196,534.93" in out


def test_schedule_takes_dated_loads_and_limits_and_exits_1_when_short(cli, write, tmp_path):
    (tmp_path / "load.csv").write_text("time,mw\n2026-01-05T09:00Z,50\n2026-01-05T09:30Z,150\n")
    limits = write("limits.json", {"B": {"p_max": [None, 40]}})
    code, out, _ = cli("schedule", write("f.json", a_and_b()), tmp_path / "load.csv", "--limits", limits, "--json")
    result = json.loads(out)
    assert (code, result["total_cost"], result["periods"][1]["start"]) == (1, 1750, "2026-01-05T09:30:00Z")
    assert result["reason"].startswith("period 2 (2026-01-05 09:30 UTC): 10 MW short")


def test_ctrl_c_prints_the_best_schedule_so_far(cli, monkeypatch):
    @contextlib.contextmanager
    def interrupting_bar(*_, **__):
        yield lambda *_: signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("edaemon.cli.scheduling.progress_bar", interrupting_bar)
    code, out, err = cli("schedule", "ramp-valve-10", "--time-limit", 1e6, "--json")
    assert (code, len(json.loads(out)["periods"])) == (0, 24)
    assert "interrupted" in err


def test_a_fleet_sized_in_watts_is_not_printed_as_zeros(cli, fleet_file, tmp_path):
    fleet = fleet_file({"units": [{"id": "A", "p_min": 0, "p_max": 0.004, "cost": {"c1": 300}}]})
    (tmp_path / "load.csv").write_text("0.00025\n")
    assert "250" in cli("dispatch", fleet, 0.00025).out.splitlines()[1].split()
    assert "250" in cli("schedule", fleet, tmp_path / "load.csv").out.splitlines()[1].split()
