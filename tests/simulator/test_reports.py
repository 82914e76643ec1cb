"""What people read of a replay: the summary, the report, and the figures by unit behind both."""

import json
import re

import pytest

from edaemon.display.clock import page_zone
from edaemon.files.load.text.zones import parse_zone
from tests.support.browser import browser_page

HOSTILE = "</script><script>alert(1)</script>"
SPRING = 1_774_746_000  # 2026-03-29T01:00Z, when Paris goes from 02:00 to 03:00

# G burns 5 L an hour, and 0.25 L for each kWh. On the site it is needed in the first hour, and may
# not stop in the second.
G = {"id": "G", "p_min": "20 kW", "p_max": "100 kW", "cost": {"fuel": "diesel", "c0": 5, "c1": 250}}
SITE = {
    "currency": "EUR",
    "fuel_prices": {"diesel": 2},
    "fuel_units": {"diesel": "L"},
    "units": [
        G | {"commitment": {"start_cost": 1, "running": False, "min_up": 2}},
        {"id": "PV", "p_min": 0, "p_max": "200 kW", "renewable": True},
    ],
}
BATTERY = {"id": "BAT", "energy_mwh": "100 kWh", "charge_mw": "10 kW", "discharge_mw": "10 kW", "soc_initial": 0.5}
GRID = {"import_mw": "30 kW", "export_mw": "20 kW", "import_price": 100, "export_price": 50}
LOAD = "time,load_kw,PV_kw\n2026-03-29 01:00,115,0\n2026-03-29 03:00,50,120\n"


@pytest.fixture
def replay(cli, fleet_file, tmp_path):
    def run(data, load, *flags):
        (tmp_path / "load.csv").write_text(load)
        words = (fleet_file(data), tmp_path / "load.csv", "--direct", "--timezone", "Europe/Paris")
        return cli("replay", *words, *flags, program="edaemon-sim")

    return run


def test_each_units_figures_are_those_of_arithmetic_and_add_up_to_the_totals(replay):
    """First 115 kW take 10 stored, 30 imported and 75 of G. Then G's 20 and 60 of sun serve 50, store 10, sell 20."""
    data = SITE | {"storage": [BATTERY], "grid": GRID}
    result = json.loads(replay(data, LOAD, "--json").out)
    fuels = {name: own.pop("fuel_used", None) for name, own in result["by_unit"].items()}
    expected = {
        "G": {"energy_mwh": 0.095, "hours_run": 2, "starts": 1},
        "PV": {"energy_mwh": 0.06, "curtailed_mwh": 0.06},
        "BAT": {"energy_mwh": 0, "charged_mwh": 0.01, "discharged_mwh": 0.01},
        "grid": {"energy_mwh": 0.01, "imported_mwh": 0.03, "exported_mwh": 0.02},
    }
    assert result["by_unit"] == {name: pytest.approx(own, abs=1e-5) for name, own in expected.items()}
    assert fuels["G"] == result["fuel_used"] == {"diesel": pytest.approx(2 * 5 + 0.25 * 95, abs=0.01)}
    assert (result["starts"], result["curtailed_mwh"]) == (1, pytest.approx(0.06, abs=1e-5))


def test_the_summary_is_in_the_sites_units_and_local_time(replay):
    lines = [re.sub(" +", " ", line.strip()) for line in replay(SITE, LOAD.replace("115", "76")).out.splitlines()]
    for line in (
        "2 2026-03-29 03:00 50.0 20.00",
        "unit energy kWh diesel L diesel L/kWh hours run mean load starts curtailed kWh",
        "total 126.0 34.0 0.354 2.0 1 90.0",  # G gives 96 kWh
        "this replay 69.00 0.0 0.0 1 90.0 34.0",
        "time 2026-03-29 01:00 to 2026-03-29 04:00, Europe/Paris",
    ):
        assert line in lines


def test_sets_that_always_run_under_a_low_load_bring_advice_and_costs_with_no_price_are_fuel(replay):
    run = replay({"fuel_units": {"diesel": "L"}, "units": [G, G | {"id": "H"}]}, "load_kw\n30\n90\n")
    assert re.search("give at least 40 kW, and the load is lower in 1 of the periods.*--commitment", run.out)
    assert "total cost L" in run.out


def test_a_saving_is_given_with_the_order_in_which_the_rule_starts_the_sets(replay, tmp_path):
    sets = [G | {"id": name, "commitment": {"running": name == "H"}} for name in "HG"]
    run = replay({"units": sets}, "load_kw\n60\n150\n", "--report", tmp_path / "r.html")
    assert "starts H, then G" in run.out
    for said in ("than the usual rule, if that starts H, then G", "with the cost of 1 start; the usual rule makes 1"):
        assert said in (tmp_path / "r.html").read_text()


def test_a_surplus_is_explained_in_the_report_and_named_as_the_cause_of_the_exit_code(replay, tmp_path):
    run = replay({"units": [G]}, "load_kw\n15\n90\n", "--report", tmp_path / "r.html")
    assert (run.code, "the exit code is 1, since the replay had more power than load" in run.err) == (1, True)
    assert re.search("5 kWh surplus.*Check their minimum loads", (tmp_path / "r.html").read_text())


@pytest.mark.parametrize(("kw", "is_doubted"), [(300, False), (900, True)])
def test_far_more_sun_than_the_panels_can_give_is_doubted(replay, kw, is_doubted):
    out = replay(SITE, LOAD.replace("120", str(kw))).out
    assert (f"has PV giving up to {kw} kW, but its p_max is 200 kW" in out) == is_doubted


def test_on_the_real_plant_the_units_give_the_load_and_burn_what_their_curves_say(replay):
    load = "time,load_kw\n2026-06-01 12:00,60\n2026-06-01 12:03,60\n"
    result = json.loads(replay({"units": [G]}, load, "--plant", "real", "--json").out)
    own, load_kwh = result["by_unit"]["G"], 1000 * sum(each["demand_mw"] / 20 for each in result["periods"])
    assert (1000 * own["energy_mwh"], own["hours_run"]) == pytest.approx((load_kwh, 0.1))
    assert own["fuel_used"] == {"diesel": pytest.approx(5 * 0.1 + 0.25 * load_kwh, rel=0.01)}


def test_an_invented_sun_follows_the_sites_clock(replay):
    """Noon in Auckland is midnight in UTC."""
    load = "time,load_kw\n2026-06-01 12:00,60\n2026-06-01 12:01,60\n"
    run = replay(SITE, load, "--plant", "real", "--json", "--timezone", "Pacific/Auckland")
    assert ("gets an invented sun" in run.err, json.loads(run.out)["by_unit"]["PV"]["energy_mwh"] > 0) == (True, True)


def test_uneven_periods_are_averaged_for_a_battery_and_keep_their_energy(replay):
    rows = (("00:00", "00:30", 40, 0), ("00:30", "00:45", 80, 20), ("00:45", "01:30", 60, 40))
    load = "from,to,load_kw,PV_kw\n" + "".join(f"2026-06-01 {a},2026-06-01 {b},{kw},{pv}\n" for a, b, kw, pv in rows)
    run = replay(SITE | {"storage": [BATTERY]}, load, "--json")
    result = json.loads(run.out)
    assert [1000 * period["demand_mw"] for period in result["periods"]] == pytest.approx([40, 70, 60])
    assert result["by_unit"]["PV"]["energy_mwh"] + result["curtailed_mwh"] == pytest.approx(0.035)
    assert "averaged into periods of 30 minutes" in run.err


def test_a_derate_that_was_meant_in_kw_is_refused_with_the_way_to_write_it(replay):
    run = replay(SITE, LOAD, "--scenario", "derate:p_max=60")
    assert (run.code, "is rated at 100 kW; a bare number is MW" in run.err) == (2, True)


@pytest.mark.parametrize("plant", ["ideal", "real"])
def test_the_report_warns_of_no_sun_labels_its_scenarios_and_keeps_text_as_text(plant, replay, need, tmp_path):
    unit = G | {"id": HOSTILE, "cost": G["cost"] | {"fuel": HOSTILE}}
    data = {"currency": HOSTILE, "fuel_units": {HOSTILE: HOSTILE}, "units": [unit, SITE["units"][1]]}
    load, file = "time,load_kw\n2026-03-29 01:58,50\n2026-03-29 03:00,60\n", tmp_path / "report.html"
    replay(data, load, "--plant", plant, "--scenario", "derate:p_max=45kW,from=2min,to=4min", "--report", file)
    with browser_page(need("chromium"), timezone_id="Asia/Tokyo") as (page, errors, _):
        page.add_init_script(
            "drawn = []; CanvasRenderingContext2D.prototype.fillText = (text) => drawn.push(String(text))"
        )
        page.goto(file.as_uri())
        page.wait_for_function("() => drawn.length")
        text, drawn, scripts = page.inner_text("body"), page.evaluate("drawn"), page.locator("script").count()
    label = f"derate: {HOSTILE} to 45 kW"
    assert (errors, scripts) == ([], 2)
    assert {label, "01:59:00", "03:01:00"} <= set(drawn)
    for shown in (f"{label}, from 2026-03-29 03:00 to", "does not say what PV can give", f"{HOSTILE} {HOSTILE}"):
        assert shown in text


@pytest.mark.parametrize(
    ("name", "shown", "offsets"),
    [
        ("Europe/Paris", "Europe/Paris", [(SPRING - 10**6, 3600), (SPRING, 7200)]),
        ("-3:30", "UTC-03:30", [(SPRING - 10**6, -12_600)]),
    ],
)
def test_a_page_is_told_when_the_clock_changes(name, shown, offsets):
    assert page_zone(parse_zone(name), SPRING - 10**6, SPRING + 1) == {"name": shown, "offsets": offsets}
