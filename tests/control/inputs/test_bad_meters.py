"""Meters that spike, are turned round or have a wrong clock, and inputs that cannot be read."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest

from edaemon.control.guard import UnsafeError
from edaemon.control.rejection import Rejected
from edaemon.control.saved_state import hand_over
from edaemon.model.dispatch import UnitOutput
from tests.support.control import NOW, controller_for, outputs, send, tell
from tests.support.fleets import a_and_b

SIZES = pytest.mark.parametrize("size", [0.0003, 0.01, 10, 1000])


def pair(size):
    ramped = {"p_min": size / 5, "p_max": size, "ramp_up": 3 * size, "ramp_down": 3 * size, "p_initial": 0.8 * size}
    return controller_for(a_and_b(ramped, {"p_max": 2 * size}))


def reject(controller, topic, body, now=NOW, **options):
    with pytest.raises(Rejected) as rejection:
        tell(controller, topic, body, now, **options)
    return rejection.value.reason


@SIZES
def test_an_error_code_is_rejected_and_one_alone_is_no_fault(size):
    controller = pair(size)
    tell(controller, "units/A/mw", 0.8 * size)
    for count, state in ((1, "ok"), (2, "ok"), (3, "degraded")):
        assert "twice the unit's capacity" in reject(controller, "units/A/mw", 6.5535 * size)
        assert (send(controller, size, NOW + count).dispatch.units["A"].mw, controller.status(NOW + count).state) == (
            size,
            state,
        )


@SIZES
@pytest.mark.parametrize(("reading", "told"), [(1.99, 1), (-0.09, 0.25)])
def test_a_reading_that_passes_never_justifies_what_the_unit_cannot_have(size, reading, told):
    controller = pair(size)
    tell(controller, "units/A/mw", reading * size)
    assert send(controller, 2 * size).dispatch.units["A"].mw == pytest.approx(told * size)


@SIZES
def test_a_meter_that_is_turned_round_is_named_until_it_is_mended(size):
    controller = pair(size)
    tell(controller, "units/A/mw", 0.8 * size)
    reject(controller, "units/A/mw", -0.8 * size)
    assert send(controller, size).dispatch.units["A"].mw == size
    status = controller.status(NOW)
    assert (status.state, "wrong sign" in status.reasons[0], "scale = -1" in status.reasons[0]) == (
        "degraded",
        True,
        True,
    )
    tell(controller, "units/A/mw", 0.8 * size, NOW + 1)
    assert controller.status(NOW + 1).state == "ok"


def test_a_rejected_meter_is_a_fault_even_while_nothing_can_be_dispatched():
    controller = controller_for(a_and_b({"ramp_up": 60}))
    reject(controller, "units/A/mw", -80)
    assert (send(controller, 50), controller.status(NOW).state) == (None, "degraded")


@SIZES
@pytest.mark.parametrize("share", [-0.55, 1.2])
@pytest.mark.parametrize("limit", ["transit", "fixed", None])
def test_the_guard_refuses_what_a_unit_cannot_have_whatever_its_position_or_mark(size, share, limit):
    controller = pair(size)
    tell(controller, "demand", 1.3 * size)
    job = controller.dispatch_job(NOW)
    result, units = (
        job.run(),
        {"A": UnitOutput(share * size, None, limit), "B": UnitOutput((1.3 - share) * size, None, None)},
    )
    with pytest.raises(UnsafeError, match="outside its physical range"):
        controller.issue(
            replace(job, positions=np.array([share * size, math.nan])),
            replace(result, dispatch=replace(result.dispatch, units=units)),
        )


def test_a_p_initial_that_the_unit_cannot_have_is_no_place_to_ramp_from():
    assert outputs(send(controller_for(a_and_b({"ramp_down": 60, "p_initial": 900})), 150))["A"] == 105


@pytest.mark.parametrize("late_s", [360, 1000, -100])
def test_a_meter_whose_clock_is_wrong_is_named(late_s):
    controller = controller_for(a_and_b())
    with contextlib.suppress(Rejected):
        tell(controller, "units/A/mw", {"mw": 30, "ts": NOW - late_s})
    send(controller, 80)
    (reason,) = controller.status(NOW).reasons
    assert (controller.status(NOW).state, "the meter of A" in reason, "clock" in reason) == ("degraded", True, True)
    tell(controller, "units/A/mw", {"mw": 80, "ts": NOW}, NOW + 1)
    assert controller.status(NOW + 1).state == "ok"


def test_an_old_retained_reading_is_no_fault():
    controller = controller_for(a_and_b())
    reject(controller, "units/A/mw", {"mw": 30, "ts": NOW - 9000}, retained=True)
    assert (send(controller, 80).seq, controller.status(NOW).state) == (1, "ok")


@pytest.mark.parametrize("key", ["p_max", "fixed_mw"])
def test_a_limit_a_hair_below_zero_is_zero(key):
    controller = controller_for(a_and_b({"p_max": 2}))
    tell(controller, "units/A/state", {key: 0.4})
    tell(controller, "units/A/state", {key: -0.0002})
    assert outputs(send(controller, 1))["A"] == 0


@pytest.mark.parametrize(
    ("topic", "bad", "other", "good"),
    [
        ("prices", {"gas": -30}, ("prices", {"oil": 2}), {"gas": 70}),
        ("prices", {"oil": -3, "gas": 5}, ("prices", {"oil": 2}), {"gas": 70}),
        ("prices", b"n/a", ("units/A/state", {}), {"oil": 2}),
        ("units/A/state", {"available": "maybe"}, ("units/B/state", {}), {}),
        ("forecast", {"mw": [1]}, ("prices", {"oil": 2}), b""),
    ],
)
def test_a_rejected_state_price_or_forecast_degrades_until_a_good_one_comes(topic, bad, other, good):
    data = a_and_b(
        {"cost": {"c1": 1, "fuel": "gas"}}, {"cost": {"c1": 1, "fuel": "oil"}}, fuel_prices={"gas": 80, "oil": 1}
    )
    old, controller = controller_for(data), controller_for(data)
    reason = reject(old, topic, bad)
    hand_over(old, controller)
    tell(controller, *other)
    send(controller, 50, NOW + 9000)
    assert (controller.status(NOW + 9000).state, reason in controller.status(NOW + 9000).reasons[0]) == (
        "degraded",
        True,
    )
    tell(controller, topic, good, NOW + 9001)
    assert controller.status(NOW + 9001).state == "ok"
