"""A small site's tables, plots and reasons are in its own units and on its own clock."""

import contextlib
import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import edaemon
from edaemon.display.plots import schedule_figure
from edaemon.model.wire import encode
from edaemon.service.settings.reader import load_settings
from edaemon.service.store.store import Store
from edaemon.service.store.writer import StateWriter
from tests.support.control import NOW, controller_for, send
from tests.support.fleets import KILOWATT_SITE, unit

WATT_SITE = {"units": [unit("A", 300, "400 W", p_initial="100 W", ramp_up="5 W/s"), unit("B", 500, "1 kW")]}


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


@pytest.mark.parametrize("demand", [["75kW"], ["75 kW"], ["75", "kW"], ["75000W"], ["0.075"]])
def test_a_setpoint_of_75_kilowatts_reads_75(demand, cli, fleet_file):
    run = cli("dispatch", fleet_file(KILOWATT_SITE), *demand)
    assert (run.code, "read as" in run.err) == (0, False)
    assert {"unit kW held by", "A 75", "demand 75 kW", "cost 22.50 EUR per hour"} <= {*lines(run.out)}
    assert "marginal price 0.3000 EUR per kWh" in lines(run.out)


def test_json_stays_in_megawatts_while_its_reason_does_not(cli, fleet_file):
    result = json.loads(cli("dispatch", fleet_file(KILOWATT_SITE), "450kW", "--json").out)
    assert (result["demand_mw"], result["marginal_price"]) == (0.45, 500)
    assert result["reason"] == "150 kW short: the units can produce no more than 300 kW"


def test_loads_in_watts_every_ten_seconds_keep_their_digits(cli, fleet_file, tmp_path):
    (tmp_path / "load.csv").write_text(
        "time,load_w\n2026-01-01 00:00:00,310\n2026-01-01 00:00:10,450\n2026-01-01 00:00:20,1650\n"
    )
    out = cli("schedule", fleet_file(WATT_SITE), tmp_path / "load.csv").out
    assert lines(out)[0] == "period start (UTC) demand W A B cost per hour imbalance W"
    assert [line.split()[2:6] for line in lines(out)[1:3]] == [
        ["00:00:00", "310", "150", "160"],
        ["00:00:10", "450", "200", "250"],
    ]
    assert "400 W short: the units can produce no more than 1,250 W within their ramp limits in 10 s" in out


@pytest.mark.parametrize(
    ("site", "words", "hint"),
    [
        (KILOWATT_SITE, ("dispatch", 250), "the demand was read as 250 MW, but fleet can give at most 300 kW; if you"),
        (WATT_SITE, ("dispatch", 310), "if you meant W, write 310W"),
        (KILOWATT_SITE, ("schedule", "ramp-10", "--peak", 250), "if you meant kW, write 250kW"),
    ],
)
def test_a_bare_number_stays_megawatts_with_a_hint(site, words, hint, cli, fleet_file):
    run = cli(words[0], fleet_file(site), *words[1:])
    assert (run.code, hint in run.err) == (1, True), run.err


def test_a_peak_and_an_areas_demand_may_have_a_unit(cli, fleet_file):
    result = json.loads(cli("schedule", fleet_file(KILOWATT_SITE), "ramp-10", "--peak", "250 kW", "--json").out)
    assert max(period["demand_mw"] for period in result["periods"]) == pytest.approx(0.25)
    assert json.loads(cli("dispatch", "two-area-4", "A1=0.784GW,A2=336", "--json").out)["demand_mw"] == 1120


@pytest.mark.parametrize("words", [("dispatch", "island", "450kWh"), ("schedule", "island", "--peak", "450mW")])
def test_what_is_not_a_power_is_refused_with_an_example(words, cli):
    run = cli(*words)
    assert (run.code, "is not a power" in run.err, "like 450kW" in run.err) == (2, True, True)


def test_a_schedule_tells_the_two_passes_of_a_repeated_hour_apart(cli, fleet_file, tmp_path):
    rows = zip((1, 2, 2, 3), (75, 80, 350, 90), strict=True)
    (tmp_path / "load.csv").write_text("time,load_kw\n" + "".join(f"2026-10-25 0{h}:00,{kw}\n" for h, kw in rows))
    words = ("schedule", fleet_file(KILOWATT_SITE), tmp_path / "load.csv", "--timezone", "Europe/Paris")
    out = cli(*words).out
    assert lines(out)[:4] == [
        "period start (Europe/Paris) demand kW A B cost, EUR per hour imbalance kW",
        "1 2026-10-25 01:00 CEST 75 75 0 22.50",
        "2 2026-10-25 02:00 CEST 80 80 0 24.00",
        "3 2026-10-25 02:00 CET 350 100 200 130.00 -50",
    ]
    assert ("period 3 (2026-10-25 02:00 CET): 50 kW short" in out, "203.50 EUR" in out) == (True, True)
    assert json.loads(cli(*words, "--json").out)["periods"][2]["start"] == "2026-10-25T01:00:00Z"


def test_a_plot_is_in_kilowatts_on_the_local_clock_and_marks_its_change():
    fleet, paris = edaemon.parse_fleet(KILOWATT_SITE), ZoneInfo("Europe/Paris")
    schedule = edaemon.schedule(fleet, [0.075] * 8, start=datetime(2026, 10, 24, 23, tzinfo=paris))
    figure = schedule_figure(fleet, schedule, paris)
    figure.draw_without_rendering()
    stack, price = figure.axes
    assert list(stack.patches[0].get_data().values) == pytest.approx([75] * 8)
    assert list(price.patches[0].get_data().values) == pytest.approx([0.3] * 8)
    labels = (label.get_text() for label in price.get_xticklabels())
    hours = dict(zip(labels, 24 * (price.get_xticks() - price.get_xlim()[0]), strict=True))
    assert (hours["01:00"], hours["03:00"]) == pytest.approx((2, 5))
    assert [text.get_text() for text in stack.texts] == ["clocks go back"]


def test_the_merged_table_and_the_summary_are_in_kilowatts(cli, fleet_file):
    assert lines(cli("table", fleet_file(KILOWATT_SITE)).out)[2].startswith("2 100 300 30.00 130.00 0.5000 0.5000")
    assert "2 units, 0 to 300 kW" in cli("check", fleet_file(KILOWATT_SITE)).out


@pytest.fixture
def config(tmp_path, fleet_file):
    """Of a daemon in Auckland that has answered one demand, at 08:00 UTC."""
    (tmp_path / "edaemon.toml").write_text(
        f"fleet = '{fleet_file(KILOWATT_SITE)}'\nstate_dir = '{tmp_path}'\ntimezone = 'Pacific/Auckland'\n"
    )
    with contextlib.closing(Store(load_settings(tmp_path / "edaemon.toml", {}))) as store:
        controller = controller_for(KILOWATT_SITE)
        body = encode(send(controller, 0.075, NOW).to_dict())
        StateWriter(store).record(controller.sent, body, controller)
    return tmp_path / "edaemon.toml"


def test_history_is_in_the_daemons_zone_and_needs_no_fleet(cli, config, tmp_path):
    assert lines(cli("history", "--config", config).out) == [
        "time (Pacific/Auckland) epoch seq status demand kW imbalance kW A B cost, EUR per hour",
        "2027-01-15 21:00 1800000000 1 ok 75 0 75 0 22.50",
    ]
    (tmp_path / "fleet.json").unlink()
    assert lines(cli("history", "--config", config).out)[1] == "2027-01-15 21:00 1800000000 1 ok 75 0 75 0 22.50"


def test_a_time_with_no_offset_is_utc_and_the_command_says_so(cli, config):
    bare, local = (
        cli("history", "--config", config, "--json", "--since", f"2027-01-15T09:00{end}") for end in ("", "+13:00")
    )
    assert (len(json.loads(bare.out)), len(json.loads(local.out)), local.err) == (0, 1, "")
    assert (
        "which is 2027-01-15 22:00 NZDT; for that time in Pacific/Auckland, write 2027-01-15T09:00:00+13:00" in bare.err
    )


def test_savings_are_in_kilowatt_hours_and_local_time(cli, fleet_file, tmp_path):
    rows = "".join(f"2026-06-01 0{hour}:00,{150 if hour == 3 else 25},50\n" for hour in range(5))
    (tmp_path / "log.csv").write_text(f"time,A_kw,B_kw\n{rows}")
    out = cli("savings", fleet_file(KILOWATT_SITE), tmp_path / "log.csv", "--timezone", "Europe/Paris").out
    header, of_a = (next(line for line in lines(out) if line.startswith(first)) for first in ("unit ", "A "))
    assert (header.split()[-1], of_a.endswith("100 → 300")) == ("kWh", True)
    assert "Over 4 hours, the advice would have cost 40.00 EUR less" in out
    assert "first at 2026-06-01 03:00 CEST" in out
