"""A leader and a standby, on an etcd of the tests' own."""

import contextlib
import signal

import pytest

from edaemon_sim.broker import free_port
from tests.support.driven_site import a_battery, a_set
from tests.support.etcd import etcd
from tests.support.fleets import a_and_b, unit
from tests.support.plant import Plant, daemon_process

FLEET = a_and_b({"ramp_up": 12, "p_initial": 20, "cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})
FLEET["units"].append(unit("C", 1))


@pytest.fixture
def site(need, broker, fleet_file, tmp_path):
    need("etcd")
    need("mosquitto")
    with etcd() as members, Plant(broker) as plant, contextlib.ExitStack() as stack:

        def start(name, data=FLEET, **more):
            urls = f"http://127.0.0.1:{free_port()},{members.url}"  # the first member is down
            settings = {"failover__etcd": urls, "failover__lease_s": 5, "failover__instance": name}
            return stack.enter_context(daemon_process(broker, tmp_path / name, fleet_file(data), **settings, **more))

        yield plant, start, members


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_late_standby_takes_over_from_the_leaders_setpoints_and_overrides(how, site):
    plant, start, _ = site
    first = start("first")
    plant.next("instances/first/status", state="waiting")
    plant.send("units/C/state", {"available": False})  # not retained, so only the leader can pass them on
    plant.send("prices", {"gas": 2})
    before = plant.ask(100)
    plant.until("handover", lambda body: "setpoints" in body)
    second = start("second", FLEET | {"units": [FLEET["units"][0] | {"p_initial": 90}, *FLEET["units"][1:]]})
    plant.next("instances/second/status", state="standby")
    assert (first.metric("leader"), second.metric("leader"), second.get("/readyz")[0]) == (1, 0, 200)
    assert {each["epoch"] for each in plant.drain("setpoints")} <= {before["epoch"]}

    first.process.send_signal(how)
    after = plant.until("setpoints", lambda body: body["epoch"] != before["epoch"])
    assert (after["epoch"] > before["epoch"], after["id"], after["valid_until"]) == (
        True,
        before["id"],
        before["valid_until"],
    )
    mw = after["units"]["A"]["mw"]
    assert (21 <= mw <= 21.5, after["cost_per_hour"]) == (True, pytest.approx(20 * mw + 50 * (100 - mw)))
    plant.next("instances/second/status", state="ok")
    plant.ask(90)
    if how == signal.SIGSTOP:
        first.process.send_signal(signal.SIGCONT)
        plant.next("instances/first/status", state="standby")
        plant.send("demand", 80)
        plant.until("setpoints", lambda body: body["epoch"] != after["epoch"] or body["demand_mw"] == 80)
        assert first.logged("setpoints")[-1]["demand_mw"] == 100
    else:
        plant.next("instances/first/status", state="offline")
    assert {each["state"] for each in plant.drain("status")} <= {"waiting", "ok"}


def test_without_etcd_nobody_leads_and_a_clean_stop_passes_the_lead_on(site):
    plant, start, members = site
    first = start("first")
    first.wait_until_logged("leading")
    epochs = [plant.ask(100)["epoch"]]
    plant.next("instances/first/status", state="ok")  # past any complaint from while etcd was starting
    members.process.send_signal(signal.SIGSTOP)
    assert plant.until_reason("etcd cannot be reached", "instances/first/status")["state"] == "degraded"
    plant.send("demand", {"mw": 90, "id": "unled"})
    assert first.metric("leader") == 0
    members.process.send_signal(signal.SIGCONT)
    epochs.append(plant.next("setpoints", id="unled")["epoch"])
    start("second")
    plant.next("instances/second/status", state="standby")
    first.process.terminate()
    plant.next("status", state="offline")
    plant.next("status", state="ok")
    epochs.append(plant.ask(80)["epoch"])
    assert epochs == sorted(set(epochs))


def test_a_deposed_leaders_last_word_does_not_stay_retained(site):
    plant, start, _ = site
    start("only").wait_until_logged("leading")
    current = plant.ask(100)
    plant.send("setpoints", current | {"epoch": current["epoch"] - 1}, retain=True)
    assert plant.next("setpoints", seq=current["seq"] + 1)["epoch"] == current["epoch"]


def test_a_late_standby_takes_over_a_sites_sets_and_its_counted_charge(site):
    plant, start, _ = site
    data = {
        "units": [a_set("A", running=True), a_set("B", min_up=1, start_time=0)],
        "storage": [a_battery(soc_initial=0.2)],
    }
    first = start("first", data)
    plant.next("instances/first/status", state="waiting")
    for name, body in (("A/state", {"running": True}), ("B/state", {"running": False}), ("BAT/soc", 0.8)):
        plant.send(f"units/{name}", body)  # not retained, so only the leader can pass them on
    plant.send("demand", 1.8)
    plant.until("setpoints", lambda body: body["units"]["B"]["run"])
    plant.send("units/B/state", {"running": True})
    plant.until(
        "handover", lambda body: body["sets"]["units"]["B"]["is_on_load"] and body["charges"]["BAT"]["soc"] > 0.7
    )
    before = first.state()["operation"]["sets"]["B"]
    second = start("second", data)
    plant.next("instances/second/status", state="standby")
    epoch = plant.ask(0.9)["epoch"]
    first.process.kill()
    after = plant.until("setpoints", lambda body: body["epoch"] != epoch)["units"]
    assert (after["B"]["run"], after["B"]["running"], after["BAT"]["soc"] > 0.7) == (True, True, True)
    now = second.state()["operation"]["sets"]["B"]
    assert (now["locked_until"], now["starts"]) == (before["locked_until"], 1)


def test_only_the_leader_sends_the_outputs_and_the_next_one_sends_them_again(site, broker, tmp_path):
    plant, start, _ = site
    configs = {name: tmp_path / f"{name}.toml" for name in ("first", "second", "third")}
    for name, config in configs.items():
        config.write_text(f'outputs = [{{ from = "units/B/mw", topic = "plc/{name}", on_lapse = -1 }}]')
    with Plant(broker, watch="/plc/#") as devices:
        first = start("first", config=configs["first"])
        plant.next("instances/first/status", state="waiting")
        start("second", config=configs["second"])
        third = start("third", config=configs["third"])
        plant.next("instances/third/status", state="standby")
        plant.ask(10)
        assert devices.next("plc/first") == 0
        third.process.terminate()
        assert (third.process.wait(20), devices.topics) == (0, {"plc/first"})
        first.process.terminate()
        assert (devices.next("plc/first"), devices.next("plc/second")) == (-1, 0)
