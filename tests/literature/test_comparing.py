import json
import tomllib
from dataclasses import replace

import pytest

from edaemon.literature import compare, epso, ga, reproduce

OWN_TABLES = """
[swarm]
source = "a schedule"
method = "epso"
cases = [{ table = "1", fleet = "ramp-10", trials = [2, 30], printed = { best = 1, worst = 2, deviation = 3 } }]

[genes]
source = "a dispatch"
method = "ga"
cases = [{ table = "8", fleet = "multifuel-3", demand_mw = 700, trials = [1, 2], printed = { hits_percent = 4 } }]
"""


def rows_of(run):
    assert run.code == 0, run.err
    (paper,) = json.loads(run.out)["papers"]
    return paper["rows"]


def test_compare_sets_each_method_beside_the_exact_one_or_gives_its_refusal(cli):
    run = cli("compare", "multifuel-10", 2500, "--trials", 2, "--json")
    found = {entry["method"]: entry for entry in json.loads(run.out)["methods"]}
    assert (run.code, len(found)) == (0, 7)
    assert found["exact"]["dispatch"]["lower_bound"] == pytest.approx(526.2388, abs=1e-3)
    assert (found["ga"]["trials"], found["ga"]["hits"]) == (2, 2)
    assert found["composite-cost"]["above_exact"] == pytest.approx(528.8229 - 526.2388, abs=1e-3)
    assert found["composite-cost"]["hits"] == 0
    assert found["lambda-p"]["dispatch"] is None
    assert "cannot honour fuels" in found["lambda-p"]["refusal"]


def test_compare_prints_a_table_and_exits_1_when_the_demand_cannot_be_met(cli):
    run = cli("compare", "two-area-4", "A1=1000,A2=100")
    assert run.code == 1
    assert "exact, sequential-matrix: 110 MW short in A1" in run.out
    assert "lambda-p-table, ga, composite-cost: cannot honour areas (area A1 and 1 more)\n" in run.out
    assert "100%" in run.err


@pytest.mark.parametrize("words", [("compare", "two-area-4", 800), ("reproduce", "composite-cost")])
def test_a_result_that_the_checker_rejects_is_shown_and_fails_the_command(words, cli, monkeypatch):
    honest = compare.dispatch_by
    monkeypatch.setattr(compare, "dispatch_by", lambda *given: replace(honest(*given), cost_per_hour=1.0))
    run = cli(*words)
    assert run.code == 1
    assert "fault: cost_per_hour is" in run.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("dispatch", "valve-3", 850, "--method", "lambda-p"), "method lambda-p cannot honour valve points"),
        (("schedule", "ramp-10", "--method", "ga"), "use one of exact, epso"),
        (("compare", "valve-3", "lots"), "is not a power"),
        (("compare", "valve-3", 850, "--goal", "emission"), "needs emission curves"),
        (("compare", "valve-3", 850, "--trials", 0), "--trials"),
        (("reproduce", "composite"), "did you mean 'composite-cost'?"),
    ],
)
def test_bad_input_exits_2(words, message, cli):
    run = cli(*words)
    assert (run.code, run.out) == (2, "")
    assert message in run.err


@pytest.mark.parametrize(
    ("words", "method"), [(("dispatch", "valve-13", 1800), "ga"), (("schedule", "ramp-valve-10"), "epso")]
)
def test_both_commands_take_a_method_and_its_seed(words, method, cli, monkeypatch):
    monkeypatch.setattr(ga, "GENERATIONS", 3)
    monkeypatch.setattr(epso, "ROUGH_ITERATIONS", 200)
    runs = [cli(*words, "--method", method, "--seed", seed, "--json") for seed in (1, 1, 2)]
    first, again, other = (json.loads(run.out) for run in runs)
    assert [run.code for run in runs] == [0, 0, 0]
    assert first == again != other
    assert first["lower_bound"] is None


def test_the_help_names_every_paper(cli):
    said = "".join(cli("reproduce", "--help").out.split())
    assert [name for name in tomllib.loads(reproduce.PRINTED.read_text()) if name not in said] == []


def test_the_function_merger_tables_are_matched(cli):
    rows = rows_of(cli("reproduce", "function-merger", "--json"))
    for row in rows:
        if row["figure"] in ("cost", "rows", "mw"):
            assert row["ours"] == pytest.approx(row["printed"], abs=0.6 if row["note"] else 0.005)
    assert [row["ours"] < 1e-9 for row in rows if row["figure"] == "largest_difference"] == [True]
    assert [row["table"] for row in rows] == ["2"] * 9 + ["3"] * 4 + ["4"] * 18 + ["5"] * 2


@pytest.mark.parametrize(("paper", "count"), [("composite-cost", 4), ("sequential-matrix", 17)])
def test_each_printed_cost_is_matched_or_has_its_reason(paper, count, cli):
    costs = [row for row in rows_of(cli("reproduce", paper, "--json")) if row["figure"] == "cost"]
    assert len(costs) == count
    assert [row["case"] for row in costs if abs(row["ours"] - row["printed"]) > 0.02 and not row["note"]] == []


def test_a_reason_is_printed_below_its_table(cli):
    lines = cli("reproduce", "composite-cost").out.splitlines()
    assert [line.split()[-1] for line in lines if "574.0105" in line] == ["[3]"]
    assert any(line.startswith("[3]") and "2599.26 MW" in line for line in lines)


def test_trials_are_summed_up_and_the_flag_asks_for_the_full_count(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(reproduce, "PRINTED", tmp_path / "printed.toml")
    reproduce.PRINTED.write_text(OWN_TABLES)
    best, worst, deviation = rows_of(cli("reproduce", "swarm", "--json"))
    assert [best["ours"], best["exact"], best["lower_bound"]] == pytest.approx([2196534.927] * 3, rel=1e-6)
    assert deviation["ours"] == pytest.approx((worst["ours"] - best["ours"]) / 2**0.5)
    (hits,) = rows_of(cli("reproduce", "genes", "--full", "--json"))
    assert (hits["trials"], hits["ours"]) == (2, 100)
