"""Each rule on a site small enough for arithmetic. A costs 10 per MWh from 20 MW up, and B costs 50."""

import pytest

import edaemon
from tests.support.fleets import bundled_data, unit
from tests.support.site_results import BATTERY, GRID, outputs, site

STOPPED = {"running": False}
DEAR_A = {"cost": {"c1": 100}}
PV = {"id": "PV", "p_min": 0, "p_max": 100, "renewable": True}


def test_a_unit_starts_only_where_that_pays(either):
    data = site(rules=STOPPED | {"start_cost": 1500, "stop_cost": 7})
    assert outputs(either(data, [30]), "A") == [0]
    plan = either(data, [30, 30, 10])
    assert (outputs(plan, "A"), outputs(plan, "A", "limit")) == ([30, 30, 0], [None, None, "off"])
    assert [each.dispatch.start_cost for each in plan.periods] == [1500, 0, 7]
    assert (plan.total_cost, plan.lower_bound, plan.starts) == (pytest.approx(2607), pytest.approx(2607), 1)


@pytest.mark.parametrize(
    ("min_up", "minutes", "periods", "runs_for"), [("45 min", 60, 3, 1), ("45 min", 5, 12, 9), (9, 60, 3, 3)]
)
def test_a_least_time_is_rounded_up_to_periods_and_cut_at_the_end(either, min_up, minutes, periods, runs_for):
    data = site(DEAR_A, rules=STOPPED | {"min_up": min_up})
    plan = either(data, [120] + [50] * (periods - 1), minutes=minutes)
    assert outputs(plan, "A", "running") == [True] * runs_for + [False] * (periods - runs_for)


def test_time_already_spent_counts_toward_a_least_time(either):
    plan = either(site(DEAR_A, rules={"min_up": 1, "since": "20 min"}), [50] * 6, minutes=10)
    assert outputs(plan, "A") == [20, 20, 20, 20, 0, 0]
    plan = either(site(rules=STOPPED | {"min_down": 3, "since": 1}), [50] * 3)
    assert outputs(plan, "A") == [0, 0, 50]


def test_a_unit_does_not_stop_when_it_could_not_be_back_in_time(either):
    assert outputs(either(site(DEAR_A, rules={"min_down": 2}), [120, 50, 120]), "A") == [20, 20, 20]
    assert outputs(either(site(DEAR_A, rules={"start_time": 3}), [120, 50, 120]), "A") == [20, 20, 20]
    assert outputs(either(site(DEAR_A, rules={"start_time": 2}), [120, 50, 120]), "A") == [20, 0, 20]


def test_a_slow_start_is_shown_from_its_command(either):
    plan = either(site(rules=STOPPED | {"start_time": "25 min"}), [10, 10, 10, 50, 50], minutes=10)
    assert outputs(plan, "A", "limit") == ["off", "starting", "starting", None, None]


def test_a_start_costs_more_after_longer_off(either):
    data = site(rules={"start_cost": [[0, 5], [2, 90]]})
    assert [each.dispatch.start_cost for each in either(data, [5, 50, 5, 5, 50]).periods] == [0, 5, 0, 0, 90]


def test_a_unit_unloads_before_a_stop_that_its_ramp_cannot_deliver(planned):
    plan = planned(site(DEAR_A | {"p_initial": 100, "ramp_down": 30}), [100] * 4)
    assert outputs(plan, "A") == [70, 40, 0, 0]


def test_the_first_and_last_periods_keep_their_limits(planned):
    plan = planned(site(rules=STOPPED | {"start_mw": 30, "stop_mw": 40}), [90, 90, 90, 5])
    assert (outputs(plan, "A"), outputs(plan, "A", "limit")) == ([30, 90, 40, 0], ["max", None, "max", "off"])


def test_an_outage_stops_a_unit_within_its_least_time(either):
    plan = either(site(rules={"min_up": 5, "since": 0}), [50] * 3, limits={"A": {"p_max": [None, 0, None]}})
    assert (outputs(plan, "A"), outputs(plan, "A", "limit")[1]) == ([50, 0, 50], "unavailable")


def test_a_unit_too_slow_for_its_limit_is_in_transit(planned):
    data = site({"p_initial": 100, "ramp_down": 30})
    plan = planned(data, [100] * 3, limits={"A": {"p_max": [45] * 3}})
    assert (outputs(plan, "A"), outputs(plan, "A", "limit")[0]) == ([70, 45, 45], "transit")


def test_a_ramp_of_zero_holds_a_unit(planned):
    assert outputs(planned(site({"p_initial": 40, "ramp_up": 0, "ramp_down": 0}), [90, 60]), "A") == [40, 40]


def test_alike_units_share_equally_and_the_first_starts_first(either):
    sets = [unit(f"G{k}", 10, p_min=20, commitment=STOPPED | {"start_cost": 1}) for k in range(3)]
    plan = either({"units": sets}, [50, 150, 30])
    assert [outputs(plan, f"G{k}") for k in range(3)] == [[50, 75, 30], [0, 75, 0], [0, 0, 0]]


def test_a_battery_moves_energy_at_its_efficiencies_and_wear(either):
    battery = BATTERY | {"charge_efficiency": 0.8, "discharge_efficiency": 0.5, "wear_per_mwh": 4}
    plan = either(site(storage=[battery]), [50, 130])
    assert (outputs(plan, "BAT"), outputs(plan, "BAT", "soc")) == ([-20, 8], [0.66, 0.5])
    assert plan.total_cost == pytest.approx(700 + 1000 + 22 * 50 + 8 * 4)


def test_spilt_sun_sets_the_price_while_the_battery_charges_as_fast_as_it_can(either):
    data = {"units": [unit("B", 50, 200), PV], "storage": [BATTERY | {"soc_initial": 0}]}
    plan = either(data, [10, 100], limits={"PV": {"p_max": [100, 0]}})
    assert outputs(plan, "BAT")[0] == -BATTERY["charge_mw"]
    assert [each.dispatch.marginal_price for each in plan.periods] == pytest.approx([0, 50])


def test_the_price_counts_what_the_battery_can_move(either):
    battery = BATTERY | {"charge_efficiency": 0.8, "soc_initial": 0, "wear_per_mwh": 4}
    plan = either(site(storage=[battery]), [50, 108])
    assert [each.dispatch.marginal_price for each in plan.periods] == pytest.approx([10, 10 / 0.8 + 4])


def test_a_full_battery_does_not_waste_energy_at_a_negative_price(either):
    battery = BATTERY | {"charge_efficiency": 0.5, "discharge_efficiency": 0.5, "soc_initial": 1}
    plan = either(site(storage=[battery], grid=GRID | {"export_mw": 0, "import_price": -100}), [5])
    assert (outputs(plan, "BAT"), outputs(plan, "grid"), plan.total_cost) == ([0], [5], pytest.approx(-500))


def test_a_grid_that_pays_more_than_it_charges_is_used_one_way_at_a_time(either):
    plan = either(site(rules=STOPPED | {"start_cost": 1e6}, grid=GRID), [0, 20], prices={"import": [30, 25]})
    assert (outputs(plan, "grid"), plan.total_cost) == ([0, 20], pytest.approx(500))


def test_a_fuel_price_by_period_plans_a_fleet_with_no_site_keys(either):
    data = {"units": [unit("A", 0) | {"cost": {"fuel": "gas", "c1": 2}}, unit("B", 50)], "fuel_prices": {"gas": 10}}
    plan = either(data, [40, 40, 40], prices={"gas": [None, 30, 5]})
    assert (outputs(plan, "A"), plan.total_cost, plan.fuel_used) == ([40, 0, 40], pytest.approx(3200), {"gas": 160})


def test_reserve_that_is_exactly_enough_is_enough(either):
    data = {"units": [unit("A", 10, 990), unit("B", 50, p_min=1, commitment=STOPPED)], "reserve": {"demand_share": 0.1}}
    plan = either(data, [900])
    assert (outputs(plan, "B", "running"), plan.reason) == ([False], None)


def test_sun_is_curtailed_where_its_reserve_would_take_a_start(either):
    data = {"units": [unit("A", 10, 60), unit("B", 10, commitment=STOPPED | {"start_cost": 999}), PV]}
    plan = either(data | {"reserve": {"mw": 20, "renewable_share": 1}}, [40], limits={"PV": {"p_max": [90]}})
    assert (outputs(plan, "PV"), outputs(plan, "PV", "ceiling_mw"), plan.curtailed_mwh) == ([40], [40], 50)


def test_the_largest_unit_is_covered_by_the_others(either):
    sets = [unit(f"G{k}", 10 + k, commitment={}) | {"cost": {"c0": 5 + k, "c1": 10 + k}} for k in range(3)]
    plan = either({"units": sets, "reserve": {"largest_unit": True}}, [90, 110])
    assert (outputs(plan, "G1", "running"), outputs(plan, "G2", "running")) == ([True, True], [False, True])


def test_reserve_within_a_time_counts_only_what_can_be_ramped(planned):
    data = site(DEAR_A, {"ramp_up": 60}, reserve={"mw": 15, "within": "10 min"})
    assert outputs(planned(data, [50]), "A") == [20]
    assert outputs(planned(data | {"reserve": {"mw": 10, "within": "10 min"}}, [50]), "A") == [0]


def test_a_battery_serves_its_own_area_behind_a_tie(planned):
    areas = {"areas": [{"id": "x"}, {"id": "y"}], "ties": [{"from": "x", "to": "y", "limit": 25}]}
    data = site({"area": "x"}, {"area": "y"}, storage=[BATTERY | {"area": "y", "wear_per_mwh": 1}], **areas)
    plan = planned(data, [{"x": 20, "y": 10}, {"x": 20, "y": 50}])
    assert (outputs(plan, "BAT"), outputs(plan, "B")) == ([-15, 15], [0, 10])
    assert [area.marginal_price for area in plan.periods[1].dispatch.areas.values()] == pytest.approx([10, 50])


def test_a_goal_weighs_emission_against_a_start(either):
    data = site({"emission": {"c1": 3}}, {"emission": {"c1": 1}}, rules={"stop_cost": 100})
    assert outputs(either(data, [50], emission_price=10, goal="combined"), "A") == [50]
    plan = either(data, [50], goal="emission")
    assert (outputs(plan, "A"), plan.objective, plan.total_cost) == ([0], pytest.approx(50), pytest.approx(2600))


def test_a_dispatch_chooses_what_runs_from_the_state_in_the_file():
    fleet = edaemon.parse_fleet(site(rules=STOPPED | {"start_cost": 600}))
    hour, minutes = edaemon.dispatch(fleet, 50), edaemon.dispatch(fleet, 50, minutes=10)
    assert (hour.units["A"].running, hour.objective, hour.lower_bound) == (True, 1100, pytest.approx(1100))
    assert (minutes.units["A"].running, minutes.objective, minutes.lower_bound) == (False, 2500, pytest.approx(2500))


def test_a_valve_point_fleet_with_reserve_costs_what_it_does_without():
    data = bundled_data("valve-13")
    plain = edaemon.dispatch(edaemon.parse_fleet(data), 1800)
    site_fleet = edaemon.parse_fleet(data | {"reserve": {"mw": 100}})
    assert edaemon.dispatch(site_fleet, 1800).cost_per_hour == pytest.approx(plain.cost_per_hour, rel=1e-7)


def test_a_schedule_needs_the_charge_at_the_start():
    battery = {key: value for key, value in BATTERY.items() if key != "soc_initial"}
    fleet = edaemon.parse_fleet(site(storage=[battery]))
    assert edaemon.dispatch(fleet, 150).units["BAT"].mw == 0
    with pytest.raises(edaemon.InputError, match="BAT: a schedule needs its soc_initial"):
        edaemon.schedule(fleet, [150])


def test_a_start_time_is_counted_to_the_end_of_the_period_of_the_start(either):
    plan = either(site(DEAR_A, rules={"start_time": 1}), [120, 50, 120], minutes=[5, 5, 60])
    assert outputs(plan, "A") == [20, 0, 20]


def test_at_equal_cost_nothing_starts_and_the_battery_rests(either):
    data = {"units": [unit("A", 99, commitment=STOPPED)], "storage": [BATTERY], "grid": GRID | {"export_mw": 0}}
    plan = either(data, [10, 15, 5, 10, 20])
    assert (plan.starts, outputs(plan, "BAT")) == (0, [0] * 5)
