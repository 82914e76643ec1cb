import numpy as np
import pytest

from edaemon.control.saved_state import hand_over
from tests.support.control import NOW, controller_for, outputs, send, step, tell
from tests.support.fleets import a_and_b


def drive(controller, demands, move, start_mw, first=0):
    """A's meter and the demand, every minute. `move` takes A's output and setpoint, and gives its next output."""
    mw, log = start_mw, []
    for minute, demand in enumerate(demands, first):
        tell(controller, "units/A/mw", mw, NOW + 60 * minute)
        setpoints = send(controller, demand, NOW + 60 * minute)
        log.append((mw, setpoints.dispatch.units, controller.status(NOW + 60 * minute)))
        mw = move(mw, setpoints.dispatch.units["A"].mw)
    return log


@pytest.mark.parametrize(
    ("unit", "stuck_mw", "limit", "minutes"),
    [
        ({}, 30, "fixed", 5),
        ({"ramp_up": 120}, 30, "fixed", 5),
        ({"ramp_up": 12}, 30, "fixed", 20),
        ({"p_min": 20}, 0, "transit", 5),
    ],
)
def test_a_stuck_unit_is_flagged_and_the_others_cover_for_it(unit, stuck_mw, limit, minutes):
    log = drive(controller_for(a_and_b(unit)), [80] * (minutes + 1), lambda mw, _: mw, stuck_mw)
    assert {status.state for _, _, status in log[:-1]} == {"ok"}
    _, units, status = log[-1]
    assert (units["A"].mw, units["A"].limit, units["B"].mw) == (stuck_mw, limit, 80 - stuck_mw)
    assert (status.state, "A is not following" in status.reasons[0]) == ("degraded", True)


def test_a_flagged_unit_is_tried_with_a_small_step_and_let_go_when_it_takes_it():
    controller = controller_for(a_and_b())
    stuck = drive(controller, [80] * 40, lambda mw, _: mw, 30)
    assert {units["A"].mw for _, units, _ in stuck[5:]} == {30, 34}
    mw, units, status = drive(controller, [80] * 15, lambda _, target: target, 30, first=40)[-1]
    assert (mw, units["B"].mw, status.state) == (80, 0, "ok")


def test_one_stuck_above_a_derate_is_still_told_to_come_down():
    controller = controller_for(a_and_b())
    tell(controller, "units/A/state", {"p_max": 50})
    assert max(units["A"].mw for _, units, _ in drive(controller, [80] * 30, lambda mw, _: mw, 90)) == 50


@pytest.mark.parametrize("ramp", [30, 120, 1200])
def test_a_noisy_unit_that_chases_a_restless_demand_is_never_flagged(ramp):
    rng, true = np.random.default_rng(ramp), [50.0]

    def move(_, target):
        true[0] += float(np.clip(target - true[0], -ramp / 60, ramp / 60))
        return true[0] + rng.uniform(-0.5, 0.5)

    demands = np.repeat(rng.uniform(10, 100, 60), rng.integers(1, 12, 60)).tolist()
    controller = controller_for(a_and_b({"ramp_up": ramp, "ramp_down": ramp}))
    assert not any("following" in str(status.reasons) for _, _, status in drive(controller, demands, move, 50))


def test_one_reading_after_the_time_to_reach_is_enough():
    controller = controller_for(a_and_b({"p_initial": 30}))
    send(controller, 80)
    tell(controller, "units/A/mw", 30, NOW + 300)
    assert outputs(step(controller, NOW + 300)) == {"A": 30, "B": 50}


def test_a_unit_that_is_a_little_behind_has_a_whole_interval_for_a_large_new_move():
    controller, flagged_at = controller_for(a_and_b()), []
    for seconds in range(0, 700, 10):
        tell(controller, "units/A/mw", 30, NOW + seconds)
        send(controller, 33 if seconds < 290 else 60, NOW + seconds)
        flagged_at += [seconds] * bool(controller.following.flags)
    assert flagged_at[0] == 590


def test_a_unit_owes_nothing_while_its_setpoint_has_lapsed():
    controller = controller_for(a_and_b({"p_initial": 30}))
    send(controller, 80)
    for second in (1000, 2000):
        tell(controller, "units/A/mw", 30, NOW + second)
    send(controller, 80, NOW + 2001)
    tell(controller, "units/A/mw", 30, NOW + 2002)
    assert controller.status(NOW + 2002).state == "ok"


@pytest.mark.parametrize("offset", [-3, 3, -15])
@pytest.mark.parametrize("unit", [{}, {"ramp_up": 600, "ramp_down": 600}])
def test_a_meter_that_misreads_does_not_walk_a_healthy_unit_away(offset, unit):
    log = drive(controller_for(a_and_b(unit)), [60] * 120, lambda _, target: target + offset, 60 + offset)
    told = [units["A"].mw for _, units, _ in log]
    assert 60 - abs(offset) - 4 <= min(told) <= max(told) <= 60 + abs(offset) + 4
    assert {(round(mw, 6), status.state) for mw, (_, _, status) in zip(told[30:], log[30:], strict=True)} == {
        (60, "ok")
    }


@pytest.mark.parametrize("later_mw", [0, 55])
def test_a_flagged_unit_that_is_moved_by_hand_is_covered_for_where_it_is_then(later_mw):
    controller = controller_for(a_and_b())
    drive(controller, [80] * 7, lambda mw, _: mw, 30)
    log = drive(controller, [80] * 14, lambda mw, _: mw, later_mw, first=7)
    assert (log[-1][1]["A"].mw, log[-1][2].state) == (later_mw, "degraded")


def test_readings_that_are_stamped_before_the_newest_setpoints_count():
    controller = controller_for(a_and_b())
    for second in range(0, 330, 5):
        tell(controller, "units/A/mw", {"mw": 30, "ts": NOW + second - 8}, NOW + second)
        setpoints = send(controller, 80, NOW + second)
    assert outputs(setpoints) == {"A": 30, "B": 50}


def test_a_flag_outlives_a_reload_and_a_standby_lifts_one_by_watching():
    leader, standby, mw = controller_for(a_and_b()), controller_for(a_and_b()), 30
    for minute in range(25):
        for controller in (leader, standby):
            tell(controller, "units/A/mw", mw, NOW + 60 * minute)
        if minute == 8:
            old, leader = leader, controller_for({"units": a_and_b()["units"][::-1]})
            hand_over(old, leader)
        told = outputs(send(leader, 80, NOW + 60 * minute))["A"]
        standby.resume(leader.sent)
        assert minute != 9 or (told, list(standby.following.flags)) == (30, [0])
        mw = told if minute > 9 else mw
    assert (mw, standby.following.flags) == (80, {})
