"""A wrong stop blacks out an island."""

from dataclasses import replace

import pytest

from edaemon.control import UnsafeError, new_controller, site_state_of, take_site_state
from edaemon.control.sent import parse_sent
from edaemon.control.site.commitment import Decision
from edaemon.control.site.sets import Order
from tests.support.control import NOW
from tests.support.driven_site import PV, DrivenSite, a_battery, a_set, three_sets


def test_a_set_is_unloaded_before_it_is_stopped():
    site = DrivenSite(three_sets("AB"), 0.8).run(90)
    steps = [
        (each["units"]["B"]["mw"], each["units"]["B"]["run"], each["units"]["B"]["running"]) for each in site.history
    ]
    assert list(dict.fromkeys(steps)) == [(0.4, True, True), (0.3, True, True), (0, False, True), (0, False, False)]
    assert {each["reason"] for each in site.history} == {None}


def test_a_slow_set_ramps_down_first():
    data = three_sets("AB")
    data["units"][1] |= {"ramp_up": 6, "ramp_down": 1.2, "p_initial": 0.5, "cost": {"c0": 90, "c1": 200}}
    site = DrivenSite(data, 0.8).run(900)
    last_on = next(each for each in reversed(site.history) if each["units"]["B"]["run"])
    assert (site.on_load, last_on["units"]["B"]["mw"] <= 0.32) == ({"A"}, True)


def test_a_stop_waits_until_the_peak_of_the_last_minutes_could_have_been_covered():
    site = DrivenSite(three_sets("AB"), 1.2).run(120)
    site.demand = 0.7
    ((second, _, run),) = site.run(900).commands
    assert (720 <= second <= 800, run) == (True, False)


def test_a_gap_in_the_clouds_stops_no_set():
    site = DrivenSite(three_sets("AB") | {"units": [*three_sets("AB")["units"], PV]}, 1.4)
    for sun in (0.1, 0.9) * 4:
        site.sun = sun
        site.run(300)
    assert site.commands == []


def test_a_rise_during_the_unloading_calls_the_stop_off():
    site = DrivenSite(three_sets("AB"), 0.8)
    while site.run(5).units["B"]["mw"] > 0.3:
        pass
    site.demand = 1.1
    assert (site.run(120).commands, site.units["B"]["mw"]) == ([], pytest.approx(0.55))


def test_no_stop_relies_on_a_set_that_nothing_shows():
    site = DrivenSite(three_sets("AB"), 0.7)
    site.silent |= {"A", "B"}
    assert (site.run(900).commands, "nothing shows whether A, B is on load" in site.reasons) == ([], True)
    site.send("units/A/state", {"running": True})
    assert [(name, run) for _, name, run in site.run(200).commands] == [("B", False)]


def test_a_set_is_not_stopped_before_its_replacement_is_on_load():
    units = [a_set("A", running=True), a_set("S", mw=0.4, price=200)]
    site = DrivenSite({"units": units, "storage": [a_battery(soc_initial=0.2)]}, 0.3)
    site.failing.add("S")
    assert [(name, run) for _, name, run in site.run(900).commands] == [("S", True), ("S", False)]


def test_the_last_set_stays_where_only_renewables_would_be_left():
    site = DrivenSite({"units": [a_set("A", running=True), PV]}, 0.5)
    site.sun = 1.5
    for _ in range(180):
        site.run(5).send("units/PV/potential_mw", 1.5)
    assert (site.commands, site.units["PV"]["mw"]) == ([], pytest.approx(0.2))


def test_when_the_setpoints_lapse_nothing_is_stopped():
    site = DrivenSite(three_sets("AB"), 0.8)
    while site.run(5).units["B"]["mw"] > 0.3:
        pass
    site.silent |= {"demand", "B"}
    site.now += 600
    site.silent.clear()
    assert (site.run(30).commands, site.units["B"]["mw"]) == ([], pytest.approx(0.4))


def test_at_a_first_start_a_set_that_the_file_has_stopped_is_not_told_so_before_its_meter_can_speak():
    site = DrivenSite(three_sets(), 1.2)
    site.send("demand", 1.2)
    assert (site.setpoints, "first reading from B, C" in site.reasons) == (None, True)
    site.on_load.add("C")
    assert (site.run(5).told_to_run, site.units["C"]["mw"]) == ({"A", "C"}, pytest.approx(0.6))


def test_a_set_that_the_file_has_running_and_is_found_stopped_may_start_at_once():
    site = DrivenSite({"units": [a_set("A", running=True, min_down="1 h")]})
    site.on_load.clear()
    assert (site.run(5).units["A"]["limit"], site.setpoints["status"]) == ("starting", "shortfall")


def test_a_plant_that_is_run_by_hand_gets_advice_and_is_dispatched_as_it_really_runs():
    site = DrivenSite(three_sets(), 0.7).run(60)
    site.deaf |= set("ABC")
    site.on_load.add("C")
    assert (site.run(20).told_to_run, site.units["C"]["mw"]) == ({"A", "C"}, pytest.approx(0.35))
    site.run(900)
    assert (site.told_to_run, site.units["A"]["mw"], site.reasons) == (
        {"C"},
        0.3,
        "A was told to stop, but is still on load",
    )
    assert site.controller.status(site.now).state == "ok"
    site.on_load.remove("A")
    assert (site.run(5).units["C"]["mw"], site.reasons) == (pytest.approx(0.7), "")


def test_an_outage_in_the_forecast_brings_a_replacement_and_then_a_stop():
    site = DrivenSite(three_sets(), 0.6, plans=True).run(5)
    site.send("forecast", {"start": NOW, "step_minutes": 30, "mw": [0.6] * 3, "units": {"A": {"p_max": [None, 0, 0]}}})
    assert (site.run(1800).on_load, {each["status"] for each in site.history}) == ({"B"}, {"ok"})


def _take_over(site):
    old, site.controller = site.controller, new_controller(site.controller.filed, site.policy, site.now)
    site.controller.resume(parse_sent(site.setpoints))
    take_site_state(site.controller, site_state_of(old), is_live=False)
    site.controller.begin_epoch(old.epoch + 1)


@pytest.mark.parametrize(
    "event",
    [lambda site: site.controller.planning.outdate(), DrivenSite.restart, DrivenSite.reload, _take_over],
    ids=["re-plan", "restart", "reload", "takeover"],
)
def test_a_set_that_started_20_minutes_before_runs_40_more(event):
    site = DrivenSite(
        three_sets(min_up="1 h") | {"units": [a_set("A", running=True), a_set("B", 0.5, price=400, min_up="1 h")]},
        1.0,
        plans=True,
    )
    site.run(65)
    assert site.on_load == {"A", "B"}
    site.demand = 0.6
    site.run(1200)
    event(site)
    site.controller.planning.outdate()
    plan = site.run(10).controller.planning.plan
    assert (plan.running[plan.index_at(NOW + 3600), 1], plan.running[plan.index_at(NOW + 5500), 1]) == (True, False)
    start, (second, name, run) = site.run(2600).commands
    assert (start, 3665 <= second <= 3740, name, run) == ((5, "B", True), True, "B", False)
    assert site.controller.sets.records[1].hours == pytest.approx((second - 60) / 3600, abs=0.005)


@pytest.mark.parametrize(
    ("orders", "fault"),
    [
        ({1: "stop"}, "B: is told to stop after 2 minutes, which is less than its min_up"),
        ({2: "run"}, "C: is told to start after 2 minutes, which is less than its min_down"),
        ({0: "stop"}, "A: is told to stop, but the rest do not cover the reserve"),
    ],
)
def test_the_guard_refuses_a_wrong_command(orders, fault):
    units = [a_set("A", running=True), a_set("B", running=True, min_up=1, since=0), a_set("C", min_down=1, since=0)]
    site = DrivenSite({"units": units, "reserve": {"mw": 0.2}}, 0.9).run(120)
    decision = Decision({unit: Order(command, "") for unit, command in orders.items()}, False, None)
    job = site.controller.dispatch_job(site.now)
    result = replace(job._dispatch(decision.orders), decision=decision)
    with pytest.raises(UnsafeError, match=fault):
        site.controller.issue(job, result)
    assert [each.command for each in site.controller.sets.records.values()] == ["run", "run", "stop"]


def test_the_guard_refuses_a_battery_setpoint_that_passes_its_charge():
    site = DrivenSite(three_sets() | {"storage": [a_battery(soc_initial=0.2)]}, 1.3).run(10)
    job = site.controller.dispatch_job(site.now)
    job = replace(job, situation=replace(job.situation, limits={3: (-0.5, 0.5)}))
    with pytest.raises(UnsafeError, match=r"BAT: 300 kW would take its charge to 0\.195"):
        site.controller.issue(job, job.run())


@pytest.mark.parametrize("silent", ["demand", "PV"])
def test_no_stop_relies_on_a_meter_that_has_fallen_silent(silent):
    data = three_sets("AB", min_up="5 min", since=0)
    site = DrivenSite(data | {"units": [*data["units"], PV]}, 1.5, stale_after_s=900)
    site.sun = 0.8
    site.run(480).silent.add(silent)
    assert site.run(600).commands == []
    site.silent.clear()
    assert [run for _, _, run in site.run(120).commands] == [False]


def test_a_reload_that_makes_a_set_of_a_running_unit_does_not_stop_it():
    site = DrivenSite({"units": [a_set("A", running=True), a_set("B", running=True)]}, 1.4)
    rules = site.data["units"][1].pop("commitment")
    del site.sets["B"]
    site.reload()
    site.run(30)
    site.data["units"][1]["commitment"] = rules | {"running": False}
    site.reload()
    site.send("demand", 1.4)
    site.send("units/B/mw", 0.7)
    assert [each["units"]["B"]["run"] for each in site.history if "run" in each["units"]["B"]] == [True]


@pytest.mark.parametrize(("min_down", "plans"), [(1, False), (1, True), (2, True)])
def test_the_only_set_is_not_stopped_unless_the_battery_lasts_until_it_may_start_again(min_down, plans):
    data = {
        "units": [a_set("A", 0.5, running=True, min_down=min_down)],
        "storage": [a_battery(energy_mwh=0.3, soc_initial=0.9)],
    }
    site = DrivenSite(data, 0.25, plans=plans).run(1800)
    assert (site.commands, {each["status"] for each in site.history}) == ([], {"ok"})


def test_a_set_that_reads_zero_in_a_surplus_supports_no_stop():
    site = DrivenSite(three_sets("AB"), 0.35).run(30)
    site.on_load.remove("A")
    site.deaf.add("A")
    assert "B" in site.run(300).on_load


def test_a_set_whose_meter_has_just_fallen_silent_supports_no_stop():
    site = DrivenSite(three_sets("AB"), 0.8).run(55)
    site.silent.add("A")
    assert "B" in site.run(300).on_load


def test_a_set_that_trips_with_its_meter_is_replaced_once_the_others_are_seen_to_carry_its_load():
    site = DrivenSite(three_sets("AB"), 1.0).run(120)
    site.silent |= {"A", "B"}
    for mw in (0.5, 1.0):
        assert site.told_to_run == {"A", "B"}
        for _ in range(8):
            site.run(5).send("units/B/mw", mw)
    assert site.told_to_run == {"B", "C"}


def test_a_charge_that_has_jumped_supports_no_stop_even_once_it_is_believed():
    site = DrivenSite({"units": [a_set("A", running=True)], "storage": [a_battery(soc_initial=0.2)]}, 0.35).run(60)
    site.silent.add("soc")
    for soc in (0.2, 0.9, 0.2, 0.2):
        site.run(60).send("units/BAT/soc", soc)
    assert site.commands == []


def test_a_charge_that_was_silent_through_a_lapse_supports_no_stop():
    site = DrivenSite(
        {"units": [a_set("A", running=True, min_up=1, since=0)], "storage": [a_battery(soc_initial=0.9)]}, 0.4
    ).run(60)
    site.silent.add("soc")
    site.now += 4800
    assert (site.run(900).commands, site.controller.charges[1].at(site.now).lowest < 0.25) == ([], True)


def test_a_saved_breaker_gives_way_to_a_meter():
    site = DrivenSite(three_sets(), 0.5)
    for name in "ABC":
        site.send(f"units/{name}/state", {"running": name == "A"})
    site.run(30).now += 600
    site.on_load, site.deaf = {"B"}, set("ABC")
    site.restart()
    assert site.run(5).told_to_run == {"B"}


def test_a_reload_remembers_the_recent_peak():
    site = DrivenSite(three_sets("AB"), 1.5).run(120)
    site.demand = 0.7
    site.run(30).reload()
    assert site.run(400).commands == []


@pytest.mark.parametrize("repeats", [False, True])
def test_no_stop_relies_on_the_breaker_of_a_set_whose_device_has_died(repeats):
    site = DrivenSite(three_sets("AB"), 1.5)
    for name in "AB":
        site.send(f"units/{name}/state", {"running": True})
    site.run(10).silent |= {"A", "B"}
    site.demand = 0.7
    for _ in range(40):
        site.run(30)
        for name in site.on_load if repeats else ():
            site.send(f"units/{name}/state", {"running": True})
    assert (len(site.on_load), "nothing shows whether A, B is on load" in site.reasons) == (2 - repeats, not repeats)


def sunny_site():
    """A must stay on load for another hour, and the battery takes what the sun has to spare."""
    units = [a_set("A", running=True, min_up="1 h", since="1 min"), PV]
    site = DrivenSite({"units": units, "storage": [a_battery()]}, 0.5)
    site.sun = 0.7
    return site.run(120)


@pytest.mark.parametrize(("away_s", "restarts"), [(600, False), (600, True), (100, False)])
def test_a_set_that_a_surplus_took_to_zero_while_the_plant_was_cut_off_is_not_stopped(away_s, restarts):
    site = sunny_site()
    site.now += away_s
    if restarts:
        site.restart()
    for topic, mw in (("units/A/mw", 0), ("units/PV/mw", 0.5), ("units/BAT/mw", 0), ("demand", 0.5)):
        site.send(topic, mw)
    assert (site.told_to_run, site.units["A"]["running"]) == ({"A"}, True)


def test_a_set_that_sun_with_a_dead_meter_has_taken_to_zero_is_not_stopped():
    site = sunny_site()
    site.silent.add("PV")
    site.run(200)
    for _ in range(80):
        site.now += 5
        for topic, mw in (("units/BAT/mw", -0.2), ("units/A/mw", 0), ("units/BAT/soc", 0.5), ("demand", 0.5)):
            site.send(topic, mw)
    assert (site.commands, site.units["A"]["running"]) == ([], True)


def test_a_set_that_was_stopped_by_hand_while_the_daemon_was_down_is_not_started_by_its_first_setpoints():
    site = DrivenSite(three_sets("AB"), 0.8).run(30)
    site.now += 600
    site.restart()
    for topic, mw in (("units/A/mw", 0), ("units/B/mw", 0.8), ("units/C/mw", 0), ("demand", 0.8)):
        site.send(topic, mw)
    assert site.told_to_run == {"B"}


def test_an_idle_set_is_not_stopped_if_the_demand_comes_back_before_the_sun_does():
    site = sunny_site()
    site.now += 600
    for topic, mw in (("demand", 0.5), ("units/A/mw", 0), ("units/PV/mw", 0.5), ("units/BAT/mw", 0)):
        site.send(topic, mw)
    assert (site.told_to_run, site.units["A"]["running"]) == ({"A"}, True)
