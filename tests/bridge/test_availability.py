"""The bridge shares a unit's state topic with an operator. The daemon's own controller judges what comes of it."""

import json

import pytest

from edaemon.bridge.availability import Availability
from tests.support.control import NOW
from tests.support.driven_site import DrivenSite, three_sets

LOCKED, DERATED = {"available": False}, {"p_max": 0.6, "must_run": True}


class Topic:
    """It delivers each message to the daemon and to the bridge, in order."""

    def __init__(self):
        self.controller, self.bridge, self.sent = DrivenSite(three_sets()).controller, Availability(), []

    def publish(self, body):
        self.controller.take_state(0, body, NOW, retained=False)
        self.bridge.hear(json.dumps(body).encode())
        self.sent.append(body)

    def poll(self, is_available, crossed_by=None, may_lift=True):
        body = self.bridge.message(is_available, 0, may_lift=may_lift)
        for each in (crossed_by, body):
            if each is not None:
                self.publish(each)
        report = self.controller.conditions.states.get(0)
        return report.value.to_dict() if report else {}

    def restart_bridge(self):
        self.bridge = Availability()
        self.bridge.hear(json.dumps(self.sent[-1]).encode())


@pytest.fixture
def topic():
    return Topic()


def test_a_healthy_unit_brings_no_message_and_a_trip_only_one(topic):
    assert [topic.poll(each) for each in (True, False, False, True, True)] == [{}, LOCKED, LOCKED, {}, {}]
    assert len(topic.sent) == 2


def test_overrides_come_back_after_a_trip_even_across_a_restart(topic):
    topic.publish(DERATED | {"ts": NOW})
    topic.publish({"running": True})
    assert topic.poll(False) == LOCKED
    topic.restart_bridge()
    assert topic.poll(True) == DERATED


@pytest.mark.parametrize("place", [0, 1])
def test_a_lock_out_from_before_or_during_a_trip_is_not_lifted(place, topic):
    for step, is_available in enumerate((False, False, True, True)):
        if step == place:
            topic.publish(LOCKED | {"why": float("nan")})
        assert topic.poll(is_available) == LOCKED


def test_an_operator_cannot_lift_a_trip_that_lasts(topic):
    topic.poll(False)
    topic.publish(DERATED)
    assert [topic.poll(False), topic.poll(True)] == [LOCKED, DERATED]


@pytest.mark.parametrize("is_lifting", [False, True])
def test_a_lock_out_that_crosses_the_bridges_own_message_is_put_back(is_lifting, topic):
    if is_lifting:
        topic.poll(False)
    topic.poll(is_lifting, crossed_by=LOCKED)
    assert [topic.poll(True), topic.poll(True)] == [LOCKED, LOCKED]
    assert topic.sent[-1] == LOCKED


def test_nothing_is_lifted_where_the_broker_retains_nothing(topic):
    assert [topic.poll(each, may_lift=False) for each in (False, True)] == [LOCKED, LOCKED]


def test_a_bridge_that_cannot_hear_the_topic_repeats_a_trip_and_lifts_nothing():
    deaf = Availability()
    sent = [deaf.message(is_available, now, may_lift=True) for is_available, now in ((0, 0), (0, 1), (0, 9), (1, 19))]
    assert [each and each["available"] for each in sent] == [False, None, False, None]
    assert deaf.is_unheard
