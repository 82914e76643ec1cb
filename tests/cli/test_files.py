"""`load`, `import`, the flags for a LOAD, and CSV."""

import csv
import io
import json

import pytest

from tests.support.fleets import a_and_b

EXPORT = "Zeit;Plan [kW];Ist [kW]\n15.01.2026 09:00;1;10000,0\n15.01.2026 10:00;1;-\n15.01.2026 11:00;1;30000,0\n"
FLAGS = ("--column", "Ist", "--timezone", "Europe/Berlin")
UNITS = "id,p_min,p_max,a,b,c,owner\nA,0,100,0,10,5,us\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def table(out):
    return list(csv.DictReader(io.StringIO(out.removeprefix("\ufeff"))))


def test_load_says_what_it_took_and_reports_gaps(cli, write):
    code, out, _ = cli("load", write("load.csv", EXPORT), *FLAGS)
    assert code == 0
    for text in (
        "Ist [kW]",
        "unit     kW",
        "Europe/Berlin",
        "step     60 minutes",
        "60 minutes from 2026-01-15 10:00 (Europe/Berlin)",
    ):
        assert text in out
    reading = json.loads(cli("load", write("load.csv", EXPORT), *FLAGS, "--json").out)
    assert reading["points"][1] == {"start": "2026-01-15T10:00:00Z", "minutes": 60, "mw": 30}


def test_schedule_takes_the_flags_and_refuses_a_gap_until_told_how_to_fill_it(cli, write):
    words = ("schedule", write("f.json", json.dumps(a_and_b())), write("load.csv", EXPORT), *FLAGS, "--json")
    code, out, err = cli(*words)
    assert (code, out, "--gaps interpolate" in err) == (2, "", True)
    code, out, err = cli(*words, "--gaps", "interpolate")
    assert (code, json.loads(out)["total_cost"]) == (0, pytest.approx(10 * (10 + 20 + 30)))
    assert "column Ist [kW]; unit kW" in err


@pytest.mark.parametrize(("text", "flags"), [(EXPORT, FLAGS), ("950\n\n1.2345", ())], ids=["dated", "undated"])
def test_a_load_written_as_csv_reads_back_with_its_gaps_and_no_flags(cli, write, text, flags):
    first = json.loads(cli("load", write("load.csv", text), *flags, "--json").out)
    again = json.loads(
        cli("load", write("own.csv", cli("load", write("load.csv", text), *flags, "--csv").out), "--json").out
    )
    assert (again["points"], again["gaps"]) == (first["points"], first["gaps"])


@pytest.mark.parametrize("load", ["minutes,mw\n30,50\n15,150", "time,mw\n2026-01-15 09:00,50\n2026-01-15 09:30,150"])
def test_a_schedule_written_as_csv_is_a_result_and_a_load(cli, write, load):
    fleet = write(
        "f.json", json.dumps(a_and_b({"id": "hour", "p_initial": 0, "ramp_up": 60}, {"id": "load ", "p_max": 200}))
    )
    plan = write("plan.csv", cli("schedule", fleet, write("load.csv", load), "--csv").out)
    assert float(table(plan.read_text())[0]["mw:hour"]) == pytest.approx(30)
    assert cli("check", fleet, plan)[:2] == (0, "no faults\n")
    first, again = (json.loads(cli("load", path, "--json").out)["points"] for path in (write("load.csv", load), plan))
    assert again == first


def test_dispatches_written_as_csv_are_checked_even_after_a_spreadsheet_saves_them(cli, write):
    out = cli("dispatch", "two-area-4", "A1=560,A2=240", 1120, "--csv").out
    assert float(table(out)[0]["flow_mw:A1>A2"]) == pytest.approx(-90)
    header, rows = out.replace(",", ";").replace(".", ",").split("\n", 1)
    resaved = f"{header.upper()};Remarks\n{rows.rstrip()};checked"
    assert cli("check", "two-area-4", write("r.csv", resaved))[:2] == (0, "no faults\n")
    code, faults, _ = cli("check", "two-area-4", write("r.csv", resaved.replace(";560,0;", ";500;")))
    assert (code, faults.startswith("dispatch 1:")) == (1, True)


def test_a_users_text_stays_text_in_csv_and_comes_back_unchanged(cli, write):
    fleet = write("f.json", json.dumps(a_and_b({"id": "=1+1", "cost": {"c1": 1, "fuel": "@Île"}}, {"p_min": -9})))
    out = cli("dispatch", fleet, 5, "--csv").out
    (row,) = table(out)
    assert (out[0], row["fuel:=1+1"], row["mw:B"]) == ("\ufeff", "'@Île", "-9.0")
    assert cli("check", fleet, write("r.csv", out))[:2] == (0, "no faults\n")


@pytest.mark.parametrize(
    ("words", "listed", "key"),
    [
        (("table", "multifuel-3"), "rows", "to_mw"),
        (("tradeoff", "emission-6", 700, "--points", 3), "points", "objective"),
    ],
)
def test_tables_and_tradeoffs_have_the_same_figures_in_csv(cli, words, listed, key):
    right = [each[key] for each in json.loads(cli(*words, "--json").out)[listed]]
    assert [float(row[key]) for row in table(cli(*words, "--csv").out)] == right
    assert cli(*words, "--csv", "--json") == (2, "", "give --json or --csv, not both\n")


@pytest.mark.parametrize("name", ["fleet.toml", "fleet.json"])
def test_import_writes_a_fleet_that_dispatches_and_says_what_it_left_out(cli, write, tmp_path, name):
    code, out, err = cli("import", write("units.csv", UNITS), "--abc", "quadratic-first", "-o", tmp_path / name)
    assert (code, out, "'owner'" in err) == (0, "", True)
    assert json.loads(cli("dispatch", tmp_path / name, 20, "--json").out)["cost_per_hour"] == 205


def test_import_replaces_a_file_only_when_forced_and_never_its_source(cli, write, tmp_path):
    source, mine = write("units.csv", UNITS), write("fleet.toml", "mine")
    words = ("import", source, "--abc", "quadratic-first", "-o")
    for rest, problem in (
        ((mine,), "give --force"),
        ((source, "--force"), "is the file being read"),
        ((tmp_path / "nowhere" / "fleet.toml",), "cannot be written"),
        ((mine, "--force", "--abc", "abc"), "--abc must be one of"),
    ):
        code, _, err = cli(*words, *rest)
        assert (code, problem in err, mine.read_text(), source.read_text()) == (2, True, "mine", UNITS)
    assert cli(*words, mine, "--force").code == 0
    assert mine.read_text() == cli(*words[:-1]).out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fleet.toml", "units.csv"]
