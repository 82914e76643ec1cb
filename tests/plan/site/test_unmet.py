"""Days that cannot be met: the closest safe plan, and its reason."""

import math
from datetime import UTC, datetime

import pytest

from tests.support.fleets import unit
from tests.support.site_results import BATTERY, outputs, site

STOPPED = {"running": False, "since": 0}


def test_a_shortfall_names_its_period_and_what_stands_in_the_way(either):
    plan = either(site(rules=STOPPED | {"min_down": 2}), [50, 130, 130], start=datetime(2026, 5, 1, tzinfo=UTC))
    assert (plan.status, [each.dispatch.imbalance_mw for each in plan.periods]) == ("shortfall", [0, -30, 0])
    assert plan.reason == (
        "period 2 (2026-05-01 01:00 UTC): 30 MW short: the site can give no more than 100 MW, "
        "as A is within its min_down"
    )
    assert (plan.total_cost, plan.lower_bound) == (pytest.approx(10_000), pytest.approx(10_000))


@pytest.mark.parametrize(
    ("data", "demand_mw", "cause"),
    [
        (
            site(rules={"min_up": 2, "since": 0}),
            5,
            "15 MW too much: the site can give no less than 20 MW, as A is within its min_up",
        ),
        (site(rules=STOPPED | {"start_time": 2}), 110, "as A is within its start_time"),
        (site(rules=STOPPED | {"start_mw": 30}), 140, "as A is held by its start_mw"),
        (site({"p_initial": 20, "ramp_up": 10}), 140, "as A is held by its ramp_up"),
        (site({"p_initial": 90, "ramp_down": 10}), 10, "as A is held by its ramp_down"),
        (site({"available": False}), 110, "as A is unavailable"),
        (site(storage=[BATTERY | {"soc_min": 0.4}]), 220, "210 MW, as BAT is at the limit of its charge"),
    ],
)
def test_the_reason_names_the_limit(planned, data, demand_mw, cause):
    assert cause in planned(data, [demand_mw]).reason


def test_demand_comes_before_reserve(either):
    plan = either(site(reserve={"mw": 30}), [100, 190])
    assert (plan.status, plan.periods[0].dispatch.reason) == ("ok", None)
    assert plan.reason.startswith("period 2: the reserve is 10 MW, and 30 MW is needed")


def test_reserve_comes_before_the_final_charge(either):
    battery = BATTERY | {"reserve": False}
    plan = either(site(storage=[battery], reserve={"mw": 30}), [180])
    assert (outputs(plan, "BAT"), plan.periods[0].dispatch.reason) == ([10], None)
    assert plan.reason == "period 1: BAT can end at only 40%, under its soc_final of 50%"


def test_the_final_charge_comes_before_cost(either):
    plan = either(site(rules=STOPPED | {"start_cost": 1e9}, storage=[BATTERY]), [100.001])
    assert (outputs(plan, "A", "running"), plan.reason) == ([True], None)


def test_a_final_charge_out_of_reach_is_approached(either):
    plan = either(site(storage=[BATTERY | {"soc_final": 1}]), [50, 50])
    assert (outputs(plan, "BAT"), plan.status) == ([-20, -20], "ok")
    assert plan.reason == "period 2: BAT can end at only 90%, under its soc_final of 100%"


def test_a_charge_under_its_limit_never_falls_further(either):
    battery = BATTERY | {"soc_min": 0.3, "soc_initial": 0.05, "wear_per_mwh": 1}
    plan = either(site(storage=[battery]), [130, 50, 130, 50, 130])
    assert outputs(plan, "BAT", "soc") == [0.05, 0.25, 0.25, 0.45, 0.3]
    assert plan.reason == "period 1: BAT begins at 5%, under its soc_min of 30%"


def test_a_charge_over_its_limit_never_rises_further(either):
    battery = BATTERY | {"soc_max": 0.6, "soc_initial": 0.9}
    assert outputs(either(site(storage=[battery]), [110, 20, 110]), "BAT", "soc")[-1] == 0.6


def test_of_equal_shortfalls_the_latest_is_chosen(either):
    plan = either(site(storage=[BATTERY]), [225, 225, 225])
    assert [each.dispatch.imbalance_mw for each in plan.periods] == [0, 0, -25]


def test_no_amount_of_reserve_is_worth_an_imbalance(either):
    data = site({"p_min": 50, "p_max": 1000}, reserve={"mw": 500}, rules=STOPPED)
    plan = either(data, [49.999])
    assert (plan.status, outputs(plan, "A", "running")) == ("ok", [False])


def test_the_reason_names_the_trip_that_is_not_covered(either):
    plan = either(site(b={"p_max": 30}, reserve={"largest_unit": True}), [50])
    assert "the reserve is 80 MW, and 100 MW is needed to cover a trip of A (largest_unit)" in plan.reason


def test_a_grid_that_can_carry_nothing_is_no_cause(either):
    plan = either(site(grid={"import_mw": 0, "import_price": 1}), [210])
    assert (plan.reason, outputs(plan, "grid", "limit")) == (
        "period 1: 10 MW short: the site can give no more than 200 MW",
        ["fixed"],
    )


def test_a_miss_that_is_not_proven_says_so(planned, monkeypatch):
    monkeypatch.setattr("edaemon.plan.site.problem.Found.is_within", lambda found, gap: found.bound == math.inf)
    assert planned(site(), [210]).reason.endswith("10 MW short: no closer plan was found, but there may be one")


def test_a_cause_that_units_share_is_said_once(planned):
    sets = [unit(f"G{k}", 10, p_min=20, commitment={"running": False}) for k in range(6)]
    assert planned({"units": sets}, [5]).reason == (
        "period 1: 5 MW short: the site can give no more than 0 MW, as G0 would upset the balance by running, "
        "given its least output and least times (likewise G1, G2, G3 and 2 more)"
    )
