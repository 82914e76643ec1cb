"""Governors move healthy units off their setpoints. Only a unit that has failed may be blamed."""

import math

import numpy as np
import pytest

from edaemon.control.rejection import Rejected
from tests.support.control import NOW, controller_for, send, tell
from tests.support.governed import Governed, genset

SEEDS = pytest.mark.parametrize("seed", range(3))
GAINS = pytest.mark.parametrize("gains", [None, {"C": 1}], ids=["droop", "isochronous"])


def three(mw, **keys):
    return [genset(name, **keys) for name in "ABC"], dict.fromkeys("ABC", mw / 3)


@SEEDS
@pytest.mark.parametrize("ramps", [{}, {"ramp_up": 18, "ramp_down": 18}])
def test_minimums_above_the_load_raise_one_steady_alarm_and_no_flag(seed, ramps):
    units = [genset("A", **ramps), genset("B", **ramps), genset("C", 0.25, **ramps)]
    plant = Governed(units, {"A": 0.225, "B": 0.225, "C": 0.075}, seed=seed).run(120, 0.15)
    # With ramps, the first figure is from before the setpoints had settled on the readings.
    (status,) = plant.statuses[bool(ramps) :]
    (reason,) = status.reasons
    assert (status.state, "kW too much" in reason, reason.endswith("stop a unit, or add load")) == (
        "degraded",
        True,
        True,
    )


@SEEDS
@GAINS
def test_a_set_that_covers_for_others_still_ramping_is_not_flagged(seed, gains):
    slow = {"ramp_up": 3.6, "ramp_down": 3.6, "cost": {"c1": 200}}
    plant = Governed(
        [genset("A", **slow), genset("B", **slow), genset("C")], {"A": 0.3, "B": 0.3, "C": 0.3}, gains, seed=seed
    )
    assert plant.run(100, 0.9).run(300, 1.1).run(300, 0.9).flagged == set()


@SEEDS
@GAINS
@pytest.mark.parametrize("fallen_to", [0, 0.2], ids=["tripped", "lost half"])
def test_after_an_unreported_failure_only_the_failed_set_is_flagged(seed, gains, fallen_to):
    plant = Governed(*three(1.1), gains, seed=seed).run(30, 1.1)
    plant.stuck["A"] = fallen_to
    assert plant.run(30, 1.1).flagged == {"A"}
    assert (plant.run(200, 1.1).flagged, len(plant.statuses)) == ({"A"}, 2)
    assert plant.told["B"] == pytest.approx((1.1 - fallen_to) / 2, abs=0.03)


@SEEDS
@GAINS
@pytest.mark.parametrize("later", [0.8, 1.4])
@pytest.mark.parametrize("names", ["AC", "ABC"])
def test_a_stuck_set_is_flagged_within_three_intervals_of_being_asked_to_move(seed, gains, later, names):
    plant = Governed([genset(name) for name in names], dict.fromkeys(names, 1.1 / len(names)), gains, seed=seed).run(
        30, 1.1
    )
    plant.stuck["A"] = 1.1 / len(names)
    assert plant.run(60, 1.1).flagged == set()
    assert plant.run(30, later).flagged == {"A"}
    assert plant.run(200, later).flagged == {"A"}


def test_two_sets_that_stick_together_are_both_flagged():
    plant = Governed([genset(name) for name in "ABCD"], dict.fromkeys("ABCD", 0.3)).run(30, 1.2)
    plant.stuck |= {"A": 0.3, "B": 0.3}
    assert plant.run(30, 1.6).flagged == {"A", "B"}


def test_a_trip_is_seen_while_the_minimums_are_above_the_load():
    plant = Governed(*three(0.675)).run(30, 0.4)
    plant.stuck["A"] = 0
    assert plant.run(30, 0.4).flagged == {"A"}


@SEEDS
@GAINS
def test_a_demand_meter_that_misses_the_losses_flags_nobody(seed, gains):
    plant = Governed(*three(1.5), gains, seed=seed)
    plant.demand_scale = 0.97
    assert plant.run(600, lambda second: 1.5 + 0.3 * math.sin(second / 40)).flagged == set()


def test_a_set_that_covers_for_an_unmetered_trip_is_not_flagged():
    plant = Governed(*three(1.1))
    plant.unmetered = {"A", "B"}
    plant.run(30, 1.1).stuck["A"] = 0
    assert plant.run(100, 1.1).flagged == set()


@pytest.mark.parametrize("size", [0.0003, 0.01, 1000])
def test_the_same_failure_is_judged_the_same_at_every_size(size):
    plant = Governed([genset(name, size) for name in "ABC"], dict.fromkeys("ABC", size / 2)).run(30, 1.5 * size)
    plant.stuck["A"] = size / 2
    assert plant.run(30, 1.8 * size).flagged == {"A"}
    assert plant.run(100, 1.8 * size).flagged == {"A"}


def test_a_flagged_unit_is_released_in_growing_steps():
    plant = Governed([genset("A", 1, p_min=0, cost={"c1": 1}), genset("B", 2)], {"A": 0.1, "B": 1.5}, noise=0)
    plant.sun["A"] = 0.1
    assert plant.run(28, 1.6).flagged == {"A"}
    plant.sun["A"], before = 1, len(plant.setpoints)
    told = dict.fromkeys(round(units["A"]["mw"], 3) for units in plant.run(60, 1.6).setpoints[before:])
    assert list(told) == [0.1, 0.14, 0.22, 0.38, 0.7, 1]


@SEEDS
def test_a_set_in_local_mode_that_answers_only_the_frequency_is_flagged(seed):
    plant = Governed(*three(1.1), seed=seed).run(30, 1.1)
    assert plant.run(60, lambda second: 1.1 + second / 100, lambda: plant.told.update(A=1.1 / 3)).flagged == {"A"}


@GAINS
def test_load_that_moves_between_demands_flags_nobody(gains):
    plant = Governed(*three(1.5), gains)
    plant.demand_every = 10
    assert plant.run(600, lambda second: 1.5 + 0.5 * math.sin(second / 30)).flagged == set()


def test_a_lone_set_is_not_flagged_for_carrying_the_load():
    plant = Governed([genset("A")], {"A": 0.46})
    plant.demand_every = 25
    assert plant.run(27, 0.46).run(100, 0.34).flagged == set()


def test_sets_that_cover_for_one_in_reverse_power_are_not_flagged():
    controller = controller_for({"units": three(1.2)[0]}, interval_s=10, stale_after_s=30)
    for now in np.arange(NOW, NOW + 60):
        with pytest.raises(Rejected, match="reverse power"):
            tell(controller, "units/A/mw", -0.1, now)
        for name in "BC":
            tell(controller, f"units/{name}/mw", 0.65, now)
        send(controller, 1.2, now)
    assert [reason[:14] for reason in controller.status(now).reasons] == ["the meter of A"]


@SEEDS
@GAINS
def test_meters_that_report_once_an_interval_flag_only_a_stuck_set(seed, gains):
    plant = Governed(*three(1.2), gains, seed=seed)
    plant.demand_every = plant.read_every = 10
    assert plant.run(500, lambda second: 1.2 + 0.3 * math.sin(second / 30)).run(60, 1.2).flagged == set()
    plant.stuck["A"] = plant.outputs["A"]
    assert plant.run(40, 1.5).flagged == {"A"}


@SEEDS
@pytest.mark.parametrize("scale", [0.96, 1.04])
def test_an_error_in_the_demand_beyond_a_ramp_does_not_walk_an_isochronous_set_away(seed, scale):
    plant = Governed(*three(1.5, ramp_up=10, ramp_down=10), {"C": 1}, seed=seed)  # 0.028 MW in an interval
    plant.demand_scale = scale
    assert plant.run(600, 1.5).flagged == set()
    assert plant.outputs["A"] == pytest.approx(0.5 * scale, abs=0.02)
    assert plant.outputs["C"] == pytest.approx(1.5 - scale, abs=0.04)


@SEEDS
@pytest.mark.parametrize("later", [0.9, 1.9])
def test_a_step_that_takes_several_intervals_of_ramp_flags_nobody(seed, later):
    slow = {"ramp_up": 12, "ramp_down": 12}
    units = [genset("A", cost={"c1": 200}, **slow), genset("B", **slow), genset("C", 1, cost={"c1": 300}, **slow)]
    plant = Governed(units, {"A": 0.75, "B": 0.35, "C": 0.3}, seed=seed)
    assert plant.run(50, 1.4).run(250, later).run(250, 1.4).flagged == set()


@SEEDS
def test_a_set_that_drops_and_stays_down_is_flagged_though_the_others_have_no_meter(seed):
    plant = Governed(*three(1.5), seed=seed)
    plant.unmetered = {"B", "C"}
    assert plant.run(60, 1.5).flagged == set()
    plant.stuck["A"] = 0.3
    assert plant.run(45, 1.5).flagged == {"A"}


@SEEDS
@pytest.mark.parametrize("load", [0.8, 1.0])
def test_the_last_set_that_follows_is_not_blamed_for_an_error_in_the_demand(seed, load):
    plant = Governed([genset("A"), genset("B")], {"A": 0.5, "B": 0.5}, seed=seed)
    plant.stuck["A"] = 0.25
    assert plant.run(50, load).flagged == {"A"}
    assert plant.run(200, load, lambda: setattr(plant, "demand_scale", plant.demand_scale + 0.0005)).flagged == {"A"}
