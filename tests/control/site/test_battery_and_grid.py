"""The battery's charge, its dispatch, and the grid's prices."""

import pytest

from tests.support.control import NOW
from tests.support.driven_site import PV, DrivenSite, a_battery, a_set, three_sets


def on_battery(**keys):
    """With no plan, the battery is used before any fuel."""
    return DrivenSite(three_sets(min_up=9, since=0) | {"storage": [a_battery(**keys)]}, 0.7)


def tied(**keys):
    grid = {"import_mw": 2, "export_mw": 1, "import_price": 100, "export_price": 80}
    return {"units": [PV], "grid": grid, **keys}


def test_it_is_never_told_to_pass_its_limits():
    site = DrivenSite({"units": [a_set("A", running=True, min_up=9, since=0), PV], "storage": [a_battery()]}, 0.7)
    assert site.run(7200).socs["BAT"] == pytest.approx(0.2, abs=2e-3)
    site.sun = 2
    assert site.run(9000).socs["BAT"] == pytest.approx(0.9, abs=1e-3)
    socs = [each["units"]["BAT"]["soc"] for each in site.history]
    assert (min(socs) >= 0.2 - 1e-9, max(socs) <= 0.9 + 1e-9, site.units["BAT"]["limit"]) == (True, True, "soc")


def test_with_no_report_the_charge_is_counted_from_its_power():
    site = on_battery(discharge_efficiency=0.8)
    site.silent.add("soc")
    site.run(905)
    assert (site.controller.charges[3].at(site.now).soc, site.reasons) == (pytest.approx(0.5 - 0.4 / 4 / 0.8), "")


def test_with_no_charge_at_all_it_stands_idle_and_gives_no_reserve():
    data = three_sets() | {"storage": [a_battery()]}
    del data["storage"][0]["soc_initial"]
    site = DrivenSite(data, 0.7, plans=True).run(30)
    assert (site.units["BAT"]["mw"], site.setpoints["reserve_mw"]) == (0, pytest.approx(0.3))
    assert "the charge of BAT is unknown" in site.reasons
    site.send("units/BAT/soc", {"soc": 0.6})
    assert (site.run(5).setpoints["reserve_mw"], site.reasons) == (pytest.approx(0.8), "")


def test_an_empty_battery_gives_no_reserve():
    site = on_battery(soc_min=0, soc_initial=0).run(10)
    assert site.setpoints["reserve_mw"] == pytest.approx(0.3)


@pytest.mark.parametrize("is_frozen", [False, True], ids=["silent", "frozen"])
def test_a_charge_that_is_no_longer_reported_is_counted_with_a_margin(is_frozen):
    site = on_battery(soc_initial=0.8).run(60)
    last = site.socs["BAT"]
    site.silent.add("soc")
    for _ in range(240):
        site.run(30)
        if is_frozen:
            site.send("units/BAT/soc", last)
    assert (0.3 < site.socs["BAT"] < 0.36, "no longer reported, or its report is frozen" in site.reasons) == (
        True,
        True,
    )
    site.silent.clear()
    assert (site.run(90).units["BAT"]["mw"] > 0.3, site.reasons) == (True, "")


@pytest.mark.parametrize(("wild", "mw"), [(0.0, 0), (1.0, 0.4)])
def test_one_wild_charge_is_reported_and_heeded_only_on_the_safe_side(wild, mw):
    site = on_battery().run(60)
    site.send("units/BAT/soc", wild)
    site.send("demand", 0.7)
    assert (site.units["BAT"]["mw"], f"jumped from 49% to {wild:.0%}" in site.reasons) == (pytest.approx(mw), True)
    assert (site.run(10).units["BAT"]["mw"], site.reasons, site.commands) == (pytest.approx(0.4), "", [])


def test_a_dropout_of_the_charge_starts_no_set():
    site = DrivenSite(three_sets("") | {"storage": [a_battery(soc_initial=0.9)]}, 0.3).run(60)
    site.send("units/BAT/soc", 0)
    site.send("demand", 0.3)
    assert site.run(60).commands == []


def test_a_jump_that_lasts_is_believed():
    site = on_battery().run(60)
    site.socs["BAT"] = 0.1
    assert (site.run(20).units["BAT"]["mw"] < 0, "jumped from 49% to 10%" in site.reasons) == (True, True)


@pytest.mark.parametrize(
    ("topic", "body", "reason"),
    [
        ("units/BAT/soc", 62, 'give its entry in inputs unit = "%"'),
        ("units/BAT/soc", {"mw": 1}, "a charge is a number from 0 to 1"),
        ("units/A/soc", 0.5, "A is not a battery"),
        ("units/A/state", {"running": "yes"}, "running must be true or false"),
        ("units/A/state", {"runing": True}, "did you mean"),
        ("units/BAT/state", {"must_run": True}, "BAT has no commitment"),
    ],
)
def test_a_bad_message_names_its_cause(topic, body, reason):
    assert reason in on_battery().run(5).is_rejected(topic, body)


@pytest.mark.parametrize(
    ("state", "mw", "limit"),
    [({"available": False}, 0, "unavailable"), ({"p_max": 0.1}, 0.1, "max"), ({"fixed_mw": -0.2}, -0.2, "fixed")],
)
def test_a_battery_takes_overrides(state, mw, limit):
    site = on_battery().run(5)
    site.send("units/BAT/state", state)
    assert (site.units["BAT"]["mw"], site.units["BAT"]["limit"]) == (pytest.approx(mw), limit)


def test_its_charge_comes_before_a_manual_output():
    site = on_battery(soc_initial=0.2).run(5)
    site.send("units/BAT/state", {"fixed_mw": 0.3})
    assert site.units["BAT"]["mw"] == 0


def test_a_price_that_turns_negative_ends_the_export_and_a_bad_one_is_reported():
    site = DrivenSite(tied(), 0.5)
    site.sun = 1.2
    assert site.run(120).units["grid"] == {"mw": pytest.approx(-0.7), "fuel": None, "limit": None}
    site.send("prices", {"export": -30})
    assert (site.units["grid"]["mw"], site.units["PV"]["ceiling_mw"], site.reasons) == (0, pytest.approx(0.5), "")
    site.send("prices", {"import": -30})
    assert (site.units["grid"]["mw"], site.setpoints["cost_per_hour"]) == pytest.approx((0.5, -15))
    assert "outside the allowed range" in site.is_rejected("prices", {"export": -1e9})


def test_a_forecasts_price_holds_until_a_live_one_comes_in_its_period():
    site = DrivenSite(tied(), 1.0).run(5)
    site.send("forecast", {"start": NOW, "step_minutes": 5, "mw": [1] * 3, "prices": {"import": [40, 50, None]}})
    costs = [site.run(5).setpoints["cost_per_hour"]]
    site.send("prices", {"import": 70})
    costs += [site.run(seconds).setpoints["cost_per_hour"] for seconds in (5, 300, 300)]
    assert costs == pytest.approx([40, 70, 50, 70])


def test_it_charges_while_the_forecast_is_cheap_and_gives_it_back_at_the_peak():
    site = DrivenSite(tied(storage=[a_battery()]), 1.0, plans=True, learn=False).run(5)
    prices = {"import": [50, 300, 300, 100], "export": [0] * 4}
    site.send("forecast", {"start": NOW, "step_minutes": 60, "mw": [1] * 4, "prices": prices})
    assert (site.run(3590).socs["BAT"] > 0.88, site.run(7200).socs["BAT"] < 0.45) == (True, True)


@pytest.mark.parametrize("batteries", [1, 2], ids=["by its curves", "by the schedule"])
def test_the_battery_is_not_emptied_because_the_horizon_ends_at_the_evening_peak(batteries):
    storage = [a_battery(id=f"B{k}", soc_initial=0.8, wear_per_mwh=10) for k in range(batteries)]
    site = DrivenSite({"units": [a_set("A", 3, running=True)], "storage": storage}, 2.0, plans=True, learn=False).run(5)
    site.send("forecast", {"start": NOW, "step_minutes": 30, "mw": [2.0, 2.4, 2.8]})
    assert site.run(5).controller.planning.plan.socs[-1, 1] >= 0.79
    for demand in (2.0, 2.4, 2.8):
        site.demand = demand
        site.run(1790)
    assert site.socs["B0"] > 0.75


def test_a_grid_that_is_lost_is_replaced_by_a_set():
    site = DrivenSite({"units": [a_set("A")], "grid": {"import_mw": 2, "import_price": 100}}, 0.6).run(60)
    site.send("units/grid/state", {"available": False})
    assert (site.told_to_run, site.run(70).units["A"]["mw"]) == ({"A"}, pytest.approx(0.6))
