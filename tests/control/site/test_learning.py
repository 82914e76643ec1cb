"""What is learned from the daemon's own history, and when it plans again."""

import numpy as np
import pytest

from edaemon.control.site.history import History, Series
from tests.support.control import NOW
from tests.support.driven_site import PV, DrivenSite, a_battery, a_set, three_sets

MIDNIGHT, HOURS = NOW - 8 * 3600, np.arange(24)
LOAD, SUN = 1 + 0.5 * (HOURS >= 18), np.maximum(2 * np.sin((HOURS - 6) * np.pi / 12), 0).round(9)


def learned(days):
    """Each day is its load, its sun, and where that sun was held back."""
    history = History([Series("demand"), Series("sun", "PV", 2.0)], 7200)
    for number, (load, sun, is_held) in enumerate(days):
        for hour in HOURS:
            history.note(MIDNIGHT + 3600 * (24 * number + hour), [load[hour], sun[hour]], [False, is_held[hour]])
    history.note(now := MIDNIGHT + 86_400 * len(days), [1.0, 0.0], [False, False])
    return history, now + 3600 * np.arange(25)


def days_ahead(history, edges, demand=1.0):
    return history.possible_days(edges, np.array([demand, 0.0]), np.zeros(2, bool))


def test_each_past_day_is_a_possible_day():
    never = np.zeros(24, bool)
    days = days_ahead(*learned([(LOAD, SUN * share, never) for share in (1, 0.2, 0.6)]))
    assert days[:, :, 0] == pytest.approx(np.tile(LOAD, (3, 1)))
    assert days[:, 12, 1] == pytest.approx([2, 0.4, 1.2])


def test_the_days_meet_the_present_and_the_difference_fades():
    (day,) = days_ahead(*learned([(LOAD, SUN, np.zeros(24, bool))]), demand=1.4)
    assert (day[:3, 0], day[23, 0] - 1.5 < 0.04) == (pytest.approx([1.4, 1.36, 1.324]), True)


def test_sun_that_was_held_back_is_not_learned_as_less_sun():
    clear, held = (LOAD, SUN, np.zeros(24, bool)), (LOAD, np.minimum(SUN, 0.6), SUN > 0.6)
    assert days_ahead(*learned([clear, held]))[1, :, 1] == pytest.approx(SUN)


@pytest.mark.parametrize("is_curtailed", [True, False])
def test_a_curtailed_plant_expects_the_sun_of_the_day_before_and_a_cloudy_one_does_not(is_curtailed):
    data = {"units": [a_set("A", 3, running=True), PV]}
    site = DrivenSite(data, 2.9, learn=True)
    site.sun = 1.6
    site.run(2700)
    site.now += 86_400 - 2700
    site.demand, site.sun = (1.3, 1.6) if is_curtailed else (2.9, 0.4)
    site.run(2700)
    assert site.units["PV"]["mw"] == pytest.approx(0.4)
    site.now += 86_400 - 2700 - 8 * 3600
    site.sun = 0.0
    day = site.run(5).controller.plan_job(site.now).needs
    expected = next(need for need in day if need.start >= NOW + 2 * 86_400).limits[1][1]
    assert expected == pytest.approx(0.75 * (1.6 if is_curtailed else 0.4), rel=0.03)


def test_with_no_history_the_demand_is_taken_to_last_and_the_sun_to_fade():
    history = History([Series("demand"), Series("sun", "PV", 2.0)], 7200)
    (day,) = history.possible_days(NOW + 3600 * np.arange(25), np.array([0.8, 1.0]), np.zeros(2, bool))
    assert (set(day[:, 0]), day[0, 1], day[12, 1] < 0.03) == ({0.8}, pytest.approx(1), True)


@pytest.mark.parametrize("event", [DrivenSite.restart, DrivenSite.reload])
def test_what_has_been_learned_and_a_counted_charge_outlive(event):
    site = DrivenSite(three_sets() | {"storage": [a_battery(soc_initial=0.9)]}, 0.4, learn=True)
    site.silent.add("soc")
    site.run(3605)
    before = site.controller.planning.history.saved(), site.controller.charges[3].at(site.now).soc
    event(site)
    assert (site.controller.planning.history.saved(), site.controller.charges[3].at(site.now).soc) == before
    assert (site.controller.planning.history.days, before[1] < 0.85) == (pytest.approx(1 / 24), True)


def test_a_forecast_comes_first_and_history_fills_the_rest():
    site = DrivenSite(three_sets(), 0.5, learn=True).run(5)
    site.send("forecast", {"start": NOW + 3600, "step_minutes": 60, "mw": [1.5, 1.6]})
    needs = site.controller.plan_job(site.now).needs
    assert [need.demand.total_mw for need in needs[:7]] == [0.5] * 4 + [1.5, 1.6, 0.5]
    assert sum(need.minutes for need in needs) == pytest.approx(25 * 60 - 5 / 60)


def test_without_learning_and_without_a_forecast_there_is_no_plan():
    assert DrivenSite(three_sets(), plans=True, learn=False).run(60).controller.planning.plan is None


def test_it_plans_again_each_hour_and_sooner_when_the_plan_no_longer_fits():
    site, starts = DrivenSite(three_sets(), 0.5, plans=True), set()
    for minute in range(90):
        site.demand = 0.5 if minute < 70 else 0.7
        starts.add(round((site.run(60).controller.planning.plan.start - NOW) / 60))
    assert sorted(starts) in ([0, 60, 70], [0, 60, 71])
