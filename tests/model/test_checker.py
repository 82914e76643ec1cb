import pytest

import edaemon
from tests.support.fleets import a_and_b

AREAS = {"areas": [{"id": "n"}, {"id": "s"}], "ties": [{"from": "n", "to": "s", "limit": 20}]}


def result(a, b, a_keys=None, **keys):
    units = {"A": {"mw": a} | (a_keys or {}), "B": {"mw": b}}
    return {"status": "ok", "demand_mw": a + b, "cost_per_hour": 10 * a + 50 * b, "units": units} | keys


def by_area(north, south, flow):
    return {
        "areas": {"n": {"demand_mw": north}, "s": {"demand_mw": south}},
        "flows": [{"from": "n", "to": "s", "mw": flow}],
    }


TWO_AREAS = a_and_b({"area": "n"}, {"area": "s"}, **AREAS)
WIDE_ZONE = {"prohibited_zones": [[40, 60]], "p_initial": 40, "ramp_up": 10, "ramp_down": 10}


@pytest.mark.parametrize(
    ("data", "answer"),
    [
        (a_and_b(), result(100, 20)),
        (a_and_b({"prohibited_zones": [[40, 60]]}), result(60, 0)),
        (a_and_b(), result(100, 100, status="shortfall", demand_mw=250, imbalance_mw=-50)),
        (a_and_b(WIDE_ZONE), result(50, 0, {"limit": "transit"})),
        (TWO_AREAS, result(50, 10, **by_area(30, 30, 20))),
    ],
)
def test_a_sound_result_has_no_fault(data, answer):
    assert edaemon.check(edaemon.parse_fleet(data), answer) == []


@pytest.mark.parametrize(
    ("data", "answer", "fault"),
    [
        (a_and_b(), result(101, 0), "A: 101 MW is outside its limits"),
        (a_and_b({"prohibited_zones": [[40, 60]]}), result(50, 0), "inside the prohibited zone from 40 to 60 MW"),
        (a_and_b({"p_initial": 0, "ramp_up": 60}), result(6, 0, minutes=5), "breaks its ramp limit"),
        (a_and_b({"available": False}), result(5, 0), "is unavailable, but is sent to 5 MW"),
        (a_and_b(), result(5, 0, {"limit": "unavailable"}), "is unavailable, but is sent to 5 MW"),
        (a_and_b({"p_initial": 100, "ramp_up": 9}), result(105, 0, {"limit": "transit"}), "nothing forces it"),
        (a_and_b({"prohibited_zones": [[40, 60]]}), result(50, 0, {"limit": "transit"}), "nothing forces it"),
        (a_and_b({"cost": {"c1": 10, "fuel": "gas"}}), result(5, 0, {"fuel": "oil"}), "fuel 'oil' cannot produce"),
        (a_and_b(), result(50, 0, cost_per_hour=499), "cost_per_hour is 500, but is stated as 499"),
        (a_and_b({"emission": {"c1": 2}}), result(50, 0, emission_per_hour=1), "emission_per_hour is 100"),
        (a_and_b(), result(50, 0, demand_mw=51), "the outputs add up to 1 MW less than the demand"),
        (a_and_b(), result(50, 0, demand_mw=51, imbalance_mw=0), "imbalance_mw is -1, but is stated as 0"),
        (a_and_b(), result(50, 0, demand_mw=51, imbalance_mw=-1), "status ok does not fit"),
        (a_and_b(losses={"B00": 1}), result(50, 0), "1 MW less than the demand"),
        (a_and_b(), result(50, 0, lower_bound=501), "lower_bound 501 is above"),
        (TWO_AREAS, result(60, 0, **by_area(30, 30, 30)), "tie n-s carries 30 MW"),
        (TWO_AREAS, result(60, 0, **by_area(30, 30, 20)), "area s is off balance by -10 MW"),
        (a_and_b({"ramp_up": 10}), {"periods": [result(0, 0), result(11, 0)]}, "period 2: A: 0 to 11 MW"),
        (a_and_b(), {"periods": [result(10, 0, minutes=30)], "total_cost": 100}, "total_cost is 50"),
    ],
)
def test_each_kind_of_fault_is_named(data, answer, fault):
    assert fault in "\n".join(edaemon.check(edaemon.parse_fleet(data), answer))


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        (3, "must be an object"),
        ([], "holds no dispatch"),
        ({"periods": 3}, "periods must be a list"),
        (result(1, 1, units={"A": {"mw": 1}}), "unit B: is missing"),
        (result(float("nan"), 1), "mw must be a finite number"),
        (result(1, 1, status=[]), "status must be one of"),
    ],
)
def test_what_is_not_a_result_is_bad_input(answer, problem):
    with pytest.raises(edaemon.InputError, match=problem):
        edaemon.check(edaemon.parse_fleet(a_and_b()), answer)
