"""A shadow's advice is a course of its own, whatever the real plant does."""

import json

import pytest

import edaemon
from edaemon.control import PARTS, Policy, hand_over, new_controller, parse_sent
from edaemon.control.saved_state import load_parts
from edaemon.model.wire import encode
from tests.support.control import NOW, step, tell
from tests.support.driven_site import PV, a_battery, three_sets
from tests.support.fleets import a_and_b


class Watched:
    """A plant that ignores all advice. It says the same every 5 s, until the test changes `says`."""

    def __init__(self, data, says, **policy):
        self.data, self.says, self.now, self.advice = data, says, NOW, []
        self.policy = Policy(**{"mode": "shadow", "interval_s": 60, "stale_after_s": 180, "learn": False} | policy)
        self.shadow = self.new_shadow()

    def new_shadow(self):
        return new_controller(edaemon.parse_fleet(self.data), self.policy, self.now)

    def run(self, seconds):
        for _ in range(seconds // 5):
            self.now += 5
            for topic, body in self.says.items():
                tell(self.shadow, topic if "/" not in topic else f"units/{topic}", body, self.now)
            if advice := step(self.shadow, self.now):
                self.advice.append(json.loads(encode(advice.to_dict())))
        return self.advice[-1] if self.advice else None

    def advised(self, key):
        return {name: each[key] for name, each in self.advice[-1]["units"].items() if key in each}


def two_sets_at_half_load(**more):
    """B and C run, whatever the fleet file says. One would do."""
    return Watched(three_sets() | more, {"A/mw": 0, "B/mw": 0.35, "C/mw": 0.35, "demand": 0.7})


def test_the_advice_ramps_from_where_the_plant_was_and_flags_nobody():
    plant = Watched(a_and_b({"ramp_up": 600}), {"A/mw": 20, "B/mw": 60, "demand": 80})
    assert plant.run(5)["units"]["A"]["mw"] == pytest.approx(30)
    advice = plant.run(900)
    assert plant.advised("mw") == pytest.approx({"A": 80, "B": 0})
    assert (advice["cost_per_hour"], advice["actual_cost_per_hour"]) == pytest.approx((800, 200 + 3000))
    assert plant.shadow.status(plant.now).to_dict() == {"state": "ok", "reasons": [], "clock": "wall"}


def test_the_advice_begins_with_the_sets_that_really_run_and_stops_one_that_the_plant_keeps():
    plant = two_sets_at_half_load()
    plant.run(5)
    assert plant.advised("running") == {"A": False, "B": True, "C": True}
    advice = plant.run(900)
    assert sorted(plant.advised("mw").values()) == pytest.approx([0, 0, 0.7])
    assert [advice["actual"][name]["running"] for name in "ABC"] == [False, True, True]
    assert advice["actual_cost_per_hour"] - advice["cost_per_hour"] == pytest.approx(30)
    assert all(each.startswith("in the advice, ") for each in plant.shadow.news)


def test_an_advised_start_takes_its_start_time_and_never_fails():
    plant = Watched(three_sets(), {"A/mw": 0.5, "B/mw": 0, "C/mw": 0, "demand": 0.5})
    plant.run(10)
    plant.says |= {"A/mw": 0.95, "demand": 0.95}
    plant.run(60)
    assert plant.advised("limit")["B"] == "starting"
    plant.run(5)
    assert plant.advised("mw") == pytest.approx({"A": 0.475, "B": 0.475, "C": 0})
    plant.run(600)
    assert (plant.advised("running")["B"], plant.shadow.status(plant.now).state) == (True, "ok")


def test_the_advised_charge_starts_at_the_real_one_and_is_then_its_own():
    data = three_sets() | {"storage": [a_battery(discharge_mw=0.2)]}
    plant = Watched(data, {"A/mw": 0.9, "B/mw": 0, "C/mw": 0, "BAT/mw": 0, "demand": 0.9, "BAT/soc": 0.8})
    advice = plant.run(1805)
    assert advice["actual"]["BAT"]["soc"] == pytest.approx(0.8)
    assert advice["units"]["BAT"]["soc"] == pytest.approx(0.8 - 0.2 * 31 / 60)


def test_the_advice_has_the_sun_that_was_given_or_else_its_potential():
    data = three_sets()
    data["units"].append(PV)
    plant = Watched(data, {"A/mw": 0.7, "B/mw": 0, "C/mw": 0, "PV/mw": 0.2, "demand": 0.9})
    assert plant.run(600)["units"]["PV"]["mw"] == pytest.approx(0.2)
    plant.says["PV/potential_mw"] = 0.5
    assert plant.run(600)["units"]["PV"]["mw"] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("before", "after", "advised_mw"),
    [
        ({"BAT/mw": -0.2}, {}, 1.2),
        ({"BAT/mw": 0.2}, {}, 1.0),
        ({"BAT/soc": 0.2}, {"BAT/soc": 0.9}, 1.2),
        ({"BAT/mw": -0.2, "BAT/soc": 0.2}, {"BAT/soc": 0.2}, 1.0),
        ({"BAT/mw": -0.2}, {"A/mw": 0.4, "demand": 1.4}, 1.0),
        ({"BAT/mw": -0.2}, {"PV/mw": 0, "demand": 0.3}, 0.0),
    ],
    ids=["it has filled", "it has emptied", "it says it is full", "it says it is not", "a set could give way", "night"],
)
def test_only_while_the_plant_can_take_no_more_sun_is_there_thought_to_be_more(before, after, advised_mw):
    data = three_sets() | {"storage": [a_battery(soc_initial=0.2, charge_mw=1)]}
    data["units"].append(PV)
    says = {"A/mw": 0.3, "B/mw": 0, "C/mw": 0, "BAT/mw": 0, "PV/mw": 1.0, "demand": 1.3}
    plant = Watched(data, says | before)
    plant.run(10)
    plant.says = says | after
    assert plant.run(40)["units"]["PV"]["mw"] == pytest.approx(advised_mw)


def test_trips_and_prices_bind_the_advice_too():
    data = a_and_b({"cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})
    plant = Watched(data, {"A/mw": 40, "B/mw": 40, "demand": 80, "prices": {"gas": 6}})
    advice = plant.run(5)
    assert (plant.advised("mw"), advice["actual_cost_per_hour"]) == ({"A": 0, "B": 80}, pytest.approx(2400 + 2000))
    plant.says = {"B/state": {"available": False}, "A/mw": 80, "demand": 80}
    advice = plant.run(5)
    assert (plant.advised("mw"), advice["actual_cost_per_hour"]) == ({"A": 80, "B": 0}, pytest.approx(4800))


def test_a_unit_that_edaemon_cannot_start_is_not_advised_while_its_meter_shows_it_off():
    plant = Watched(a_and_b({"p_min": 20, "cost": {"c0": 50, "c1": 10}}), {"A/mw": 0.3, "B/mw": 60, "demand": 60})
    assert (plant.run(60)["actual_cost_per_hour"], plant.advised("mw")) == (pytest.approx(3000), {"A": 0, "B": 60})
    plant.says |= {"A/mw": 20, "B/mw": 40}
    plant.run(5)
    assert plant.advised("mw") == pytest.approx({"A": 60, "B": 0})


def test_a_silent_meter_leaves_the_actual_cost_unknown_and_says_so():
    plant = two_sets_at_half_load()
    plant.run(5)
    del plant.says["B/mw"]
    assert plant.run(70)["actual_cost_per_hour"] is None
    assert "no fresh reading shows what B gives" in plant.shadow.status(plant.now).reasons[0]


def test_a_demand_that_is_the_sum_of_the_units_is_that_of_the_real_ones():
    plant = Watched(three_sets(), {"A/mw": 0, "B/mw": 0.35, "C/mw": 0.35}, demand_source="units")
    assert plant.run(900)["demand_mw"] == pytest.approx(0.7)
    assert sorted(plant.advised("mw").values()) == pytest.approx([0, 0, 0.7])


@pytest.mark.parametrize("how", ["restart", "reload"])
def test_the_advised_course_and_the_real_trips_outlive_a_restart_and_a_reload(how):
    plant = two_sets_at_half_load(storage=[a_battery(discharge_mw=0.05)])
    plant.says |= {"BAT/mw": 0, "BAT/soc": 0.8}
    tell(plant.shadow, "units/A/state", {"available": False}, NOW)
    last, old = plant.run(900), plant.shadow
    running, plant.shadow = plant.advised("running"), plant.new_shadow()
    if how == "reload":
        assert hand_over(old, plant.shadow) == []
    else:
        assert load_parts(plant.shadow, {name: part.save(old) for name, part in PARTS.items()}) == []
        plant.shadow.resume(parse_sent(last))
    advice = plant.run(5)
    assert (plant.advised("running"), sum(running.values()), plant.advised("limit")["A"]) == (running, 1, "unavailable")
    assert advice["units"]["BAT"]["soc"] == pytest.approx(last["units"]["BAT"]["soc"] - 0.05 * 5 / 3600)
