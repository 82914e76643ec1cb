"""What counts as a saving, and what never does. A costs 10 for each MWh, and B 50."""

import json
from datetime import UTC

import pytest

import edaemon
from edaemon.savings import from_log, statements
from edaemon.savings.ledger import Ledger
from edaemon.savings.period import Period
from tests.support.driven_site import PV, a_battery, three_sets
from tests.support.fleets import a_and_b
from tests.support.island import island_series
from tests.support.logs import START, by_edaemon, by_the_rule, cost_of, in_steps, log_text, savings_of


@pytest.fixture
def savings(tmp_path):
    """Each row is an hour, unless it is None."""

    def of(data, header, *rows, **options):
        lines = (f"{START + 3600 * hour},{row}" for hour, row in enumerate(rows) if row is not None)
        text = "\n".join([f"time,{header}", *lines])
        return savings_of(edaemon.parse_fleet(data), tmp_path / "log.csv", text, **options)

    return of


def left_out(result):
    return {(each["cause"], each["detail"]): each["hours"] for each in result["left_out"]}


def test_both_are_priced_on_the_same_curves_by_day_and_by_unit(savings):
    data = a_and_b({"cost": {"c1": 2, "fuel": "gas"}}, fuel_prices={"gas": 5})
    result = savings(data, "A,B", *["30,50"] * 25)
    assert (result["actual_cost"], result["advised_cost"], result["saving"]) == pytest.approx((70_000, 20_000, 50_000))
    assert [(each["day"], each["saving"]) for each in result["days"]] == [("2026-01-01", 48_000), ("2026-01-02", 2000)]
    assert [each["saving"] for each in result["units"].values()] == pytest.approx([-500 * 25, 2500 * 25])
    assert (result["actual"]["fuel_used"], result["advised"]["fuel_used"]) == ({"gas": 60 * 25}, {"gas": 160 * 25})


def test_a_price_holds_from_its_row_on(savings):
    data = a_and_b({"cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})
    result = savings(data, "A,B,gas price", "80,0,1", "80,0,6", "80,0,")
    assert (result["actual_cost"], result["saving"]) == pytest.approx((800 + 2 * 4800, 2 * 800))


def test_gaps_and_impossible_values_are_stated_and_cost_nothing_on_either_side(savings):
    result = savings(a_and_b(), "A,B", *["30,50"] * 5, None, None, "30,", "30,65535", *["30,50"] * 15)
    assert (result["hours"], result["actual_cost"], result["saving"]) == pytest.approx((20, 20 * 2800, 20 * 2000))
    assert left_out(result) == {("gap", ""): 3, ("gap", "B had an impossible value"): 1}


@pytest.mark.parametrize(
    ("keys", "row", "detail"),
    [
        ({"p_min": 45}, "40,40", "B ran below its lowest allowed output"),
        ({"p_max": 55}, "20,60", "B ran above its highest allowed output"),
        ({"prohibited_zones": [[30, 45]]}, "40,40", "B ran in a prohibited zone"),
        ({"ramp_up": 5}, "20,60", "B moved faster than its ramp"),
    ],
)
def test_a_time_outside_the_limits_is_stated_and_saves_nothing(keys, row, detail, savings):
    result = savings(a_and_b({}, keys), "A,B", "30,50", "30,50", row, "30,50")
    assert (left_out(result), result["actual_cost"]) == ({("outside_limits", detail): 1}, pytest.approx(3 * 2800))
    assert f"Left out of both costs: 60 minutes outside the fleet's limits: {detail}" in next(
        statements(result, edaemon.parse_fleet(a_and_b()))
    )


def test_a_unit_that_was_off_or_unavailable_is_not_advised(savings):
    assert savings(a_and_b({"p_min": 20}), "A,B", "0,80", "0,80")["saving"] == 0
    assert savings(a_and_b(), "A,B,A available", "0,80,no", "0,80,yes")["saving"] == pytest.approx(3200)
    assert savings(a_and_b(), "B", "80", "80", series=["A="])["saving"] == 0


def test_a_negative_saving_is_shown_as_it_is_with_its_cause(savings, cli, fleet_file, tmp_path):
    """One set at 95% holds too little reserve. The advice pays 5 to start another, and 30 an hour to run it."""
    result = savings(three_sets(), "A,B,C", *["0.95,0,0"] * 3)
    assert (result["saving"], result["reserve_short_hours"]) == pytest.approx((-5 - 3 * 30, 3))
    assert [(result[side]["starts"], result[side]["running_hours"]) for side in ("actual", "advised")] == [
        (0, 3),
        (1, 6),
    ]
    run = cli("savings", fleet_file(three_sets()), tmp_path / "log.csv")
    assert (run.code, "would have cost 95.00 more" in run.out, "held less reserve" in run.out) == (0, True, True)


def test_an_availability_or_a_price_stands_even_if_its_own_row_is_left_out(savings):
    data = a_and_b({}, {"cost": {"c1": 50, "fuel": "oil"}}, fuel_prices={"oil": 1})
    result = savings(data, "A,B,A available,oil price", "0,,0,2", "0,80,n/a,", "0,80,,")
    assert (result["actual_cost"], result["saving"]) == pytest.approx((2 * 8000, 0))


@pytest.mark.parametrize(
    ("column", "rows", "hours"),
    [
        ("PV available", ["5,0,0,1"] * 3, 3),
        ("PV potential", ["5,0,1,1", "5,0,Bad,1", "5,0,1,1"], 2),
        ("PV potential", ["5,0,1,1", "6,0,,", "6,0,,"], 3),
        ("PV available energy today", ["5,0,0,1.5"] * 3, 3),
    ],
    ids=["a flag", "a dead meter", "an empty night", "another quantity"],
)
def test_sun_that_was_not_there_is_no_saving(column, rows, hours, savings):
    data = a_and_b()
    result = savings(data | {"units": [*data["units"], PV]}, f"A,B,PV,{column}", *rows)
    assert (result["hours"], result["saving"]) == pytest.approx((hours, 0))


def test_a_dropout_to_zero_is_no_start_to_be_saved(savings):
    data = three_sets("AB", min_down="2 h")
    result = savings(data, "A,B,C", *["0.6,0.6,0"] * 2, "0,0,0", "0.6,0.6,0", "0,0.9,0", "0.6,0.6,0")
    assert (result["actual"]["starts"], result["early_starts"]) == (0, 1)
    assert left_out(result) == {("gap", "every unit showed 0"): 1}


def periods(*rows):
    """Each has the advice for A, the demand, and what A and the battery really gave."""
    for hour, (advised_mw, demand_mw, *actual_mws) in enumerate(rows):
        units = {
            name: {"mw": mw, "limit": None}
            for name, mw in (("A", advised_mw), ("B", 0), ("BAT", demand_mw - advised_mw))
        }
        advice = {"units": units, "demand_mw": demand_mw, "status": "ok", "marginal_price": 10, "minutes": 60}
        actual = {"A": {"mw": actual_mws[0]}, "B": {"mw": 0}, "BAT": {"mw": actual_mws[1]}}
        yield Period(START + 3600 * hour, 1, advice, actual, {})


def result_of(*rows):
    ledger = Ledger(edaemon.parse_fleet(a_and_b(storage=[a_battery()])), UTC)
    for period in periods(*rows):
        ledger.add(period)
    return ledger.result("x")


def test_charge_that_the_advice_uses_up_is_no_saving():
    result = result_of((79.8, 80, 80, 0))
    assert (result["saving"], *result["charge"]["BAT"].values()) == pytest.approx((0, -0.2, 2))
    assert (result["units"]["BAT"]["advised_cost"], result["days"][0]["saving"]) == pytest.approx((2, 0))


def test_charge_is_bought_back_at_the_price_of_the_dearest_unit():
    """The plant charged from B, and the advice did not."""
    ledger, (period,) = Ledger(edaemon.parse_fleet(a_and_b(storage=[a_battery()])), UTC), periods((100, 100, 100, -0.4))
    ledger.add(period._replace(actual=period.actual | {"B": {"mw": 0.4}}))
    assert ledger.result("x")["saving"] == pytest.approx(0)


def test_charge_that_the_advice_leaves_is_stated_and_earns_nothing():
    result = result_of((80.2, 80, 80, 0))
    assert (result["saving"], *result["charge"]["BAT"].values()) == pytest.approx((-2, 0.2, 0))


def test_a_demand_meter_that_reads_low_makes_no_saving():
    result = result_of((78, 78, 80, 0), (40, 40, 80, 0))
    assert (result["saving"], result["meter_difference"]["mwh"]) == pytest.approx((0, 2))
    assert left_out(result) == {("meters_disagree", ""): 1}


def test_with_nothing_to_compare_the_error_says_why(savings):
    with pytest.raises(
        edaemon.InputError, match=r"(?s)no time in which.*2 hours outside.*B ran below its lowest allowed output"
    ):
        savings(a_and_b({}, {"p_min": 45}), "A,B", "40,40", "40,40")


@pytest.fixture(scope="module")
def island():
    series = in_steps(*island_series(), 60, 48)
    return series, by_the_rule(*series), by_edaemon(*series)


def test_on_the_usual_rule_it_is_what_a_closed_loop_saves_and_on_edaemon_it_is_nothing(island, tmp_path):
    (fleet, _, extras), rule, own = island
    for run in (rule, own):
        result = savings_of(fleet, tmp_path / "log.csv", log_text(fleet, run, extras, has_potential=True))
        assert result["actual_cost"] == pytest.approx(cost_of(run), rel=1e-5)
        assert result["saving"] == pytest.approx(cost_of(run) - cost_of(own), abs=0.003 * cost_of(run))


def test_the_advice_for_a_day_does_not_depend_on_what_came_later(island, tmp_path):
    (fleet, _, extras), rule, _ = island
    lines = log_text(fleet, rule, extras).splitlines()
    short, long = (savings_of(fleet, tmp_path / "log.csv", "\n".join(lines[:end]))["days"][0] for end in (26, 34))
    assert short == long


def test_a_log_in_stretches_comes_to_what_it_does_in_one(savings, monkeypatch):
    data, rows = three_sets() | {"storage": []}, ["0.4,0,0.4" if hour % 24 < 9 else "0.7,0.7,0" for hour in range(60)]
    rows[22:26] = [None] * 4
    whole = savings(data, "A,B,C", *rows)
    monkeypatch.setattr(from_log, "_STRETCH_DAYS", 2)
    rounded = (
        json.loads(json.dumps(each), parse_float=lambda text: round(float(text), 6))
        for each in (whole, savings(data, "A,B,C", *rows))
    )
    assert next(rounded) == next(rounded)
    assert whole["actual"]["starts"] == 5
