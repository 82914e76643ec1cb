"""A site through a real daemon and a broker."""

import csv
import io
import json

import pytest

import edaemon
from edaemon.service.inputs.mapping import translated
from edaemon.service.settings import InputMapping
from tests.support.brokers import wait_for
from tests.support.browser import browser_page
from tests.support.driven_site import a_battery, a_set, three_sets
from tests.support.fleets import bundled_data
from tests.support.plant import Plant, daemon_process


def test_a_set_starts_and_stops_on_mapped_breakers_and_a_charge_in_percent(broker, fleet_file, tmp_path, cli):
    config = tmp_path / "site.toml"
    entries = [f'{{ to = "units/{name}/state", topic = "cb/{name}" }}' for name in "ABC"]
    entries.append('{ to = "units/BAT/soc", topic = "bms", field = "soc", unit = "%", on_change = true }')
    config.write_text(f"inputs = [{', '.join(entries)}]")
    data = three_sets(start_time=60) | {"storage": [a_battery(discharge_mw=0.1)]}
    settings = {"dispatch__interval_s": 0.1, "dispatch__stale_after_s": 600, "schedule__learn": False}
    with Plant(broker) as plant:
        for topic, payload in (("cb/A", b"ON"), ("cb/B", b"tripped"), ("cb/C", b"0"), ("bms", b'{"soc": "20"}')):
            plant.send(f"/{topic}", payload, retain=True)
        with daemon_process(broker, tmp_path, fleet_file(data), config=config, **settings) as daemon:
            units = plant.ask(1.3)["units"]
            assert [units[name]["limit"] for name in "ABC"] == ["max", "unavailable", "starting"]
            assert (plant.next("units/C/setpoint")["run"], plant.next("units/BAT/setpoint")["soc"]) == (
                True,
                pytest.approx(0.2),
            )
            plant.send("/cb/C", b"closed")
            plant.until_outputs(A=0.65, C=0.65)
            wait_for(lambda: not plant.ask(0.7)["units"]["A"]["run"], "the stop to be ordered")
            plant.send("/cb/A", b"open")
            wait_for(lambda: daemon.metric('unit_running{unit="A"}') == 0, "the stop")
            assert (daemon.metric('unit_available{unit="A"}'), daemon.metric('unit_starts{unit="C"}')) == (1, 1)
            assert "A has stopped" in [each["text"] for each in daemon.state()["events"]]
        for topic in ("cb/A", "cb/B", "cb/C", "bms"):
            plant.send(f"/{topic}", b"", retain=True)
    rows = list(csv.DictReader(io.StringIO(cli("history", "--state-dir", tmp_path, "--csv").out)))
    assert [(row["unit"], row["running"].lower(), row["run"].lower()) for row in rows[2:4]] == [
        ("C", "false", "true"),
        ("BAT", "", ""),
    ]
    assert all(word in cli("history", "--state-dir", tmp_path, "--last", 999).out for word in ("starting", " at 20%"))


def test_a_mapped_state_may_have_both_its_keys_as_words():
    mapping, payload = InputMapping(to="units/A/state"), b'{"available": "yes", "running": "OFF"}'
    assert translated(mapping, payload, 100, is_set=True) == {"available": True, "running": False}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"to": "demand", "unit": "%"}, "which only units/<id>/soc takes"),
        ({"to": "units/B/soc", "unit": "kW"}, "has the unit kW"),
        ({"to": "units/B/soc", "part": "x"}, "has a part"),
    ],
)
def test_a_mapping_that_mixes_up_power_and_charge_is_refused(keys, reason):
    with pytest.raises(ValueError, match=reason):
        InputMapping(**keys)


def test_what_it_has_learned_outlives_a_restart_and_the_schedule_keeps_the_sites_rules(broker, tmp_path):
    settings = {"clock": "message", "dispatch__interval_s": 3600}
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path, "island", **settings):
            plant.send("units/DG1/state", {"running": True})
            plant.ask(0.7, ts=0)
            first = plant.until("schedule", bool)
            for hour in range(1, 13):
                plant.ask(0.5, ts=3600 * hour)
        with daemon_process(broker, tmp_path, "island", **settings) as daemon:
            plant.ask(0.5, ts=3600 * 13)
            assert daemon.state()["operation"]["learned_days"] == 0.5
    data = bundled_data("island")
    data["storage"][0]["soc_final"] = 0
    assert edaemon.check(edaemon.parse_fleet(data), first) == []


def test_the_page_shows_who_runs_and_why_with_users_text_as_text(need, broker, fleet_file, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    data = {
        "units": [a_set("A", running=True), a_set(name, price=400)],
        "storage": [a_battery(id="<b>", soc_initial=0.2)],
    }
    settings = {"clock": "message", "dispatch__interval_s": 3600, "schedule__learn": False}
    with (
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet_file(data | {"reserve": {"mw": 0.1}}), **settings) as daemon,
        browser_page(need("chromium")) as (page, errors, _),
    ):
        plant.send("units/A/state", {"running": True})
        plant.send("forecast", {"start": 86_400, "step_minutes": 60, "mw": [0.6, 0.6, 0.6, 1.9]})
        plant.ask(0.6, ts=86_400)
        plant.ask(0.6, ts=90_000)
        page.goto(daemon.url)
        page.wait_for_selector("#charge canvas")
        assert "the others could not cover the demand and the reserve" in page.inner_text("#sets")
        assert page.inner_text("#next-changes").split("\n") == ["03:00", f"start {name}"]
        assert all(words in page.inner_text("#site-tiles") for words in ("Charge of <b>", "Reserve", "100 kW needed"))
        assert json.loads(daemon.get("/api/state")[1])["operation"]["sets"][name]["phase"] == "stopped"
    assert errors == []
