import numpy as np
import pytest

import edaemon
from edaemon.control.rejection import Rejected
from tests.support.control import NOW, controller_for, forecast, replan, run, send, tell
from tests.support.fleets import EVERY_KIND, a_and_b, bundled_data, random_fleet, unit


def outputs(dispatches, name):
    return [round(dispatch.units[name].mw, 6) for dispatch in dispatches]


def ramps(mw_per_step, start):
    return {"ramp_up": 12 * mw_per_step, "ramp_down": 12 * mw_per_step, "p_initial": start}


WIDE_ZONE = {"prohibited_zones": [[20, 50]]} | ramps(10, 20)


def test_demands_every_second_never_move_a_unit_faster_than_its_ramp():
    data = bundled_data("ramp-valve-10")
    controller = controller_for(data, assume_positions=True)
    rates = np.array([each["ramp_up"] for each in data["units"]]) / 3600
    positions = None
    for second, demand in enumerate(np.random.default_rng(0).choice([1200.0, 1500.0, 2100.0], 12).repeat(50)):
        setpoints = np.array([each.mw for each in send(controller, demand, NOW + second).dispatch.units.values()])
        positions = setpoints if positions is None else positions
        assert (np.abs(setpoints - positions) <= rates * 300 + 1e-6).all()
        positions = np.clip(setpoints, positions - rates, positions + rates)


@pytest.mark.parametrize("demand", [1300, 1776])
def test_at_constant_demand_valve_units_climb_out_of_their_ripples_to_the_optimum(demand):
    data = bundled_data("ramp-valve-10")
    fleet = edaemon.parse_fleet(data)
    lo, hi = fleet.range_mw()
    for each in data["units"]:
        each["p_initial"] = each["p_min"] + (each["p_max"] - each["p_min"]) * (demand - lo) / (hi - lo)
    dispatches = run(controller_for(data), [demand] * 60)
    assert {dispatch.status for dispatch in dispatches} == {"ok"}
    assert dispatches[-1].cost_per_hour == pytest.approx(edaemon.dispatch(fleet, demand).cost_per_hour, rel=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_random_fleets_reach_the_optimum_balanced_when_one_unit_is_fast(seed):
    rng = np.random.default_rng(seed)
    data = random_fleet(rng, 4, EVERY_KIND)
    data["units"].append({"id": "fast", "p_min": 0, "p_max": 1200, "cost": {"c1": 4, "c2": 0.005}})
    fleet = edaemon.parse_fleet(data)
    for each, model in zip(data["units"][:4], fleet.units, strict=False):
        each |= ramps(rng.uniform(4, 12), float(rng.choice(np.ravel(model.allowed_ranges()))))
    dispatches = run(controller_for(data), [800] * 70)
    assert {dispatch.status for dispatch in dispatches} == {"ok"}
    assert dispatches[-1].cost_per_hour == pytest.approx(edaemon.dispatch(fleet, 800).cost_per_hour, rel=1e-6)


@pytest.mark.parametrize(("b_ramp", "path"), [(99, [30, 40, 50, 60, 70, 80, 80]), (6, [26, 32, 38, 44, 50, 56, 62])])
def test_a_wide_zone_is_crossed_as_fast_as_the_others_can_offset(b_ramp, path):
    dispatches = run(controller_for(a_and_b(WIDE_ZONE, ramps(b_ramp, 60))), [80] * 7)
    assert outputs(dispatches, "A") == path
    assert [each.units["A"].limit == "transit" for each in dispatches] == [20 < mw < 50 for mw in path]
    assert {dispatch.status for dispatch in dispatches} == {"ok"}


def test_two_units_cross_their_zones_against_each_other():
    dispatches = run(controller_for(a_and_b(WIDE_ZONE, WIDE_ZONE | {"p_initial": 50})), [70] * 6)
    assert outputs(dispatches, "A") == [30, 40, 50, 60, 70, 70]
    assert {dispatch.status for dispatch in dispatches} == {"ok"}


def test_a_unit_stays_and_says_why_when_the_others_cannot_offset_its_crossing():
    # B can only jump its own zone at once, which A is too slow to mirror.
    controller = controller_for(a_and_b(WIDE_ZONE, {"prohibited_zones": [[10, 50]]}))
    dispatches = run(controller, [72] * 3)
    assert (outputs(dispatches, "A"), dispatches[-1].status) == ([20, 20, 20], "ok")
    assert controller.status(NOW + 600).reasons == (
        "A stays at 20 MW: the other units could not offset its crossing to 50 MW",
    )


def test_a_crossing_once_started_is_finished():
    dispatches = run(controller_for(a_and_b(WIDE_ZONE)), [80, 45, 45, 45])
    assert outputs(dispatches, "A")[:4] == [30, 40, 45, 50]


@pytest.mark.parametrize(("margin", "changes"), [(0, 39), (1, 0)])
def test_a_switch_margin_stops_a_wobble_from_flipping_fuels(margin, changes):
    dispatches = run(controller_for(bundled_data("multifuel-10"), switch_margin=margin), [2613.1, 2615.1] * 20)
    fuels = [dispatch.units["G9"].fuel for dispatch in dispatches]
    assert sum(np.array(fuels[1:]) != np.array(fuels[:-1])) == changes
    assert all(0 <= each.objective - each.lower_bound <= margin + 1e-6 for each in dispatches)


def test_a_saving_above_the_margin_is_taken():
    dispatches = run(controller_for(bundled_data("multifuel-10"), switch_margin=1), [2600, 2620, 2720])
    assert [dispatch.units["G9"].fuel for dispatch in dispatches] == ["1", "1", "3"]


def test_a_margin_holds_the_fuel_where_two_overlap():
    segments = [{"fuel": "gas", "c1": 10}, {"fuel": "oil", "c0": 50, "c1": 9}]
    dispatches = run(
        controller_for({"units": [unit("A", 0, cost=None, segments=segments)]}, switch_margin=5), [49, 52, 60]
    )
    assert [(each.units["A"].fuel, each.cost_per_hour) for each in dispatches] == [
        ("gas", 490),
        ("gas", 520),
        ("oil", 590),
    ]


def test_the_plan_makes_a_dear_slow_unit_start_early():
    controller = controller_for(a_and_b(b={"ramp_up": 20, "p_initial": 0}), interval_s=3600, stale_after_s=9000)
    forecast(controller, [50, 50, 150])
    dispatches = run(controller, [50, 50, 150], step_s=3600)
    assert outputs(dispatches, "B") == [10, 30, 50]


def test_the_present_demand_comes_before_the_plan():
    controller = controller_for(a_and_b(b={"ramp_up": 20, "p_initial": 0}), interval_s=3600)
    forecast(controller, [50, 50, 150])
    (dispatch,) = run(controller, [4])
    assert (dispatch.status, dispatch.units["B"].mw) == ("ok", pytest.approx(4))


def test_a_forecast_limit_binds_the_setpoints_and_an_outage_unloads_the_unit():
    controller = controller_for(
        a_and_b({"p_min": 30, "ramp_down": 25, "p_initial": 70}), interval_s=3600, stale_after_s=9000
    )
    forecast(controller, [90] * 4, units={"A": {"p_max": [60, None, None, 0]}})
    dispatches = run(controller, [90] * 4, step_s=3600)
    assert [(each.units["A"].mw, each.units["A"].limit) for each in dispatches] == [
        (60, "max"),
        (pytest.approx(50), None),
        (pytest.approx(25), "transit"),
        (0, "unavailable"),
    ]


def test_ramps_are_measured_from_fresh_telemetry_and_then_from_reckoning():
    controller = controller_for(a_and_b(ramps(10, 0)))
    send(controller, 90)
    tell(controller, "units/A/mw", 3.0, NOW + 290)
    assert send(controller, 90, NOW + 300).dispatch.units["A"].mw == 13
    assert send(controller, 90, NOW + 600).dispatch.units["A"].mw == pytest.approx(23)


def test_telemetry_ends_the_wait_for_a_position_and_old_readings_are_rejected():
    controller = controller_for(a_and_b({"ramp_up": 120}))
    with pytest.raises(Rejected, match="retained"):
        tell(controller, "units/A/mw", 40.0, NOW, retained=True)
    tell(controller, "units/A/mw", {"mw": 40.0, "ts": NOW - 1}, NOW)
    with pytest.raises(Rejected, match="before that of the last reading"):
        tell(controller, "units/A/mw", {"mw": 9.0, "ts": NOW - 60}, NOW)
    assert send(controller, 90).dispatch.units["A"].mw == 50


def test_the_next_plan_starts_from_where_the_last_one_left_the_unit():
    controller = controller_for(a_and_b({"ramp_up": 10, "p_initial": 10}), interval_s=3600, stale_after_s=9000)
    forecast(controller, [20])
    run(controller, [20])
    forecast(controller, [100], NOW + 3600, start=NOW + 3600)
    assert replan(controller, NOW + 3600)["periods"][0]["units"]["A"]["mw"] == pytest.approx(30)


def test_demand_above_the_forecast_does_not_use_up_the_ramp_that_a_climb_needs():
    # A climb of 15 MW a step needs both units, and 30 MW more than forecast would leave A no room for it.
    data = a_and_b(ramps(10, 60), ramps(10, 0) | {"p_max": 200})
    expected = [60] * 8 + [75, 90, 105, 120]
    controller = controller_for(data)
    forecast(controller, expected, step_minutes=5)
    dispatches = run(controller, [60, 70, 80] + [mw + 30 for mw in expected[3:]])
    assert {dispatch.status for dispatch in dispatches} == {"ok"}


def test_a_lasting_forecast_error_is_carried_into_the_next_plan():
    controller = controller_for(a_and_b(ramps(10, 50)))
    forecast(controller, [50] * 24)
    run(controller, [56] * 12)
    demands = [period["demand_mw"] for period in replan(controller, NOW + 3600)["periods"]]
    assert 55.5 < demands[0] <= 56
    assert 50 < demands[-1] < 50.5


def test_a_unit_with_no_ramp_limit_crosses_at_the_pace_of_the_others():
    dispatches = run(
        controller_for(a_and_b({"prohibited_zones": [[15, 30]], "p_initial": 15}, ramps(5, 85))), [100] * 4
    )
    assert (outputs(dispatches, "A"), dispatches[-1].status) == ([20, 25, 30, 35], "ok")


def test_a_jump_that_an_hourly_plan_counts_on_is_made_as_a_crossing():
    controller = controller_for(a_and_b({"prohibited_zones": [[15, 30]], "p_initial": 15}, ramps(5, 85)))
    forecast(controller, [100] * 4)
    dispatches = run(controller, [100] * 30)
    assert ({dispatch.status for dispatch in dispatches}, outputs(dispatches, "A")[-1]) == ({"ok"}, 100)


def test_a_unit_that_drops_across_a_gap_for_the_demand_is_not_held_up_as_if_crossing():
    a = {"prohibited_zones": [[0, 20]], "ramp_up": 30, "p_initial": 94}
    controller = controller_for(a_and_b(a, ramps(5, 68)))
    forecast(controller, [63] * 4)
    assert run(controller, [63])[0].status == "ok"


def test_a_unit_leaves_the_cheap_side_of_a_jump_when_the_optimum_is_elsewhere():
    segments = [{"fuel": "dear", "c1": 90}, {"fuel": "cheap", "p_min": 100, "c1": 60}]
    dispatches = run(controller_for(a_and_b(b={"cost": None, "segments": segments} | ramps(2, 100))), [100] * 51)
    assert outputs(dispatches, "B")[-1] == 0


def test_a_unit_found_in_a_zone_goes_on_if_it_is_wanted_on_the_far_side():
    dispatches = run(controller_for(a_and_b({"prohibited_zones": [[20, 60]]} | ramps(5, 32))), [90] * 3)
    assert outputs(dispatches, "A") == [37, 42, 47]


def test_a_drop_in_a_limit_is_prepared_for_before_its_hour_begins():
    controller = controller_for(a_and_b(b=ramps(10, 0)))
    forecast(controller, [100] * 3, units={"A": {"p_max": [100, 40, 40]}})
    assert {dispatch.status for dispatch in run(controller, [100] * 20)} == {"ok"}


def test_a_forecast_step_is_not_taken_for_an_error():
    controller = controller_for(a_and_b(ramps(5, 50), ramps(5, 0)))
    forecast(controller, [50, 100, 100, 100])
    assert outputs(run(controller, [50] * 12 + [100] * 30), "A")[-10:] == [100] * 10
