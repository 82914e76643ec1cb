import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edaemon.control.rejection import Rejected
from tests.support.control import NOW, controller_for, send, tell
from tests.support.fleets import a_and_b


@pytest.mark.parametrize(
    "ts", ["2027-01-15T07:59:00Z", "2027-01-15T08:59:00+01:00", "2027-01-15 07:59", NOW - 60, (NOW - 60) * 1000]
)
def test_setpoints_lapse_from_the_demands_own_time_however_it_is_written(ts):
    setpoints = send(controller_for(a_and_b()), {"mw": 50, "ts": ts, "id": 7}).to_dict()
    assert (setpoints["id"], setpoints["ts"]) == (7, "2027-01-15T08:00:00Z")
    assert (setpoints["reach_by"], setpoints["valid_until"]) == ("2027-01-15T08:05:00Z", "2027-01-15T08:14:00Z")


@pytest.mark.parametrize(
    ("body", "retained", "cause"),
    [
        (b"Infinity", False, "malformed"),
        (b"1e999", False, "malformed"),
        (b"[" * 5000, False, "malformed"),
        (b" " * 70_000 + b"5", False, "oversized"),
        ({"MW": 5}, False, "malformed"),
        ({"mw": "5"}, False, "malformed"),
        ({"mw": 5, "areas": {}}, False, "malformed"),
        ({"mw": 5, "ts": "yesterday"}, False, "malformed"),
        ({"mw": 5, "id": [1]}, False, "malformed"),
        (401, False, "out_of_range"),
        (5, True, "retained"),
        ({"mw": 5, "ts": NOW - 86_400}, True, "stale"),
        ({"mw": 5, "ts": NOW + 365 * 86_400}, False, "future"),
        ({"mw": 5, "ts": NOW - 11}, False, "late"),
        ({"mw": 50, "ts": NOW - 10}, False, "duplicate"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_demand_is_rejected_by_cause_and_changes_nothing(body, retained, cause):
    controller = controller_for(a_and_b())
    first = send(controller, {"mw": 50, "ts": NOW - 10})
    with pytest.raises(Rejected) as rejection:
        send(controller, body, retained=retained)
    assert (rejection.value.cause, controller.last, controller.status(NOW).state) == (cause, first, "ok")
    assert send(controller, {"mw": 60, "ts": NOW - 9}).seq == 2


@given(st.binary(max_size=40) | st.text('{}[]":,-.e0123456789mwtsid', max_size=30).map(str.encode))
def test_any_bytes_are_answered_or_rejected(payload):
    with contextlib.suppress(Rejected):
        assert send(controller_for(a_and_b()), payload).seq == 1


def test_a_meter_slightly_ahead_does_not_make_the_next_reading_late():
    controller = controller_for(a_and_b())
    assert send(controller, {"mw": 50, "ts": NOW + 30}).valid_until == NOW + 900
    assert send(controller, {"mw": 51, "ts": NOW + 1}, NOW + 1).seq == 2


def test_a_retained_demand_with_a_fresh_time_counts():
    assert send(controller_for(a_and_b()), {"mw": 50, "ts": NOW - 5}, retained=True).seq == 1


def test_the_message_clock_needs_a_time_on_each_demand():
    with pytest.raises(Rejected, match="needs a ts"):
        send(controller_for(a_and_b(), clock="message"), 50)


def test_fast_demands_cannot_ratchet_a_unit_past_its_ramp():
    controller = controller_for(a_and_b({"p_initial": 0, "ramp_up": 60}))
    for second in range(61):
        setpoints = send(controller, 90, NOW + second)
    assert setpoints.dispatch.units["A"].mw == pytest.approx(1 + 5)  # a minute travelled, five more allowed


def test_an_unknown_position_keeps_it_waiting_unless_assumed():
    data = a_and_b({"ramp_up": 60})
    controller = controller_for(data)
    assert send(controller, 50) is None
    assert controller.status(NOW).state == "waiting"
    assert "dispatch.assume_positions" in controller.status(NOW).reasons[0]
    assuming = controller_for(data, assume_positions=True)
    assert [send(assuming, mw).dispatch.units["A"].mw for mw in (50, 90)] == [50, 55]


def test_a_failed_solve_degrades_until_the_next_one_succeeds():
    controller = controller_for(a_and_b())
    tell(controller, "demand", 5)
    controller.fail("no luck")
    assert (controller.status(NOW).state, controller.last) == ("degraded", None)
    send(controller, 5)
    assert controller.status(NOW).state == "ok"
