"""Trips, derates, manual units, prices and readings."""

import contextlib
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edaemon.control.guard import UnsafeError
from edaemon.control.rejection import Rejected
from edaemon.control.saved_state import hand_over
from edaemon.model.dispatch import UnitOutput
from tests.support.control import NOW, controller_for, forecast, outputs, replan, send, step, tell
from tests.support.fleets import a_and_b, bundled_data


def fuelled(a=None, b=None):
    """Gas and oil cost 10 and 50 per MWh at the file's prices."""
    a, b = {"cost": {"c1": 2, "fuel": "gas"}} | (a or {}), {"cost": {"c1": 5, "fuel": "oil"}} | (b or {})
    return a_and_b(a, b, fuel_prices={"gas": 5, "oil": 10})


def after(controller, topic, body, now=NOW):
    tell(controller, topic, body, now)
    return step(controller, now)


@pytest.mark.parametrize(
    ("state", "mw", "limit"),
    [
        ({"available": False}, 0, "unavailable"),
        ({"available": False, "p_mx": "?"}, 0, "unavailable"),
        ({"p_max": 60, "operator": "day shift"}, 60, "max"),
        ({"p_max": 55}, 52, "zone"),
        ({"p_min": 53, "p_max": 55}, 52, "fixed"),
        ({"p_max": 10}, 10, "fixed"),
        ({"fixed_mw": 55}, 55, "fixed"),
        ({"fixed_mw": 0}, 0, "fixed"),
        ({"fixed_mw": 70, "p_max": 65}, 65, "fixed"),
        ({"p_min": 95}, 95, "min"),
    ],
    ids=str,
)
def test_a_state_brings_new_setpoints_at_once_and_a_key_left_out_lifts_it(state, mw, limit):
    controller = controller_for(a_and_b({"p_min": 20, "prohibited_zones": [[52, 58]]}))
    first = send(controller, {"mw": 90, "id": "d"})
    setpoints = after(controller, "units/A/state", state, NOW + 1)
    assert (setpoints.dispatch.units["A"].limit, outputs(setpoints)) == (limit, {"A": mw, "B": max(90 - mw, 0)})
    assert (setpoints.id, setpoints.seq, setpoints.valid_until) == ("d", 2, first.valid_until)
    assert after(controller, "units/A/state", state, NOW + 2) is None
    assert outputs(after(controller, "units/A/state", {}, NOW + 3)) == {"A": 90, "B": 0}


def test_limits_only_narrow():
    controller = controller_for(a_and_b({"p_min": 20}))
    tell(controller, "units/A/state", {"p_min": 0, "p_max": 120})
    assert [outputs(send(controller, mw))["A"] for mw in (150, 5)] == [100, 20]


def test_a_unit_that_returns_at_zero_climbs_at_full_ramp_in_transit_while_the_rest_balance():
    controller = controller_for(a_and_b({"p_min": 25, "ramp_up": 120, "ramp_down": 120, "p_initial": 80}))
    send(controller, 80)
    assert outputs(after(controller, "units/A/state", {"available": False}, NOW + 1)) == {"A": 0, "B": 80}
    tell(controller, "units/A/state", {"available": True}, NOW + 2)
    units = [send(controller, 80, NOW + 2 + 300 * k).dispatch.units for k in range(3)]
    assert [(round(each["A"].mw, 6), each["A"].limit) for each in units] == [
        (10, "transit"),
        (20, "transit"),
        (30, "ramp_up"),
    ]
    assert [each["B"].mw for each in units] == pytest.approx([70, 60, 50])


def test_a_unit_derated_below_its_output_comes_down_at_full_ramp_in_transit():
    controller = controller_for(a_and_b({"ramp_down": 240, "p_initial": 100}))
    tell(controller, "units/A/state", {"p_max": 50})
    units = [send(controller, 100, NOW + 300 * k).dispatch.units for k in range(3)]
    assert [(round(each["A"].mw, 6), each["A"].limit) for each in units] == [
        (80, "transit"),
        (60, "transit"),
        (50, "max"),
    ]
    assert [each["B"].mw for each in units] == pytest.approx([20, 40, 50])


def test_a_unit_that_the_file_has_off_can_be_brought_in_and_keeps_its_forecast_limit():
    controller = controller_for(a_and_b({"available": False, "ramp_up": 240, "p_initial": 90}))
    forecast(controller, [80], units={"A": {"p_max": [30]}})
    tell(controller, "units/A/state", {"available": True})
    assert [outputs(send(controller, 80, NOW + 300 * k))["A"] for k in range(2)] == [20, 30]


def test_a_price_reorders_the_units_and_other_fuels_keep_theirs():
    controller = controller_for(fuelled())
    send(controller, 60)
    assert after(controller, "prices", {"oil": 1}).dispatch.cost_per_hour == pytest.approx(60 * 5)
    assert outputs(after(controller, "prices", {"gas": 4})) == {"A": 0, "B": 60}


def test_a_trip_or_a_price_brings_a_new_plan():
    controller = controller_for(fuelled())
    forecast(controller, [50, 50])
    assert replan(controller)["total_cost"] == pytest.approx(1000)
    tell(controller, "units/A/state", {"available": False})
    assert replan(controller)["total_cost"] == pytest.approx(5000)
    tell(controller, "prices", {"oil": 20})
    assert replan(controller, NOW + 1) is None
    assert replan(controller, NOW + 5)["periods"][0]["cost_per_hour"] == pytest.approx(5000)


@pytest.mark.parametrize(
    ("topic", "body", "cause"),
    [
        ("units/A/state", b"", "malformed"),
        ("units/A/state", True, "malformed"),
        ("units/A/state", {"availble": True}, "malformed"),
        ("units/A/state", {"status": "running"}, "malformed"),
        ("units/A/state", {"available": True, "pmax": 5}, "malformed"),
        ("units/A/state", {"available": "true"}, "malformed"),
        ("units/A/state", {"p_min": 9, "p_max": 5}, "malformed"),
        ("units/A/state", {"p_max": -2147483647}, "out_of_range"),
        ("units/A/state", {"fixed_mw": 101}, "out_of_range"),
        ("units/A/state", {"ts": NOW - 11}, "late"),
        ("units/A/state", {"p_max": 40, "ts": NOW - 10}, "duplicate"),
        ("units/A/state", {"ts": NOW + 1e7}, "future"),
        ("units/A/state", b" " * 70_000, "oversized"),
        ("units/C/state", {}, "unknown_unit"),
        ("prices", {}, "malformed"),
        ("prices", {"gas": 1, "coal": 1}, "malformed"),
        ("prices", {"gas": None}, "malformed"),
        ("prices", {"gas": -1}, "out_of_range"),
        ("prices", {"gas": 65535}, "out_of_range"),
        ("prices", {"oil": 1, "gas": 1, "ts": NOW - 11}, "late"),
        ("prices", {"gas": 6, "ts": NOW - 10}, "duplicate"),
        ("units/A/mw", {"mw": 40, "ts": NOW - 10}, "duplicate"),
        ("units/A/mw", -2147483647, "out_of_range"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_input_is_rejected_by_cause_and_changes_nothing(topic, body, cause):
    controller = controller_for(fuelled())
    tell(controller, "units/A/state", {"p_max": 40, "ts": NOW - 10})
    tell(controller, "prices", {"gas": 6, "ts": NOW - 10})
    tell(controller, "units/A/mw", {"mw": 40, "ts": NOW - 10})
    with pytest.raises(Rejected) as rejection:
        tell(controller, topic, body)
    assert (rejection.value.cause, send(controller, 50).dispatch.cost_per_hour) == (cause, 40 * 12 + 10 * 50)


def test_an_old_retained_trip_applies_and_never_replaces_a_newer_state():
    controller, trip = controller_for(a_and_b()), {"available": False, "ts": NOW - 1e7}
    for _ in range(2):
        tell(controller, "units/A/state", trip, retained=True)
    assert outputs(send(controller, 50))["A"] == 0
    tell(controller, "units/A/state", {"ts": NOW})
    tell(controller, "units/A/state", {"p_max": 70})
    with pytest.raises(Rejected, match="before"):
        tell(controller, "units/A/state", trip, retained=True)


_KEYS = st.sampled_from(["mw", "ts", "id", "areas", "available", "p_min", "p_max", "fixed_mw", "gas", "A"])
_KEYS |= st.sampled_from(["start", "step_minutes", "units"]) | st.text(max_size=3)
_VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.integers(0, 100) | st.just(NOW) | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=4),
    max_leaves=8,
)


@pytest.mark.parametrize("topic", ["demand", "forecast", "prices", "units/A/mw", "units/A/state"])
@given(payload=st.binary(max_size=40) | _VALUES)
def test_any_message_is_taken_or_rejected_and_dispatch_goes_on(topic, payload):
    controller = controller_for(fuelled({"ramp_up": 60, "p_initial": 10}))
    with contextlib.suppress(Rejected):
        tell(controller, topic, payload)
    assert send(controller, 50, NOW + 1).dispatch.demand_mw == 50


def test_while_units_ramp_the_dispatch_is_renewed_and_then_it_rests():
    controller = controller_for(a_and_b({"ramp_up": 120, "p_initial": 0}))
    first = send(controller, 15)
    renewed = [each for second in range(1, 1000) if (each := step(controller, NOW + second))]
    assert [outputs(each)["A"] for each in (first, *renewed)] == [10, 11, 12, 13, 14, 15]
    assert {each.valid_until for each in renewed} == {first.valid_until}


def test_a_lapsed_demand_is_not_dispatched_again_even_for_a_trip():
    controller = controller_for(a_and_b())
    send(controller, 50)
    assert after(controller, "units/A/state", {"available": False}, NOW + 900) is None


def test_a_reading_is_answered_at_once_and_a_burst_of_them_together():
    controller = controller_for(a_and_b({"ramp_up": 120, "p_initial": 0}))
    send(controller, 90)
    assert outputs(after(controller, "units/A/mw", 30, NOW + 1))["A"] == 40
    assert [after(controller, "units/A/mw", 31 + k, NOW + 1.1 + k / 10) for k in range(5)] == [None] * 5
    assert outputs(step(controller, NOW + 2))["A"] == 45
    assert after(controller, "units/A/mw", 35.01, NOW + 4) is None


def test_setpoints_worked_out_before_a_trip_are_not_published_after_it():
    controller = controller_for(a_and_b())
    tell(controller, "demand", 50)
    job = controller.dispatch_job(NOW)
    tell(controller, "units/A/state", {"available": False})
    assert controller.issue(job, job.run()) is None
    assert outputs(step(controller)) == {"A": 0, "B": 50}


@pytest.mark.parametrize(
    ("a", "b", "fault"),
    [
        (UnitOutput(45, None, None), UnitOutput(5, None, None), "A: 20 to 45 MW in 5 minutes breaks its ramp"),
        (UnitOutput(25, None, None), UnitOutput(26, None, None), "imbalance_mw is 1"),
        (UnitOutput(0, None, "unavailable"), UnitOutput(50, None, None), "A: is marked unavailable, but is not"),
        (UnitOutput(15, None, None), UnitOutput(35, None, None), "B: 35 MW is outside its limits"),
        (UnitOutput(float("nan"), None, None), UnitOutput(25, None, None), "A: "),
    ],
)
def test_the_checker_withholds_a_solvers_mistake(a, b, fault):
    controller = controller_for(a_and_b({"ramp_up": 60, "p_initial": 20}))
    tell(controller, "units/B/state", {"p_max": 30})
    tell(controller, "demand", 50)
    job = controller.dispatch_job(NOW)
    result = job.run()
    with pytest.raises(UnsafeError, match=fault):
        controller.issue(job, replace(result, dispatch=replace(result.dispatch, units={"A": a, "B": b})))
    assert (controller.last, controller.seq) == (None, 0)


def test_a_reload_keeps_ramps_overrides_the_demand_and_the_count():
    ramped = {"ramp_up": 120, "p_initial": 10}
    old = controller_for(a_and_b(ramped))
    tell(old, "units/B/state", {"p_max": 60})
    assert outputs(send(old, 100))["A"] == 20
    reordered = a_and_b(ramped | {"p_initial": 90})
    reordered["units"].reverse()
    new = controller_for(reordered, now=NOW + 300)
    assert hand_over(old, new) == []
    setpoints = step(new, NOW + 300)
    assert (outputs(setpoints), setpoints.epoch, setpoints.seq) == ({"A": 30, "B": 60}, old.epoch, 2)


def test_the_switch_margin_holds_across_a_change_and_a_reload():
    data = bundled_data("multifuel-10")
    old = controller_for(data, switch_margin=5)
    fuel = send(old, 2613).dispatch.units["G9"].fuel
    tell(old, "units/G1/state", {"p_max": 249})
    assert send(old, 2616).dispatch.units["G9"].fuel == fuel
    new = controller_for(data, switch_margin=5)
    hand_over(old, new)
    assert step(new).dispatch.units["G9"].fuel == fuel != send(controller_for(data), 2616).dispatch.units["G9"].fuel


@pytest.mark.parametrize("ts", [NOW + 3600, "yesterday", NOW + 10])
def test_a_trip_is_honoured_despite_a_wrong_clock_its_own_or_anothers(ts):
    controller = controller_for(a_and_b())
    tell(controller, "units/A/state", {"p_max": 90, "ts": NOW + 45})
    tell(controller, "units/A/state", {"available": False, "ts": ts}, NOW + 10)
    assert outputs(send(controller, 50, NOW + 10))["A"] == 0


@pytest.mark.parametrize("body", [{"available": True, "ts": NOW - 86_400}, {"available": None}])
def test_neither_the_old_retained_state_nor_a_null_lifts_a_trip(body):
    controller = controller_for(a_and_b())
    tell(controller, "units/A/state", {"available": True, "ts": NOW - 86_400}, retained=True)
    tell(controller, "units/A/state", {"available": False})
    with pytest.raises(Rejected):
        tell(controller, "units/A/state", body, retained=True)
    assert outputs(send(controller, 50))["A"] == 0


def test_limits_that_change_during_every_solve_void_only_every_other_one():
    controller, published = controller_for(a_and_b()), []
    tell(controller, "demand", 99)
    for most in range(90, 84, -1):
        job = controller.dispatch_job(NOW)
        tell(controller, "units/A/state", {"p_max": most})
        published.append(controller.issue(job, job.run()) is not None)
    assert published == [False, True] * 3


def test_when_the_clock_is_set_back_the_old_demand_goes_and_new_inputs_are_not_late():
    controller, then = controller_for(a_and_b({"ramp_up": 120})), NOW - 3600
    tell(controller, "units/A/mw", {"mw": 20, "ts": NOW})
    tell(controller, "units/B/state", {"p_max": 90, "ts": NOW})
    send(controller, {"mw": 50, "ts": NOW})
    assert (step(controller, then), controller.status(then).state) == (None, "waiting")
    assert outputs(send(controller, {"mw": 60, "ts": then}, then)) == {"A": 30, "B": 30}
    tell(controller, "units/A/mw", {"mw": 25, "ts": then + 1}, then + 1)
    assert outputs(after(controller, "units/B/state", {"p_max": 5, "ts": then + 1}, then + 1)) == {"A": 35, "B": 5}
