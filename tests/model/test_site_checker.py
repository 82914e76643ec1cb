"""Each rule of a site has a result that just keeps it, and one that breaks it and nothing else."""

import pytest

import edaemon
from tests.support.fleets import a_and_b
from tests.support.site_results import BATTERY, GRID, OFF, OUT, period, plan, site

STOPPED = {"running": False}
HOT_AND_COLD = STOPPED | {"since": 1, "start_cost": [[2, 5], [3, 9]]}


def faults(data, result, **series):
    return edaemon.check(edaemon.parse_fleet(data), result, **series)


def holds(data, kept, broken, fault, **series):
    assert faults(data, kept, **series) == []
    (found,) = faults(data, broken, **series)
    assert fault in found


def battery(**keys):
    return site(storage=[BATTERY | keys])


def flow(mw, soc=None, **keys):
    return period(50, 0, {"BAT": {"mw": mw, "soc": soc}}, **keys)


def unplanned(*periods):
    """With no objective, as a replay has none, so that no final charge is owed."""
    return {"periods": list(periods)}


@pytest.mark.parametrize(
    ("data", "kept", "broken", "fault"),
    [
        (site(), period(OFF), period(OFF | {"mw": 5}, extra_cost=-50), "A: is stopped, but is sent to 5 MW"),
        (site(), period(20), period(0, extra_cost=200), "A: 0 MW is outside its limits, 20 to 100 MW"),
        (site(), period(OFF), period(OFF | {"limit": "min"}), "running is false, but it is marked 'min'"),
        (site({"available": False}), period(OUT), period(0), "running is true, but it is marked 'unavailable'"),
        (site({"cost": {"c0": 7, "c1": 10}}), period(OFF), period(OFF, extra_cost=7), "cost_per_hour is 0"),
        (
            site(rules={"min_up": 3, "since": 1}),
            plan(period(50), period(50), period(OFF)),
            plan(period(50), period(OFF)),
            "period 2: A: stops after running for 2 hours, but its min_up is 3 hours",
        ),
        (
            site(rules=STOPPED | {"min_up": "70 min"}),
            plan(period(OFF), period(50)),
            plan(period(50), period(OFF)),
            "stops after running for 60 minutes",
        ),
        (
            site(rules={"min_down": 1}),
            plan(*[period(OFF, minutes=6)] * 10, period(50)),
            plan(*[period(OFF, minutes=6)] * 9, period(50)),
            "period 10: A: starts after 54 minutes off, but its min_down is 60 minutes",
        ),
        (
            site(rules=STOPPED | {"start_time": "30 min"}),
            plan(period(OFF | {"limit": "starting"}, minutes=15), period(50, minutes=15)),
            plan(period(50, minutes=15)),
            "runs before its start_time of 30 minutes has passed",
        ),
        (site(rules=STOPPED | {"start_mw": 30}), period(30), period(31), "above its start_mw of 30 MW"),
        (site({"ramp_up": 15}, rules=STOPPED), period(35), period(36), "20 to 36 MW in 60 minutes breaks its ramp"),
        (
            site(rules={"stop_mw": 30}),
            plan(period(30), period(OFF)),
            plan(period(31), period(OFF)),
            "period 2: A: stops from 31 MW",
        ),
        (
            site({"ramp_down": 20, "p_initial": 35}),
            period(OFF, minutes=45),
            period(OFF, minutes=30),
            "stops from 35 MW, but its stop_mw and ramp allow at most 30 MW",
        ),
        (site(rules={"min_up": 9, "since": 0}), period(OUT), period(OFF), "but its min_up is 9 h"),
        (site({"p_initial": 90}, rules={"stop_mw": 30}), period(OUT), period(OFF), "stops from 90 MW"),
        (site(rules={"stop_cost": 4}), period(OFF, start_cost=4), period(OFF), "start_cost is 4, but is stated as 0"),
        (site(rules=HOT_AND_COLD), period(50, start_cost=5), period(50, start_cost=9), "start_cost is 5"),
        (
            site(rules=HOT_AND_COLD),
            plan(period(OFF), period(OFF), period(50, start_cost=9)),
            plan(period(OFF), period(OFF), period(50, start_cost=5)),
            "period 3: start_cost is 9",
        ),
    ],
)
def test_starts_and_stops(data, kept, broken, fault):
    holds(data, kept, broken, fault)


@pytest.mark.parametrize(
    ("key", "true", "false"), [("total_cost", 255, 250), ("starts", 1, 0), ("fuel_used", {"gas": 125}, {"gas": 250})]
)
def test_the_totals_of_a_schedule(key, true, false):
    data = site({"cost": {"c1": 5, "fuel": "gas"}}, rules=HOT_AND_COLD, fuel_prices={"gas": 2})
    half_hour = period(50, minutes=30, start_cost=5)
    holds(data, plan(half_hour, **{key: true}), plan(half_hour, **{key: false}), key)


def test_a_dispatch_spreads_its_start_cost_over_its_period():
    kept, broken = (period(50, minutes=15, start_cost=5, lower_bound=bound) for bound in (520, 521))
    holds(site(rules=HOT_AND_COLD), kept, broken, "lower_bound 521 is above")


def test_each_dispatch_of_a_list_begins_from_the_files_state():
    started = period(50, start_cost=5)
    holds(site(rules=HOT_AND_COLD), [started, started], [started, period(50)], "dispatch 2: start_cost is 5")


@pytest.mark.parametrize(
    ("data", "kept", "broken", "fault"),
    [
        (battery(), flow(30), flow(31), "BAT: 31 MW is outside its limits, -20 to 30 MW"),
        (battery(), flow(-20), flow(-21), "BAT: -21 MW is outside its limits"),
        (battery(charge_efficiency=0.8), flow(-20, 0.58, minutes=30), flow(-20, 0.6, minutes=30), "soc is 0.58"),
        (battery(discharge_efficiency=0.8), flow(20, 0.25), flow(20, 0.3), "soc is 0.25, but is stated as 0.3"),
        (battery(soc_min=0.3), flow(20), flow(21), "its charge reaches 0.29, outside 0.3 to 1"),
        (battery(soc_max=0.6), flow(-10), flow(-11), "its charge reaches 0.61, outside 0 to 0.6"),
        (battery(soc_min=0.8), flow(0), flow(1), "its charge reaches 0.49, outside 0.5 to 1"),
        (battery(soc_max=0.2), flow(1), flow(-1), "its charge reaches 0.51, outside 0 to 0.5"),
        (battery(soc_min=0.6), unplanned(flow(-20), flow(10)), unplanned(flow(-20), flow(11)), "outside 0.6 to 1"),
        (battery(wear_per_mwh=3), flow(10, extra_cost=30), flow(-10, extra_cost=30), "cost_per_hour is 500"),
        (battery(soc_initial=None), flow(0), flow(1), "has no soc_initial, so it must stay at 0 MW"),
        (battery(), plan(flow(10), flow(-10)), plan(flow(10), flow(-9)), "ends at a charge of 0.49, under 0.5"),
        (battery(soc_final=0.3), plan(flow(20)), plan(flow(21)), "under 0.3"),
        (battery(soc_max=0.4), plan(flow(10)), plan(flow(11)), "under 0.4"),
        (battery(), plan(flow(10), reason="too little to charge it"), plan(flow(10)), "no reason is given"),
        (battery(), unplanned(flow(10)), plan(flow(10)), "ends at a charge of 0.4"),
        (battery(), flow(10), flow(10, demand_mw=50), "add up to 10 MW more than the demand"),
    ],
)
def test_a_battery(data, kept, broken, fault):
    holds(data, kept, broken, fault)


def traded(mw, price):
    return period(50, 0, {"grid": mw}, extra_cost=mw * price)


@pytest.mark.parametrize(
    ("kept", "broken", "fault", "prices"),
    [
        (traded(40, 30), traded(41, 30), "grid: 41 MW is outside its limits, -10 to 40 MW", None),
        (traded(-10, 35), traded(-11, 35), "grid: -11 MW is outside its limits", None),
        (traded(-10, 35), traded(-10, 30), "cost_per_hour is 150", None),
        (traded(10, -4), traded(10, 30), "cost_per_hour is 460", {"import": [-4]}),
        (traded(-10, 1), traded(-10, 35), "cost_per_hour is 490", {"import": [None], "export": [1]}),
    ],
)
def test_the_grid(kept, broken, fault, prices):
    holds(site(grid=GRID), kept, broken, fault, prices=prices)


def test_a_fuel_has_each_periods_price():
    data, dear = a_and_b({"cost": {"c1": 10, "fuel": "gas"}}), period(50, extra_cost=1000)
    holds(data, plan(period(50), dear), plan(dear, dear), "period 1: cost_per_hour is 500", prices={"gas": [None, 3]})


def test_a_battery_and_the_grid_feed_their_own_areas():
    data = site({"area": "n"}, {"area": "n"}, storage=[BATTERY | {"area": "s"}], grid=GRID | {"area": "s"})
    data["areas"] = [{"id": "n"}, {"id": "s"}]

    def split(north):
        areas = {"n": {"demand_mw": north}, "s": {"demand_mw": 65 - north}}
        return period(50, 0, {"BAT": 5, "grid": 10}, extra_cost=300, areas=areas, flows=[])

    assert faults(data, split(50)) == []
    assert "area s is off balance by 15 MW, but is stated as 0 MW" in faults(data, split(65))


NO_RESERVE = {"reserve": False}


@pytest.mark.parametrize(
    ("data", "periods", "limits", "held_mw"),
    [
        (site(), [period(60, 30)], None, 40 + 70),
        (site(), [period(OFF, 30)], None, 70),
        (site(None, {"renewable": True}), [period(60, 30)], None, 40),
        (site(None, {"renewable": True, "reserve": True}), [period(60, 30)], None, 40 + 70),
        (site(None, NO_RESERVE), [period(60)], {"A": {"p_max": [75]}}, 15),
        (site({"p_initial": 50, "ramp_up": 40}, NO_RESERVE), [period(60, minutes=30)], None, 10),
        (site({"ramp_up": 45}, NO_RESERVE, rules=STOPPED), [period(60)], None, 5),
        (site(None, NO_RESERVE, rules=STOPPED | {"start_mw": 68}), [period(60)], None, 8),
        (site(None, NO_RESERVE, rules={"stop_mw": 63}), [period(60), period(OFF)], None, 3),
        (site(None, NO_RESERVE, rules={"stop_mw": 63}), [period(60), period(OFF)], {"A": {"p_max": [None, 0]}}, 3),
        (site({"p_initial": 0, "ramp_up": 60}, NO_RESERVE, reserve={"within": "10 min"}), [period(60)], None, 10),
        (site(NO_RESERVE, NO_RESERVE, storage=[BATTERY]), [flow(-5)], None, 35),
        (site(None, NO_RESERVE, storage=[BATTERY | NO_RESERVE]), [flow(-5)], None, 50),
        (site(None, NO_RESERVE, grid=GRID), [traded(0, 0)], None, 50),
    ],
)
def test_the_reserve_that_is_held(data, periods, limits, held_mw):
    def needing(mw):
        return faults(data, unplanned(*periods), limits=limits, reserve_mw=[mw] + [0] * (len(periods) - 1))

    assert needing(held_mw) == []
    assert needing(held_mw + 1) == [
        f"period 1: has {held_mw} MW of reserve but needs {held_mw + 1} MW, and no reason is given"
    ]


@pytest.mark.parametrize(
    ("rule", "needed_mw"),
    [
        ({"mw": 5, "demand_share": 0.1, "renewable_share": 0.5}, 5 + 9 + 15),
        ({"mw": 5, "largest_unit": True}, 100),  # a trip of A takes its 60 MW and its 40 MW of reserve
        ({"mw": 105, "largest_unit": True}, 105),
    ],
)
def test_the_reserve_that_is_needed(rule, needed_mw):
    data = site(None, {"renewable": True, "reserve": True, "p_max": 200}, reserve=rule)
    kept, broken = (period(60, 30, reserve_mw=210, reserve_needed_mw=mw) for mw in (needed_mw, needed_mw - 1))
    holds(data, kept, broken, f"reserve_needed_mw is {needed_mw}")


@pytest.mark.parametrize(
    ("rule", "kept", "broken", "fault"),
    [
        ({"largest_unit": True}, period(60, 40), period(60, 41), "has 99 MW of reserve but needs 100 MW"),
        ({"mw": 500}, period(60, reason="too little reserve"), period(60), "no reason is given"),
        ({}, period(60, reserve_mw=140), period(60, reserve_mw=141), "reserve_mw is 140, but is stated as 141"),
    ],
)
def test_too_little_reserve_must_be_admitted(rule, kept, broken, fault):
    holds(site(reserve=rule), kept, broken, fault)


BUSY = {"min_up": 9, "since": 0, "stop_mw": 30}


@pytest.mark.parametrize(
    ("data", "own", "kept", "broken", "fault"),
    [
        (site(), {"p_max": [70]}, period(70), period(71), "71 MW is outside its limits for the period, 20 to 70 MW"),
        (site(), {"p_min": [40]}, period(OFF), period(39), "39 MW is outside its limits for the period, 40 to 100"),
        (site(), {"p_max": [70]}, period(OFF), period(OUT), "is marked unavailable, but has no outage"),
        (site({"p_initial": 90}, rules=BUSY), {"p_max": [19]}, period(OFF), period(20), "runs during an outage"),
        (site({"p_initial": 90, "p_min": 0}, rules=BUSY), {"p_max": [0]}, period(OUT), period(1), "0 to 0 MW"),
    ],
)
def test_limits_by_period(data, own, kept, broken, fault):
    holds(data, kept, broken, fault, limits={"A": own})


@pytest.mark.parametrize(("back", "too_far"), [({"mw": 30}, {"mw": 31}), ({"mw": 10, "limit": "transit"}, {"mw": 10})])
def test_a_unit_that_always_runs_comes_back_from_an_outage_at_its_ramp(back, too_far):
    data, out = site(None, {"p_min": 20, "ramp_up": 10}), period(50, {"mw": 0, "limit": "unavailable"})
    extra = 50 * max(20 - back["mw"], 0)  # under its range it is costed at p_min
    kept, broken = (plan(out, period(50, each, extra_cost=extra)) for each in (back, too_far))
    holds(data, kept, broken, "period 2: B: ", limits={"B": {"p_max": [0, None]}})


@pytest.mark.parametrize(
    ("data", "result", "series", "problem"),
    [
        (site(), period({"mw": 50}), {}, "unit A: running must be true or false, not null"),
        (battery(), period(50), {}, "BAT"),
        (battery(), flow(0, "half"), {}, "soc must be a finite number"),
        (battery(soc_initial=None), plan(flow(0)), {}, "battery BAT has no soc_initial, which a schedule needs"),
        (site(), plan(period(50), fuel_used={"gas": "much"}), {}, "fuel_used: gas must be a finite number"),
        (site(), plan(period(50), fuel_used=5), {}, "fuel_used: "),
        (site(grid=GRID), traded(0, 0), {"prices": {"imports": [1]}}, "did you mean 'import'?"),
        (site(), plan(period(50)), {"reserve_mw": [1, 2]}, "one value for each of the 1 periods"),
    ],
)
def test_what_cannot_be_judged_is_refused(data, result, series, problem):
    with pytest.raises(edaemon.InputError) as error:
        faults(data, result, **series)
    assert problem in str(error.value)
