"""A pglib-uc instance, imported whole."""

import json
import tomllib

import pytest

import edaemon
from edaemon.model.site import Commitment, Reserve
from tests.support.pglib import INSTANCE, OFF, thermal


@pytest.fixture
def imported(saved):
    return lambda **keys: edaemon.import_fleet(saved(json.dumps(INSTANCE | keys), "uc.json"), commitment=True)


def test_a_unit_keeps_its_starts_its_least_times_and_its_state(imported):
    on, off, base, *_ = imported().fleet.units
    rules = {"min_up_h": 3, "min_down_h": 2, "start_mw": 15, "stop_mw": 18}
    assert on.commitment == Commitment(start_costs=((0, 100),), running=True, since_h=5, **rules)
    assert off.commitment == Commitment(start_costs=((2, 100), (8, 250)), running=False, since_h=7, **rules)
    assert (on.p_initial, on.ramp_up, on.ramp_down, off.p_initial, off.available) == (30, 20, 25, None, True)
    assert (base.commitment, base.p_initial) == (None, 30)


def test_the_forecast_has_the_demand_the_reserve_and_the_renewables_limits(imported):
    whole = imported()
    assert whole.forecast == {
        "step_minutes": 60,
        "mw": [70, 90],
        "reserve_mw": [7, 9],
        "units": {"Wind": {"p_max": [12, 4]}, "Hydro": {"p_min": [3, 5], "p_max": [3, 5]}},
    }
    assert [(unit.id, unit.p_max) for unit in whole.fleet.units if unit.renewable] == [("Wind", 12), ("Hydro", 5)]
    assert (whole.fleet.reserve, whole.remarks) == (Reserve(mw=7), [])
    assert tomllib.loads(whole.to_toml()) == whole.data


def test_an_instance_needs_no_reserve_and_no_renewables(imported):
    whole = imported(reserves=[0, 0], renewable_generators={})
    assert (whole.fleet.reserve, whole.forecast) == (None, {"step_minutes": 60, "mw": [70, 90]})


def test_a_unit_that_must_run_but_is_off_brings_a_warning(imported):
    whole = imported(thermal_generators={"A": thermal(**OFF, must_run=1)})
    assert (whole.fleet.units[0].available, whole.fleet.units[0].commitment) == (True, None)
    assert whole.warnings == ("must run but are off, so their start's cost and limit are left out: 'A'",)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"time_periods": 3}, "time_periods is 3, but demand has 2 values"),
        ({"reserves": [7]}, "reserves has 1 values, but demand has 2"),
        ({"reserves": [7, -9]}, "reserve_mw of period 2 must be from 0"),
        ({"thermal_generators": {"A": thermal(startup=[])}}, "unit 'A': startup is missing"),
        ({"thermal_generators": {"A": thermal(must_run=2)}}, "must_run must be 0 or 1"),
        ({"thermal_generators": {"A": thermal(time_up_minimum=-1)}}, "time_up_minimum is -1"),
        (
            {"renewable_generators": {"PV": {"power_output_minimum": [0, 5], "power_output_maximum": [6, 4]}}},
            "unit PV: p_min 5 MW is above p_max 4 MW in period 2",
        ),
    ],
)
def test_an_instance_that_cannot_be_kept_whole_gets_one_error(imported, keys, problem):
    with pytest.raises(edaemon.InputError, match=problem) as raised:
        imported(**keys)
    assert len(raised.value.problems) == 1


def test_a_matpower_case_has_no_commitment_to_keep(saved):
    case = "mpc.gen = [1 0 0 0 0 1 100 1 5 0];\nmpc.gencost = [2 0 0 2 1 0];\n"
    with pytest.raises(edaemon.InputError, match="or a spreadsheet; leave out --commitment"):
        edaemon.import_fleet(saved(case, "case.m"), commitment=True)
