"""A small site's alarms, rejections, events and violations are in its own units."""

from zoneinfo import ZoneInfo

import pytest

import edaemon
from edaemon.control import Rejected
from edaemon.service.monitoring.events import Events
from edaemon.service.settings.reader import load_settings
from tests.support.control import NOW, controller_for, forecast, replan, send, tell
from tests.support.fleets import KILOWATT_SITE, unit


def test_a_site_keeps_its_unit_when_nearly_all_of_it_is_lost():
    controller = controller_for({"units": [unit("A", 10, 50), unit("B", 50, 2)]})
    tell(controller, "units/A/state", {"fixed_mw": 0})
    assert send(controller, 3).dispatch.reason == "1 MW short: the units can produce no more than 2 MW"


def test_a_plan_keeps_the_unit_of_a_site_that_is_mostly_its_battery():
    battery = {"id": "BAT", "energy_mwh": 1, "charge_mw": 20, "discharge_mw": 20, "soc_initial": 0}
    fleet = edaemon.parse_fleet({"units": [unit("A", 10, 2)], "storage": [battery]})
    assert edaemon.dispatch(fleet, 3).reason.startswith("1 MW short")


@pytest.mark.parametrize(
    ("topic", "body", "reason"),
    [
        ("demand", 250, "250 MW (250,000 kW) is outside the allowed range, -600 to 600 kW"),
        ("units/A/mw", 75, "75 MW (75,000 kW) is more than twice the unit's capacity of 100 kW"),
        ("units/A/state", {"p_max": 80}, "p_max 80 MW (80,000 kW) is outside the allowed range for A, 0 to 200 kW"),
        ("demand", {"mw": 0.1, "ts": NOW - 10_800}, "is 3 hours old, and a message is stale after 15 minutes"),
    ],
)
def test_a_rejection_shows_how_the_figure_was_read(topic, body, reason):
    with pytest.raises(Rejected) as caught:
        tell(controller_for(KILOWATT_SITE), topic, body)
    assert reason in caught.value.reason


def test_the_daemons_reasons_give_times_in_the_zone_of_its_settings():
    zone = load_settings(None, {"timezone": "Europe/Paris"}).policy().zone
    controller = controller_for(KILOWATT_SITE, zone=zone)
    forecast(controller, [0.1, 0.35])
    send(controller, 0.1)
    assert replan(controller)["reason"].startswith("period 2 (2027-01-15 10:00 CET): 50 kW short")
    assert "the last demand, of 2027-01-15 09:00 CET, is stale" in controller.status(NOW + 900).reasons[0]


def test_events_are_in_kilowatts_and_a_shortfall_that_grows_is_told_once():
    controller, events = controller_for(KILOWATT_SITE, max_demand_mw=5), Events(lambda: NOW, ZoneInfo("UTC"))
    tell(controller, "units/A/state", {"p_max": 0.075})
    events.note_conditions(controller.fleet, controller.conditions)
    for step, mw in enumerate((0.4, 2.0)):
        send(controller, mw, NOW + step)
        events.note_status(status := controller.status(NOW + step))
    assert status.reasons[0].startswith("1,725 kW short")
    shortfall, derate = (each["text"] for each in events.recent)
    assert (shortfall.startswith("degraded: 125 kW short"), derate.startswith("A has p_max 75 kW")) == (True, True)


@pytest.mark.parametrize(
    ("p_max", "mw", "fault"),
    [
        (0.1, 0.10002, "A: 100.02 kW is outside its limits, 0 to 100 kW"),
        (1000, 1000.00002, "A: 1,000.00002 MW is outside its limits, 0 to 1,000 MW"),
    ],
)
def test_a_violation_shows_even_a_small_excess(p_max, mw, fault):
    result = {"demand_mw": mw, "cost_per_hour": 0, "units": {"A": {"mw": mw}}}
    assert edaemon.check(edaemon.parse_fleet({"units": [unit("A", 0, p_max)]}), result) == [fault]


def test_a_fleet_files_bare_number_is_shown_as_the_megawatts_that_it_is():
    with pytest.raises(edaemon.InputError, match="p_min 75 MW is above p_max 250 kW"):
        edaemon.parse_fleet({"units": [unit("A", 10, "250 kW", 75)]})
