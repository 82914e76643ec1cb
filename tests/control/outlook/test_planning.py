from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import edaemon
from edaemon.control.outlook.expected import Profile
from edaemon.control.rejection import Rejected
from edaemon.model.load import LoadPoint
from tests.support.control import NOW, controller_for, forecast, replan, send
from tests.support.fleets import a_and_b

HOUR = 3600
BERLIN = ZoneInfo("Europe/Berlin")


def periods(schedule):
    return [(period["start"][11:16], period["minutes"], period["demand_mw"]) for period in schedule["periods"]]


def test_the_plan_rolls_every_hour_shrinks_with_the_forecast_and_is_cleared():
    controller = controller_for(a_and_b())
    assert replan(controller) is None
    forecast(controller, [10, 20, 30])
    assert periods(replan(controller, NOW + 600)) == [("08:10", 50, 10), ("09:00", 60, 20), ("10:00", 60, 30)]
    assert replan(controller, NOW + HOUR) is None
    assert periods(replan(controller, NOW + HOUR + 600)) == [("09:10", 50, 20), ("10:00", 60, 30)]
    replan(controller, NOW + 3 * HOUR)
    assert controller.planning.plan is None


def test_a_new_forecast_is_planned_at_once_and_the_same_one_is_not():
    controller = controller_for(a_and_b(), horizon_h=2)
    forecast(controller, [10, 20, 30])
    assert len(replan(controller)["periods"]) == 2
    forecast(controller, [10, 20, 30])
    assert replan(controller) is None
    forecast(controller, [11])
    assert periods(replan(controller, NOW + 60)) == [("08:01", 59, 11)]


def test_a_sliver_of_a_period_joins_the_next():
    controller = controller_for(a_and_b())
    forecast(controller, [10, 20])
    assert periods(replan(controller, NOW + HOUR - 60)) == [("08:59", 61, 20)]


def test_the_profile_fills_in_around_the_forecast():
    day = [LoadPoint(minutes=60, mw=hour) for hour in range(24)]
    controller = controller_for(a_and_b(), Profile(edaemon.parse_fleet(a_and_b()), day))
    assert [mw for _, _, mw in periods(replan(controller))] == [*range(8, 24), *range(8)]
    forecast(controller, [99], start=NOW + 1800)
    assert periods(replan(controller))[:4] == [("08:00", 30, 8), ("08:30", 60, 99), ("09:30", 30, 9), ("10:00", 60, 10)]


def test_a_profile_must_be_one_day():
    with pytest.raises(edaemon.InputError, match="covers 60 minutes"):
        Profile(edaemon.parse_fleet(a_and_b()), [LoadPoint(minutes=60, mw=1)])


def test_a_failed_plan_keeps_the_old_one_says_so_and_is_tried_again():
    controller = controller_for(a_and_b(), stale_after_s=9000)
    forecast(controller, [10, 20, 30])
    old = replan(controller)
    send(controller, 10)
    assert controller.plan_job(NOW + HOUR)
    controller.planning.fail("no luck", NOW + HOUR)
    assert controller.planning.plan.body is old
    assert controller.status(NOW + HOUR).reasons == ("planning failed, so the old plan is kept: no luck",)
    assert replan(controller, NOW + HOUR + 60)
    assert controller.status(NOW + HOUR + 60).state == "ok"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"mw": []}, "malformed"),
        ({"mw": [1, None]}, "malformed"),
        ({"mw": "12"}, "malformed"),
        ({"step_minutes": 0}, "malformed"),
        ({"start": None}, "malformed"),
        ({"units": {"C": {"p_max": [1]}}}, "malformed"),
        ({"units": {"A": {"p_max": [1, 2]}}}, "malformed"),
        ({"mw": [1e6]}, "out_of_range"),
        ({"start": NOW - 2 * HOUR}, "stale"),
        ({"ts": NOW - 20}, "late"),
        ({"ts": NOW + 1e6}, "future"),
    ],
)
def test_a_bad_forecast_is_rejected_and_the_last_one_stands(fields, cause):
    controller = controller_for(a_and_b())
    forecast(controller, [10], ts=NOW - 10)
    with pytest.raises(Rejected) as rejection:
        forecast(controller, [50], **fields)
    assert (rejection.value.cause, periods(replan(controller))) == (cause, [("08:00", 60, 10)])


@pytest.mark.parametrize("start", [None, datetime(2026, 7, 1, tzinfo=BERLIN).timestamp()], ids=["undated", "july"])
@pytest.mark.parametrize("day", [(2026, 12, 21), (2027, 7, 1), (2027, 3, 28), (2027, 10, 31)])
def test_a_profile_keeps_to_the_local_clock_in_every_season(start, day):
    points = [
        LoadPoint(minutes=60, mw=90 if hour == 8 else 10, start=start and start + HOUR * hour) for hour in range(24)
    ]
    midnight = datetime(*day, tzinfo=BERLIN).timestamp()
    controller = controller_for(
        a_and_b(), Profile(edaemon.parse_fleet(a_and_b()), points, BERLIN), midnight, horizon_h=20
    )
    planned = replan(controller, midnight)["periods"]
    peaks = [datetime.fromisoformat(each["start"]).astimezone(BERLIN) for each in planned if each["demand_mw"] == 90]
    assert ([peak.strftime("%H:%M") for peak in peaks], {each["minutes"] for each in planned}) == (["08:00"], {60})
