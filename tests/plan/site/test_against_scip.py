"""Seeded random sites that mix every feature, against SCIP on the true curves."""

import math

import pytest

from tests.support.fleets import EVERY_KIND, QUADRATIC
from tests.support.random_sites import random_site
from tests.support.referees import site_referee
from tests.support.scip_site import solve_site

STRAIGHT = ("linear", "points")


@pytest.fixture
def planned(planned):
    """Also asks the site referee, where it is present. That knows no areas."""

    def plan(data, **options):
        result = planned(data, **options)
        series = {"units": options["limits"], "prices": options["prices"], "reserve_mw": options["reserve_mw"]}
        if (referee := site_referee()) and "areas" not in data:
            assert (
                referee["check"](data, result.to_dict(), {key: each for key, each in series.items() if each})[1] == []
            )
        return result

    return plan


def agrees(plan, answer, gap=1e-5):
    assert answer.objective == pytest.approx(answer.bound, rel=1e-6), "SCIP did not finish"
    assert bool(plan.reason) == (answer.objective == math.inf)
    if not plan.reason:
        assert plan.objective == pytest.approx(answer.objective, rel=1e-5, abs=1e-3)
        assert plan.lower_bound <= answer.objective + 1e-6 * abs(answer.objective) + 1e-4
    assert plan.objective - plan.lower_bound <= gap * abs(plan.objective) + 1e-4


def unmet_mwh(plan):
    return sum(abs(each.dispatch.imbalance_mw) * each.dispatch.minutes / 60 for each in plan.periods)


@pytest.mark.parametrize(
    ("kinds", "periods", "seeds"),
    [(STRAIGHT, 7, range(20)), (QUADRATIC, 4, range(20, 32)), (EVERY_KIND, 2, range(32, 42))],
)
def test_both_methods_agree_with_scip(planned, kinds, periods, seeds):
    for seed in seeds:
        data, forecast = random_site(seed, kinds, periods=periods)
        answer = solve_site(data, forecast)
        first, second = (planned(data, **forecast, method=method, gap=1e-6) for method in (None, "highs"))
        agrees(first, answer)
        agrees(second, answer)
        assert unmet_mwh(first) == pytest.approx(unmet_mwh(second), abs=1e-4)


@pytest.mark.parametrize(
    ("kinds", "periods", "seeds"),
    [(STRAIGHT, 6, range(100, 124)), (QUADRATIC, 3, range(124, 134)), (EVERY_KIND, 2, range(134, 142))],
)
def test_ramps_areas_losses_and_two_batteries_agree_with_scip(planned, kinds, periods, seeds):
    for seed in seeds:
        data, forecast = random_site(seed, kinds, is_general=True, periods=2 if seed % 2 else periods)
        data = {key: value for key, value in data.items() if key != "losses" or seed % 2}
        agrees(planned(data, **forecast, gap=1e-6), solve_site(data, forecast), gap=0.05 if "losses" in data else 1e-5)


def test_counting_alike_units_loses_nothing(planned):
    for seed in range(200, 212):
        data, forecast = random_site(seed, STRAIGHT, is_general=True, count=6, periods=5)
        for each in data["units"]:
            each.pop("ramp_up", None), each.pop("ramp_down", None)
        data = {key: value for key, value in data.items() if key != "losses"} | {"reserve": {"demand_share": 0.1}}
        agrees(planned(data, **forecast, method="highs"), solve_site(data, forecast))
