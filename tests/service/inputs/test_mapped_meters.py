"""Meters on topics of their own: turned round, in parts, silent until a change, and breakers."""

import json
import signal
import time

import pytest

import edaemon
from edaemon.control import hand_over
from edaemon.service.inputs.doubts import rival_entries, shared_meters
from edaemon.service.inputs.routes import Routes
from edaemon.service.mqtt.client import Incoming
from edaemon.service.mqtt.topics import Topics
from edaemon.service.settings.models import InputMapping
from edaemon.service.settings.reader import load_settings
from tests.support.control import NOW, controller_for, encoded, outputs, send, step
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process

PARTS_OF_DEMAND = [{"to": "demand", "topic": name, "part": name} for name in "abc"]


class Site:
    def __init__(self, *entries, fleet=None, **policy):
        self.controller, self.rejected = controller_for(fleet or a_and_b(), **policy), []
        mappings = [InputMapping(**entry) for entry in entries]
        self.routes = Routes(
            self.controller, Topics("x"), lambda _, rejection: self.rejected.append(rejection.reason), mappings
        )

    def hear(self, topic, body, seconds=0, retained=False):
        self.routes.apply(Incoming(topic, encoded(body), retained), NOW + seconds)
        return self.wait(seconds)

    def wait(self, seconds):
        self.routes.repeat_standing(NOW + seconds)
        return step(self.controller, NOW + seconds)

    def status(self, seconds=0):
        return self.controller.status(NOW + seconds)


def test_a_scale_turns_a_meter_round():
    assert Site({"to": "demand", "topic": "m", "unit": "kW", "scale": -2}).hear("m", -4000).dispatch.demand_mw == 8


def test_parts_are_added_up_once_each_is_fresh():
    site = Site(*PARTS_OF_DEMAND)
    assert [site.hear("a", 3), site.hear("b", 4), site.status().state] == [None, None, "waiting"]
    assert [site.hear("c", 5, 1).dispatch.demand_mw, site.hear("a", 4, 2).dispatch.demand_mw] == [12, 13]
    assert (site.hear("c", 6, 3).valid_until, site.rejected) == (NOW + 900, [])  # as old as b


def test_a_part_that_falls_silent_is_named_and_never_taken_for_zero():
    site = Site(*PARTS_OF_DEMAND)
    answers = [
        site.hear(name, 4, seconds) for seconds in (0, 500, 950, 960) for name in ("abc" if seconds == 0 else "ac")
    ]
    assert {each.dispatch.demand_mw for each in answers if each} == {12}
    assert (site.status(960).state, "the part b of demand has no fresh value" in site.status(960).reasons[-1]) == (
        "degraded",
        True,
    )
    assert (site.hear("b", 5, 970).dispatch.demand_mw, site.status(970).state) == (13, "ok")


def test_a_retained_value_stands_for_a_meter_that_speaks_only_on_a_change():
    site = Site(
        {"to": "demand", "topic": "load", "on_change": True}, {"to": "units/A/mw", "topic": "a", "on_change": True}
    )
    site.hear("a", {"mw": 30, "ts": NOW - 86_400}, retained=True)
    assert outputs(site.hear("load", 80, retained=True)) == {"A": 80, "B": 0}
    answers = [each for seconds in range(0, 3000, 10) if (each := site.wait(seconds))]
    assert (answers[-1].valid_until > NOW + 3000, answers[-1].dispatch.units["A"].limit) == (True, "fixed")
    assert "A is not following" in site.status(3000).reasons[0]


def test_a_value_stands_no_longer_once_its_meter_says_something_unusable():
    site = Site({"to": "demand", "topic": "load", "on_change": True})
    site.hear("load", 80)
    site.hear("load", b"unavailable", 1)
    assert site.status(1).state == "degraded"
    assert (site.wait(1000), site.status(1000).state) == (None, "degraded")


def test_a_spike_in_one_part_costs_no_other_part_its_value():
    site = Site(PARTS_OF_DEMAND[0] | {"on_change": True}, PARTS_OF_DEMAND[1])
    for topic, mw, seconds in (("a", 3, 0), ("b", 4, 1), ("b", 65535, 100)):
        site.hear(topic, mw, seconds)
    assert [site.hear("b", 5 + k, 700 + 600 * k).dispatch.demand_mw for k in range(3)] == [8, 9, 10]


@pytest.mark.parametrize("body", [b"offline", b"65535"])
def test_a_part_that_no_longer_stands_stops_the_sum_and_is_named(body):
    site = Site(PARTS_OF_DEMAND[0] | {"on_change": True}, PARTS_OF_DEMAND[1])
    for topic, value, seconds in (("a", 3, 0), ("b", 4, 1), ("a", body, 2)):
        site.hear(topic, value, seconds)
    assert "for the part a" in site.status(2).reasons[0]
    assert (site.hear("b", 5, 3), site.status(3).state) == (None, "degraded")
    assert (site.hear("a", 2, 4).dispatch.demand_mw, site.status(4).state) == (7, "ok")


def test_an_inverter_that_sleeps_at_night_counts_as_zero_if_it_is_on_change():
    fleet = {"units": [a_and_b()["units"][0], {"id": "PV", "p_min": 0, "p_max": 9, "renewable": True}]}
    site = Site({"to": "units/PV/mw", "topic": "pv", "on_change": True}, fleet=fleet, demand_source="units")
    site.hear("pv", 0)
    for seconds in range(0, 7200, 60):
        site.wait(seconds)
        site.hear("edaemon/x/units/A/mw", 30, seconds)
    last = site.controller.last
    assert (last.valid_until > NOW + 7200, last.dispatch.demand_mw, site.status(7200).state) == (True, 30, "ok")


def test_a_value_from_before_a_trip_does_not_stand():
    site = Site({"to": "units/A/mw", "topic": "a", "on_change": True})
    site.hear("a", 30)
    site.hear("edaemon/x/units/A/state", {"available": False}, 1)
    site.wait(100)
    assert site.controller.positions.at(NOW + 100)[0] == 0


def test_a_quiet_part_is_added_to_a_talkative_one():
    site = Site(PARTS_OF_DEMAND[0] | {"on_change": True}, PARTS_OF_DEMAND[1])
    site.hear("a", 3, retained=True)
    assert [site.hear("b", 4 + k, 1 + 600 * k).dispatch.demand_mw for k in range(4)] == [7, 8, 9, 10]


@pytest.mark.parametrize(
    ("off", "on"),
    [
        (b"OFF", b"ON"),
        (b"False", b"True"),
        (b'"0"', b'"1"'),
        (b"0.0", b"1.0"),
        (b'"open"', b" Closed\n"),
        ({"available": "off"}, {"available": 1}),
    ],
)
def test_a_breaker_may_speak_in_any_of_the_usual_words(off, on):
    site = Site({"to": "units/A/state", "topic": "cb"})
    send(site.controller, 50)
    assert [outputs(site.hear("cb", body))["A"] for body in (off, on)] == [0, 50]


@pytest.mark.parametrize(("override", "mw"), [({"available": False}, 0), ({"p_max": 20}, 20)])
def test_a_breaker_that_stays_closed_lifts_no_override_even_after_a_restart(override, mw):
    site, later = (Site({"to": "units/A/state", "topic": "cb"}) for _ in range(2))
    send(site.controller, 50)
    site.hear("cb", b"closed")
    site.hear("edaemon/x/units/A/state", override, 1)
    site.hear("cb", b"closed", 2)
    hand_over(site.controller, later.controller)
    assert [outputs(site.controller.last)["A"], outputs(later.hear("cb", b"closed", 3))["A"]] == [mw, mw]
    later.hear("cb", b"open", 4)
    assert outputs(later.hear("cb", b"closed", 5))["A"] == 50


def test_an_unknown_word_for_a_breaker_brings_the_known_ones():
    site = Site({"to": "units/A/state", "topic": "cb"})
    site.hear("cb", b"Racked out")
    assert "'Racked out' is not a breaker position; send 1, 0 or one of on," in site.rejected[0]


@pytest.mark.parametrize(("mw", "words"), [(-40, "set scale = -1"), (40_000, "set unit in inputs")])
def test_a_demand_from_a_meter_that_is_set_up_wrongly_points_at_the_setting(mw, words):
    site = Site({"to": "demand", "topic": "m"})
    site.hear("m", mw)
    assert words in " ".join(site.status().reasons)


@pytest.mark.parametrize("body", [b"AUTO", b"2", b"null", b""])
def test_a_breaker_that_cannot_be_read_is_a_fault(body):
    site = Site({"to": "units/A/state", "topic": "cb"})
    send(site.controller, 50)
    site.hear("cb", body)
    assert (site.status().state, "the last state of A could not be used" in site.status().reasons[0]) == (
        "degraded",
        True,
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"inputs": [{"to": "prices", "scale": 2}]}, "has a scale, which only demand"),
        ({"inputs": [{"to": "units/A/state", "part": "x"}]}, "has a part, which only demand"),
        ({"inputs": [{"to": "demand", "scale": 0}]}, "a scale of 0"),
        ({"inputs": PARTS_OF_DEMAND, "clock": "message"}, 'needs clock = "wall"'),
        ({"inputs": PARTS_OF_DEMAND, "demand": {"source": "units"}}, "keep one"),
        ({"inputs": {"to": "demand"}}, r"begin each entry with \[\[inputs\]\]"),
        ({"schedule": {"timezone": "UTC"}}, "put timezone above the first table"),
        ({"timezone": "Europe/Berln"}, "did you mean 'Europe/Berlin'"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(edaemon.InputError, match=words):
        load_settings(None, settings)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        (PARTS_OF_DEMAND, ""),
        ([{"to": "demand", "topic": "m"}, {"to": "units/A/mw", "topic": "m"}], ""),
        ([{"to": "prices", "topic": name} for name in "ab"], ""),
        ([{"to": "demand", "topic": name, "part": "a"} for name in "ab"], "a part of its own name"),
        ([*PARTS_OF_DEMAND, {"to": "demand", "topic": "d"}], "4 entries in inputs are for demand"),
        ([{"to": "units/A/state", "topic": name} for name in "ab"], "keep one"),
        ([{"to": f"units/{name}/mw", "topic": "m", "field": "p"} for name in "AB"], "the same power from p of m"),
        ([{"to": "demand", "topic": "m", "part": name} for name in "ab"], "the same power from m"),
    ],
)
def test_entries_that_are_probably_mistakes_are_found(entries, words):
    mappings = [InputMapping(**entry) for entry in entries]
    warnings = [*rival_entries(mappings), *shared_meters(mappings)]
    assert [words in each for each in warnings] == [True] * bool(words)


def test_a_meter_that_never_speaks_is_named(broker, fleet_file, tmp_path):
    inputs = json.dumps([{"to": "demand", "topic": "load"}, {"to": "units/A/mw", "topic": "mistyped"}])
    with Plant(broker) as plant:
        plant.send("/load", {"mw": 5, "ts": time.time() + 30}, retain=True)
        with daemon_process(broker, tmp_path, fleet_file(a_and_b()), inputs=inputs, dispatch__interval_s=2) as daemon:
            assert "nothing has come on mistyped" in daemon.wait_until_logged("input never heard")["reason"]
            assert daemon.get("/api/state")[1].count("nothing has come on") == 1


def test_several_meters_for_one_input_with_no_part_bring_a_warning(broker, fleet_file, tmp_path):
    inputs = json.dumps([{"to": "demand", "topic": name} for name in "abc"])
    with daemon_process(broker, tmp_path, fleet_file(a_and_b()), inputs=inputs) as daemon:
        assert "3 entries in inputs are for demand" in (
            reason := daemon.logged("inputs replace each other")[0]["reason"]
        )
        assert ("give each a part" in reason, reason in daemon.get("/api/state")[1]) == (True, True)


def test_quiet_meters_start_a_daemon_and_outlive_a_reload_that_adds_a_renewable(need, broker, fleet_file, tmp_path):
    need("mosquitto")
    inputs = json.dumps([entry | {"on_change": True} for entry in PARTS_OF_DEMAND])
    with Plant(broker) as plant:
        for name, mw in zip("abc", (3, 4, 5), strict=True):
            plant.send(f"/{name}", mw, retain=True)
        with daemon_process(broker, tmp_path, fleet_file(a_and_b()), inputs=inputs, dispatch__interval_s=2) as daemon:
            plant.until_outputs(A=12)
            plant.send("units/PV/potential_mw", {"mw": 5, "ts": time.time() + 30}, retain=True)
            fleet_file({"units": [*a_and_b()["units"], {"id": "PV", "p_min": 0, "p_max": 9, "renewable": True}]})
            daemon.process.send_signal(signal.SIGHUP)
            assert plant.until("units/PV/setpoint", lambda body: body["mw"] == 5)["ceiling_mw"] == 9
            plant.send("/a", 10)
            assert plant.next("setpoints", demand_mw=19)["status"] == "ok"


def test_a_profile_in_local_times_is_planned_by_the_sites_zone(broker, fleet_file, tmp_path):
    rows = [f"2026-07-01 {hour:02}:00,{90 if hour == 8 else 10}" for hour in range(24)]
    (tmp_path / "day.csv").write_text("\n".join(["time,load_mw", *rows]))
    settings = {"timezone": "Asia/Kolkata", "schedule__profile": tmp_path / "day.csv"}
    with Plant(broker) as plant, daemon_process(broker, tmp_path, fleet_file(a_and_b()), **settings):
        periods = plant.until("schedule", bool)["periods"]
    assert "02:30" in [each["start"][11:16] for each in periods if each["demand_mw"] == 90]
