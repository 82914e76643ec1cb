"""The epoch rule and the lapse, on a clock that the test sets."""

import json

import pytest

from edaemon.bridge.setpoints import HeldSetpoints
from edaemon.model.errors import InputError
from tests.support.modbus import setpoints

NOON = 1_800_000_000  # the daemon's time when the bridge's monotonic clock reads 0


def give(held, now, epoch, seq, *, ts=None, wall=None, retained=False):
    """They last 30 s, and A's power is the seq."""
    body = setpoints(seq, {"A": {"mw": seq}}, epoch, 30, NOON + now if ts is None else ts)
    held.take(json.dumps(body).encode(), now, NOON + now if wall is None else wall, retained=retained)
    return held.value("A", "mw") if held.phase(now) == "in force" else held.phase(now)


def test_a_lower_rank_is_ignored_until_the_held_one_lapses():
    held = HeldSetpoints()
    given = [give(held, *each) for each in ((0, 7, 5), (1, 7, 4), (2, 6, 99), (3, 8, 1), (32, 7, 6), (33, 7, 7))]
    assert given == [5, 5, 5, 1, 1, 7]


@pytest.mark.parametrize("ahead_s", [-86_400, 0, 86_400])
def test_setpoints_last_as_long_whatever_the_bridges_clock_says(ahead_s):
    held = HeldSetpoints()
    give(held, 0, 1, 1, wall=NOON + ahead_s)
    assert [held.phase(now) for now in (0, 29.9, 30)] == ["in force", "in force", "lapsed"]


def test_a_message_that_is_delivered_twice_lasts_no_longer():
    held = HeldSetpoints()
    assert [give(held, now, 1, 1, ts=NOON) for now in (0, 20, 31)] == [1, 1, "lapsed"]


def test_at_the_start_retained_setpoints_are_not_followed_but_do_lapse():
    held = HeldSetpoints()
    assert held.phase(1e6) == "waiting"
    assert (give(held, 0, 2, 1, ts=NOON - 10, retained=True), give(held, 1, 1, 9)) == ("waiting", "waiting")
    assert [held.phase(now) for now in (19.9, 20)] == ["waiting", "lapsed"]
    assert give(HeldSetpoints(), 0, 1, 1, ts=NOON - 31, retained=True) == "lapsed"


def test_a_slow_clock_makes_no_retained_setpoints_last_longer():
    held = HeldSetpoints()
    assert (give(held, 0, 1, 1, wall=0, retained=True), held.phase(30)) == ("waiting", "lapsed")


def test_after_a_lost_broker_retained_setpoints_hold_for_what_is_left_by_the_daemons_clock():
    held = HeldSetpoints()
    give(held, 0, 5, 1, wall=0)
    held.give_up()
    assert (held.phase(1), give(held, 2, 4, 9)) == ("lapsed", "lapsed")
    assert give(held, 15, 5, 2, ts=NOON + 10, wall=0, retained=True) == 2
    assert [held.phase(now) for now in (39.9, 40)] == ["in force", "lapsed"]


def test_a_bridge_that_never_had_setpoints_has_none_to_lapse():
    held = HeldSetpoints()
    held.take(b"", 0, NOON, retained=False)
    held.give_up()
    assert held.phase(0) == "waiting"


@pytest.mark.parametrize("payload", [b"5", b"{", b"\xff", b"{}", json.dumps(setpoints(True, {})).encode(), b"[" * 9999])
def test_a_message_that_is_no_setpoints_changes_nothing(payload):
    held = HeldSetpoints()
    give(held, 0, 1, 3)
    with pytest.raises(InputError, match="the message"):
        held.take(payload, 1, NOON, retained=False)
    assert (held.phase(1), held.value("A", "mw")) == ("in force", 3)
