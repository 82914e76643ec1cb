"""Shadow mode through a real daemon and a broker."""

import json

import pytest

from edaemon.service.settings import load_settings
from tests.support.brokers import wait_for
from tests.support.browser import browser_page
from tests.support.control import NOW
from tests.support.driven_site import a_battery, three_sets
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process

OUTPUT = 'outputs = [{ from = "units/A/mw", topic = "plc/a", on_lapse = 0 }]\n'


def test_a_subscriber_to_everything_sees_no_command_from_start_to_stop(broker, fleet_file, tmp_path):
    (config := tmp_path / "site.toml").write_text(OUTPUT + 'failover = { etcd = ["http://127.0.0.1:1"] }')
    with Plant(broker, watch="/#") as plant:
        with daemon_process(broker, tmp_path, fleet_file(three_sets()), config=config, mode="shadow") as daemon:
            for name, mw in (("A", 0.95), ("B", 0), ("C", 0)):
                plant.send(f"units/{name}/mw", mw)
            plant.send("demand", b"?")
            plant.send("demand", 0.95)
            advice = plant.next("advice")
            assert (advice["units"]["B"]["run"], advice["actual_cost_per_hour"]) == (True, pytest.approx(286.5))
            plant.until("advice/schedule", bool)
            assert (daemon.metric("leader"), daemon.metric("shadow"), daemon.metric("hourly_cost")) == (0, 1, None)
            assert daemon.metric("actual_hourly_cost") == pytest.approx(286.5)
        plant.next("advice/status", state="offline")
        sent = {"demand", *(f"units/{name}/mw" for name in "ABC")}
        assert plant.topics - sent == {"advice", "advice/status", "advice/schedule", "advice/errors"}


def test_it_runs_beside_a_controller_with_the_same_settings_and_dies_without_a_trace(broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b())
    with (
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet, mode="shadow") as shadow,
        daemon_process(broker, tmp_path, fleet) as controller,
    ):
        first = plant.ask(80)
        assert plant.next("advice", id=first["id"])["units"] == first["units"]
        shadow.process.kill()
        plant.next("advice/status", state="offline")
        assert (plant.ask(70)["epoch"], controller.losses()) == (first["epoch"], [])
        assert {each["state"] for each in plant.drain("status")} <= {"waiting", "ok"}


def test_a_shadow_has_a_port_and_a_folder_of_its_own_by_default():
    control, shadow = (load_settings(None, {"mode": mode}).in_force() for mode in ("control", "shadow"))
    assert (control.http.port, shadow.http.port, shadow.state_folder.parent) == (9470, 9471, control.state_folder)
    assert load_settings(None, {"mode": "shadow", "http": {"port": 9470}}).in_force().http.port == 9470


@pytest.mark.parametrize(("mode", "topic"), [("shadow", "advice"), ("control", "setpoints")])
def test_savings_come_from_the_daemons_own_history(mode, topic, broker, fleet_file, tmp_path, cli):
    """B gives 50 MW that A could have, at 40 more for each MWh. The meters are silent for a while."""
    config = tmp_path / "site.toml"
    config.write_text(f'fleet = "{fleet_file(a_and_b())}"\nmode = "{mode}"\nclock = "message"\nstate_dir = "."')
    settings = {"dispatch__interval_s": 3600, "dispatch__follow_tolerance": 10}
    with Plant(broker) as plant, daemon_process(broker, tmp_path, tmp_path / "fleet.json", config=config, **settings):
        for hour in (0, 1, 2) if mode == "control" else (0, 5):
            for name, mw in (("units/A/mw", 30), ("units/B/mw", 50), ("demand", 80)):
                plant.send(name, {"mw": mw, "ts": NOW + 3600 * hour})
            plant.next(topic)
    result = json.loads(cli("savings", "--config", config, "--json").out)
    assert (result["actual_cost"], result["saving"]) == pytest.approx((2 * 2800, 2 * 2000))
    assert [(each["cause"], each["hours"]) for each in result["left_out"]] == [("gap", 4)] * (mode == "shadow")


def test_the_page_says_that_it_only_watches_and_shows_advised_against_actual(need, broker, fleet_file, tmp_path):
    fleet = fleet_file(three_sets() | {"storage": [a_battery(discharge_mw=0)]})
    with (
        browser_page(need("chromium")) as (page, errors, _),
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet, mode="shadow", schedule__learn=False) as daemon,
    ):
        page.goto(daemon.url)
        page.locator("#shadow", has_text="it only watches, and commands nothing").wait_for()
        for topic, value in (("A/mw", 0.95), ("B/mw", 0), ("C/mw", 0), ("BAT/mw", 0), ("BAT/soc", 0.8)):
            plant.send(f"units/{topic}", value)
        plant.send("demand", 0.95)
        page.locator(".tile", has_text="Actual cost286.5").wait_for()
        page.locator(".tile", has_text="actual 80%").wait_for()
        page.locator("#sets tr", has_text="B○ stopped◔ starting").wait_for()
        page.locator("#cost .legend", has_text="actual").wait_for()
        wait_for(lambda: "in the advice, B is told to start" in page.inner_text("#events"), "the event")
        assert ("setpoint" in page.inner_text("main").lower(), errors) == (False, [])
