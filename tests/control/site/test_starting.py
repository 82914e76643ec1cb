"""When a set is started, and when it counts."""

import pytest

from tests.support.control import NOW
from tests.support.driven_site import PV, DrivenSite, a_battery, a_set, three_sets


@pytest.mark.parametrize("plans", [False, True])
def test_a_step_that_leaves_too_little_reserve_orders_a_start_in_the_same_dispatch(plans):
    site = DrivenSite(three_sets(), 0.8, plans=plans).run(120)
    site.demand = 0.95
    site.send("demand", 0.95)
    assert site.units["B"] == {"mw": 0, "fuel": None, "limit": "starting", "running": False, "run": True}
    assert (site.setpoints["status"], site.setpoints["start_cost"]) == ("ok", 5)
    assert (site.setpoints["reserve_mw"], site.setpoints["reserve_needed_mw"]) == pytest.approx((0.05, 0.095))
    assert site.reasons == "the reserve is 45 kW short; B has been told to start"
    site.run(55)
    assert (site.units["B"]["mw"], site.told_to_run) == (0, {"A", "B"})
    site.run(10)
    assert (site.units["B"]["mw"], site.setpoints["reserve_mw"], site.reasons) == (
        pytest.approx(0.475),
        pytest.approx(1.05),
        "",
    )


def test_a_cloud_orders_a_start():
    site = DrivenSite(three_sets() | {"units": [*three_sets()["units"], PV]}, 1.2)
    site.sun = 0.7
    site.run(120).send("units/PV/mw", 0.1)
    assert (site.told_to_run, site.setpoints["status"]) == ({"A", "B"}, "shortfall")


def test_a_reported_trip_is_replaced_at_once_and_forbids_a_start():
    site = DrivenSite(three_sets("AB"), 1.2).run(120)
    site.on_load.remove("A")
    site.send("units/A/state", {"available": False})
    assert (site.told_to_run, site.units["A"]["limit"]) == ({"B", "C"}, "unavailable")
    site.demand = 2.5
    assert site.run(300).told_to_run == {"B", "C"}


def test_a_trip_that_only_the_meters_show_is_replaced_by_another_set_after_three_readings():
    site = DrivenSite(three_sets("AB"), 1.0).run(120)
    site.on_load.remove("A")
    site.deaf.add("A")
    site.silent.add("B")
    for _ in range(3):
        assert site.told_to_run == {"A", "B"}
        site.send("units/B/mw", 1.0)
        site.run(5)
    assert (site.told_to_run, site.units["A"]["running"]) == ({"B", "C"}, False)


@pytest.mark.parametrize(("seconds", "left"), [(30, "ABC"), (120, "BC")], ids=["it returns", "it stays at zero"])
def test_a_meter_that_drops_to_zero_brings_a_replacement_before_any_stop(seconds, left):
    site = DrivenSite(three_sets("AB"), 1.2).run(120)
    site.silent.add("A")
    for second in range(0, seconds, 5):
        site.run(5).send("units/A/mw", 0)
        assert "A" in site.told_to_run or "C" in site.on_load
        assert second != 20 or (site.told_to_run, "no other reading" in site.reasons) == (set("ABC"), True)
    site.silent.clear()
    assert site.run(60).on_load == set(left)


@pytest.mark.parametrize("has_breaker", [True, False])
def test_a_blackout_that_takes_the_demand_to_zero_starts_a_set(has_breaker):
    site = DrivenSite(three_sets(), 0.5).run(120)
    site.on_load, site.deaf, site.demand = set(), {"A"}, 0
    if has_breaker:
        site.send("demand", 0)
        site.send("units/A/state", {"running": False})
    assert "B" in site.run(20).told_to_run


@pytest.mark.parametrize(("name", "mw"), [("A", 0), ("B", 0.9)], ids=["a dropout", "a spike"])
def test_one_wild_reading_changes_no_set(name, mw):
    site = DrivenSite(three_sets()).run(120)
    site.now += 1
    site.send(f"units/{name}/mw", mw)
    assert site.run(120).commands == []


def test_a_set_that_a_surplus_has_taken_to_zero_is_not_taken_to_have_stopped():
    site = DrivenSite({"units": [a_set("A", running=True), PV]}, 0.6).run(120)
    site.silent.add("A")
    site.send("units/PV/state", {"fixed_mw": 0.6})
    site.sun = 0.6
    for _ in range(8):
        site.run(5).send("units/A/mw", 0)
    assert (site.commands, site.units["A"]["running"]) == ([], True)


def test_a_set_that_its_governor_keeps_low_is_still_seen_to_have_started():
    site = DrivenSite(three_sets(), 0.95)
    site.run(10).silent.add("B")
    for _ in range(2):
        site.run(5).send("units/B/mw", 0.07)
    assert site.units["B"]["running"]


@pytest.mark.parametrize("demand", [0.88, 0.9, 0.905, 0.92])
def test_noise_around_the_limit_of_one_set_never_makes_a_second_come_and_go(demand):
    site = DrivenSite(three_sets(start_cost=0), demand)
    site.noise = 0.005
    assert [run for _, _, run in site.run(3600).commands] == [True] * (demand > 1 / 1.1)


def test_a_start_that_does_not_come_is_flagged_and_the_next_set_is_asked():
    site = DrivenSite(three_sets(), 0.95)
    site.failing.add("B")
    assert site.run(300).commands == [(5, "B", True), (155, "B", False), (155, "C", True)]
    assert (site.on_load, site.reasons.startswith("B did not start when it was told to")) == ({"A", "C"}, True)
    site.send("units/B/state", {"available": False})
    site.send("units/B/state", {})
    assert site.run(60).reasons == ""


def test_when_every_set_has_failed_they_are_asked_in_turn_until_one_comes():
    site = DrivenSite(three_sets(), 0.95)
    site.failing |= {"B", "C"}
    assert [name for _, name, run in site.run(600).commands if run] == ["B", "C", "B", "C"]
    site.failing.remove("B")
    assert (site.run(300).on_load, site.told_to_run) == ({"A", "B"}, {"A", "B"})


def test_among_like_sets_the_one_with_the_fewest_hours_starts_first():
    site = DrivenSite(three_sets("AB"), 1.2).run(600)
    site.demand = 0.5
    site.run(900)
    site.demand = 1.2
    assert [(name, run) for _, name, run in site.run(120).commands] == [("B", False), ("C", True)]


def test_min_down_holds_even_while_the_demand_is_short():
    data = {"units": [a_set("A", running=True), a_set("B", min_down="15 min", since="5 min")]}
    site = DrivenSite(data, 1.2).run(700)
    assert (site.commands, site.history[0]["status"], site.setpoints["status"]) == (
        [(600, "B", True)],
        "shortfall",
        "ok",
    )


def test_must_run_starts_a_set_and_keeps_it_until_it_is_lifted():
    site = DrivenSite(three_sets(), 0.7).run(60)
    site.send("units/C/state", {"must_run": True})
    assert site.run(1800).on_load == {"C"}
    site.send("units/A/state", {"must_run": True})
    assert site.run(1800).on_load == {"A", "C"}
    site.send("units/A/state", {})
    assert site.run(120).on_load == {"C"}


def test_a_set_is_started_before_the_battery_runs_out():
    site = DrivenSite(three_sets("") | {"storage": [a_battery(soc_initial=0.35)]}, 0.4).run(1800)
    assert (len(site.on_load), {each["status"] for each in site.history}) == (1, {"ok"})
    assert site.history[0]["units"]["BAT"]["mw"] == pytest.approx(0.4)


def test_a_rise_in_the_forecast_is_prepared_for():
    site = DrivenSite(three_sets(), 0.5, plans=True).run(5)
    site.send("forecast", {"start": NOW, "step_minutes": 30, "mw": [0.5, 1.5, 1.5]})
    assert (set(site.run(1500).on_load), site.run(290).on_load) == ({"A"}, {"A", "B"})


def test_a_slow_set_is_started_by_the_schedule_in_time():
    units = [a_set("A", running=True), a_set("B", start_time="40 min", min_down="2 h")]
    site = DrivenSite({"units": units}, 0.5, plans=True, learn=False).run(5)
    site.deaf.add("B")
    site.send("forecast", {"start": NOW, "step_minutes": 30, "mw": [0.5, 0.5, 1.5, 1.5]})
    ((second, name, run),) = site.run(1500).commands
    assert (1140 <= second <= 1260, name, run) == (True, "B", True)


def test_the_grid_gives_the_reserve_that_a_cheap_set_would_otherwise_use_up():
    data = {"units": [a_set("A", running=True, price=50)], "grid": {"import_mw": 1, "import_price": 200}}
    site = DrivenSite(data | {"reserve": {"mw": 0.3}}, 1.2).run(10)
    assert [site.units[name]["mw"] for name in ("A", "grid")] == pytest.approx([0.7, 0.5])
    assert (site.setpoints["reason"], site.setpoints["cost_per_hour"]) == (None, pytest.approx(5 + 45 * 0.7 + 100))


def test_with_largest_unit_the_others_cover_a_trip():
    site = DrivenSite(three_sets() | {"reserve": {"largest_unit": True}}, 0.8).run(120)
    assert (site.on_load, site.setpoints["reserve_needed_mw"]) == ({"A", "B"}, 1)


def test_a_mapped_breaker_lifts_its_own_trip_and_never_a_lock_out():
    site = DrivenSite(three_sets(), 2.5)
    site.send("units/B/state", {"available": False})
    for name, is_available in (("B", True), ("C", False), ("C", True)):
        body = {"available": is_available, "running": False}
        site.controller.take_state("ABC".index(name), body, site.now, retained=False, is_mapped=True)
    assert site.run(5).told_to_run == {"A", "C"}


def test_a_lack_is_answered_by_a_quick_set_though_a_slow_one_is_cheaper():
    units = [a_set("A", running=True), a_set("SLOW", price=100, start_time="2 h"), a_set("QUICK")]
    site = DrivenSite({"units": units}, 0.5).run(10)
    site.send("demand", 1.3)
    assert site.told_to_run == {"A", "QUICK"}


def test_a_spike_on_the_meter_of_a_starting_set_does_not_end_its_start():
    site = DrivenSite(three_sets(), 0.95).run(20)
    site.send("units/B/mw", 0.4)
    assert (site.run(60).commands, site.controller.sets.records[1].starts) == ([(5, "B", True)], 1)


def test_a_breakers_report_on_the_sets_own_topic_lifts_no_override():
    site = DrivenSite(three_sets(), 2.5)
    site.send("units/B/state", {"available": False})
    site.send("units/B/state", {"running": False, "ts": NOW})
    assert site.run(5).told_to_run == {"A", "C"}
    assert "is before that of the breaker's last report" in site.is_rejected(
        "units/B/state", {"running": True, "ts": NOW - 9}
    )


@pytest.mark.parametrize(("rules", "state"), [({}, {"p_max": 0.35}), ({"start_mw": 0.4, "since": 0}, {})])
def test_where_a_forecasts_least_output_crosses_a_limit_the_limit_wins(rules, state):
    site = DrivenSite(three_sets(**rules), 1.5)
    site.send("units/A/state", state)
    site.send("forecast", {"start": NOW, "step_minutes": 60, "mw": [1.5], "units": {"A": {"p_min": [0.8]}}})
    assert site.run(10).units["A"]["mw"] == state.get("p_max", 0.4)


def test_a_breaker_whose_clock_is_fast_is_still_heard():
    site = DrivenSite(three_sets(), 0.5).run(5)
    site.send("units/A/state", {"running": False, "ts": NOW + 3600})
    assert (site.units["A"]["running"], site.told_to_run) == (False, {"B"})
