"""The fleet file's keys for starts and stops, batteries, a grid and reserve, and its figures with units."""

import math

import pytest

import edaemon
from edaemon.files import bundled, limits
from edaemon.model.site import Commitment, Grid, Reserve, Storage
from tests.support.fleets import EVERY_SITE_KEY, a_and_b

BATTERY = {"id": "BAT", "energy_mwh": 4, "charge_mw": 1, "discharge_mw": 2}
GRID = {"import_mw": 5, "import_price": 80}
IN_AREAS = a_and_b({"area": "n"}, {"area": "n"}, areas=[{"id": "n"}])


def committed(unit=None, **keys):
    return a_and_b({"p_min": 20, "commitment": keys} | (unit or {}))


def with_battery(**keys):
    return a_and_b(storage=[BATTERY | keys])


def test_every_key_is_read_in_mw_and_hours():
    fleet = edaemon.parse_fleet(EVERY_SITE_KEY)
    (unit,) = fleet.units
    assert (unit.p_min, unit.p_max, unit.ramp_up, unit.gives_reserve) == (0.225, 0.75, 180, False)
    assert unit.prohibited_zones == ((0.3, 0.35),)
    assert unit.segments[0].cost.points == ((0.225, 70), (0.5, 130), (0.75, 200))
    assert unit.commitment == Commitment(
        **{"start_costs": ((0, 15), (1.5, 30)), "stop_cost": 2, "start_mw": 0.4, "stop_mw": 0.25},
        **{"min_up_h": 1, "min_down_h": 0.25, "start_time_h": 0.025, "running": False, "since_h": 2},
    )
    assert fleet.storage == (
        Storage(
            **{"id": "BAT", "energy_mwh": 0.4, "charge_mw": 0.075, "discharge_mw": 0.1},
            **{"charge_efficiency": 0.95, "discharge_efficiency": 0.9, "wear_per_mwh": 20, "reserve": False},
            **{"soc_min": 0.2, "soc_max": 0.95, "soc_initial": 0.1, "soc_final": 0.5},
        ),
    )
    assert fleet.grid == Grid(id="mains", import_mw=1, export_mw=0.2, import_price=-5, export_price=40)
    assert fleet.reserve == Reserve(mw=0.05, demand_share=0.1, renewable_share=0.25, largest_unit=True, within_h=1 / 6)
    assert (fleet.currency, fleet.fuel_units) == ("EUR", {"diesel": "L"})


def test_what_is_left_out_has_its_default():
    fleet = edaemon.parse_fleet(
        a_and_b({"commitment": {}}, {"renewable": True}, storage=[BATTERY], grid=GRID, reserve={})
    )
    assert (fleet.units[0].commitment, fleet.units[1].commitment) == (Commitment(since_h=math.inf), None)
    assert [unit.gives_reserve for unit in fleet.units] == [True, False]
    assert (fleet.storage, fleet.grid, fleet.reserve) == ((Storage(**BATTERY),), Grid(**GRID), Reserve())
    assert fleet.site_features == ["commitment", "storage", "grid", "reserve"]


def test_null_and_an_empty_list_make_no_site():
    data = a_and_b({"commitment": None, "reserve": None}, storage=[], grid=None, reserve=None, fuel_units=None)
    assert edaemon.parse_fleet(data) == edaemon.parse_fleet(a_and_b())


@pytest.mark.parametrize("text", ["0.0753 MW", "75.3 kW", "75.3kW", " 75.3\u00a0kW ", "75300 W", "7.53e-5 GW"])
def test_a_power_as_text_is_the_very_number_that_it_would_be_in_mw(text):
    assert edaemon.parse_fleet(a_and_b({"p_max": text})).units[0].p_max == 0.0753


def test_a_tie_and_the_constant_loss_take_a_unit():
    data = a_and_b({"area": "n"}, {"area": "s"}, areas=[{"id": "n"}, {"id": "s"}], losses={"B00": "5 kW"})
    fleet = edaemon.parse_fleet(data | {"ties": [{"from": "n", "to": "s", "limit": "800 kW"}]})
    assert (fleet.ties[0].limit, fleet.losses.B00) == (0.8, 0.005)


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        *(
            (a_and_b({"p_max": text}), f"unit A: p_max: {text!r} is not a power; write MW as a number")
            for text in ("75", "75 kWh", "75 kVA", "75 mW", "1,500 kW", "nan kW", "50%")
        ),
        (a_and_b({"p_max": "1e999 kW"}), "p_max must be a finite number"),
        (a_and_b({"p_max": "2000 GW"}), "p_max is 2e+06, beyond the limit of 1e+06"),
        (a_and_b({"cost": {"points": [["0%", 1], ["90%", 2]]}}), "points cover 0 to 90 MW, but must cover 0 to 100"),
        (a_and_b({"cost": {"points": [["0%", 1], ["full", 2]]}}), "points: 'full' is not an output"),
        (a_and_b({"p_max": "big", "cost": {"points": [["0%", 1], ["100%", 2]]}}), "'big' is not a power"),
        (a_and_b({"reserve": 5}), "reserve must be true or false"),
        (a_and_b({"commitment": True}), "unit A: commitment: must be a table"),
        (committed(minup=1), "unknown key 'minup'; did you mean 'min_up'?"),
        (committed(min_up="2 days"), "min_up: '2 days' is not a duration"),
        (committed(min_down="-5 min"), "cannot be negative"),
        (committed(stop_cost=-1), "stop_cost is -1; it cannot be negative"),
        (committed({"p_initial": 30}, running=False), "running is false, but p_initial is 30 MW"),
        (committed(start_mw=10), "start_mw 10 MW is under the unit's least output, 20 MW, so it could never start"),
        (committed({"prohibited_zones": [[0, 40]]}, stop_mw=30), "least output, 40 MW, so it could never stop"),
        (committed(start_cost=[]), "start_cost is empty"),
        (committed(start_cost=[5, 9]), "start_cost must be a list of pairs"),
        (committed(start_cost=[[0, -5]]), "start_cost cannot have a negative time or cost"),
        (committed(start_cost=[[1, 5], ["60 min", 9]]), "the times in start_cost must rise"),
        (committed(start_cost=[[0, 9], [4, 5]]), "the costs in start_cost must not fall"),
        (committed(start_cost=[[k, k] for k in range(limits.START_COSTS_PER_UNIT + 1)]), "limit of 100"),
        (a_and_b(storage=BATTERY), "write [[storage]] above each battery"),
        (a_and_b(storage=[BATTERY | {"id": f"B{k}"} for k in range(limits.BATTERIES + 1)]), "limit of 100"),
        (with_battery(id=None), "battery number 1: id is missing"),
        (with_battery(id="A"), "battery A: its id is used twice"),
        (with_battery(energy_mwh=0), "energy_mwh is 0; it must be above 0"),
        (with_battery(energy_mwh="400 kW"), "'400 kW' is not an energy"),
        (with_battery(charge_mw=-1), "charge_mw is -1; it cannot be negative"),
        (with_battery(charge_efficiency=0), "charge_efficiency is 0, but must be above 0 and at most 1"),
        (with_battery(soc_initial=50), "soc_initial is 50, but must be from 0 to 1; for 50%, write 0.5"),
        (with_battery(soc_min=0.9, soc_max=0.2), "soc_min 0.9 is above soc_max 0.2"),
        (with_battery(soc_final=1, soc_max=0.9), "soc_final 1 is above soc_max 0.9"),
        (IN_AREAS | {"storage": [BATTERY]}, "battery BAT: area is missing"),
        (IN_AREAS | {"grid": GRID | {"area": "s"}}, "grid: area"),
        (a_and_b(grid=[GRID]), "grid: must be a table"),
        (a_and_b(grid={"import_mw": 5}), "grid: import_price is missing"),
        (a_and_b({"id": "grid"}, grid=GRID), "only one unit, battery or grid can be 'grid'"),
        (
            a_and_b({"cost": {"fuel": "import"}}, grid=GRID),
            "a fuel is named 'import', which is the name of one of the grid's prices",
        ),
        (a_and_b(reserve=5), "reserve: must be a table"),
        (a_and_b(reserve={"demand_share": 10}), "for 10%, write 0.1"),
        (a_and_b(reserve={"within": "0 s"}), "within is 0; it must be above 0"),
        (a_and_b({"cost": {"fuel": "diesel"}}, fuel_units={"disel": "L"}), "did you mean 'diesel'?"),
        (a_and_b(currency=978), "currency must be text"),
    ],
)
def test_each_mistake_gets_one_message_that_names_its_cause(data, problem):
    with pytest.raises(edaemon.InputError) as error:
        edaemon.parse_fleet(data)
    (message,) = error.value.problems
    assert problem in message


def test_the_islands_week_says_that_it_is_generated():
    label, header, *rows = bundled.path("island", ".csv").read_text().splitlines()
    assert (label.startswith("# Generated"), header, len(rows)) == (True, "time,load_kw,PV_kw", 7 * 24)
