"""All the equipment here is invented."""

import json
import tomllib

import jsonschema
import pytest

import edaemon
from edaemon.files.fleet_importer import import_fleet

HEADER = "Generator,Rated power (kW),Fuel 25% (L/h),Fuel 50% (L/h),Fuel 75% (L/h),Fuel 100% (L/h)"
PLAIN = f"{HEADER}\nDG1,200,20,32,45,60\n"
POINTS = ((0.05, 20), (0.1, 32), (0.15, 45), (0.2, 60))
TWO_LOADS = "Fuel 50% (L/h),Fuel 100% (L/h)"
SET = f"Name,Type,Rating (kW),{TWO_LOADS}"
GALLON, IMPERIAL_GALLON = 3.785411784, 4.54609


def beside(headers, cells):
    """The plain sheet with more columns."""
    return f"{HEADER},{headers}\nDG1,200,20,32,45,60,{cells}\n"


def with_row(headers, row):
    """A set, and a row whose cells are its name, its type, its rating and those of the headers."""
    name, kind, rating, *cells = row.split(",")
    return f"{SET},{headers}\nDG1,diesel,200,32,60\n{name},{kind},{rating},,,{','.join(cells)}\n"


def points(unit):
    return unit.segments[0].cost.points


def burnt(unit):
    return [amount for _, amount in points(unit)]


@pytest.fixture
def imported(saved):
    def imported(content, **options):
        result = import_fleet(saved(content), **options)
        assert edaemon.parse_fleet(tomllib.loads(result.to_toml())) == result.fleet
        return result

    return imported


def test_a_rating_and_fuel_at_four_loads_are_enough_and_each_assumption_is_said(imported):
    result = imported(PLAIN)
    (unit,) = result.fleet.units
    assert (unit.id, unit.p_min, unit.p_max, points(unit), unit.commitment) == ("DG1", 0.05, 0.2, POINTS, None)
    assert (result.fleet.fuel_units, result.fleet.fuel_prices, result.warnings) == ({"diesel": "L"}, {}, ())
    for said in ("25%, the lowest", "to be diesel", "always running", "costs are L of diesel", "fuel_prices = {"):
        assert said in " ".join(result.notes)


@pytest.mark.parametrize(
    "content",
    [
        "Genset,Prime (ekW),1/4 load (L/hr),1/2 load (L/hr),3/4 load (L/hr),Full load (L/hr)\nDG1,200,20,32,45,60",
        "id,rated_kw,fuel_25pct_lph,fuel_50pct_lph,fuel_75pct_lph,fuel_100pct_lph\nDG1,200,20,32,45,60",
        "Name,Size,Fuel 100%,Fuel 75%,Fuel 50%,Fuel 25%\nDG1,0.2 MW,60 L/h,45 l/hr,32 litres per hour,20L/h",
        "Name;Rating;Consumption @ 25 % load;Half load;¾ load;Full load\n;W;l/h;l/h;l/h;l/h\nDG1;200 000;20,0;32;45;60",
        "Name,Rating (kW),Fuel consumption (L/h),,,\n,,25%,50%,75%,100%\nDG1,200,20,32,45,60",
        "Name,Rating,Fuel consumption,,,\n,,25%,50%,75%,100%\n,kW,L/h,L/h,L/h,L/h\nDG1,200,20,32,45,60",
        ",,Fuel consumption (L/h),,,\nName,Rating (kW),25%,50%,75%,100%\nDG1,200,20,32,45,60",
        "Model,DG1\nPrime power (kW),200\nFuel consumption (L/h)\n25% load,20\n50% load,32\n75% load,45\n100% load,60",
        ",Unit,DG1\nRating,kW,200\nFuel 25%,L/h,20\nFuel 50%,L/h,32\nFuel 75%,L/h,45\nFuel 100%,L/h,60",
        PLAIN.replace("(kW)", "(kVA @ 0.8 pf)").replace("200", "250"),
        PLAIN.replace("Rated power (kW)", "Rating (kVA),P.F.").replace("200", "250,0.8"),
        PLAIN.replace("Rated power (kW)", "Prime kVA,Prime kWe").replace("200", "250,200"),
        PLAIN.replace("Rated power (kW)", "Rating").replace("200", "250 kVA at 0.8 PF"),
        PLAIN.replace("(kW)", "kW (kVA)").replace("200", "200 (250)").replace("(L/h)", "Lph (gph)"),
        "Name,Rating (kW),At 50 kW (L/h),Fuel at 100 kW (L/h),75% (L/kWh),SFC 100% (L/kWh)\nDG1,200,20,32,.3,.3",
        "id,p_min (kW),p_max (kW),points (kW)\nDG1,50,200,50:20 100:32 150:45 200:60",
        "id,p_min (kW),p_max (kW),points\nDG1,50,200,50:20 100:32 150:45 200:60",
        "id,p_max,points\nDG1,200 kW,50 kW:20 100 kW:32 150kW:45 0.2 MW:60",
        "id,Rating (kW),points (L/h)\nDG1,200,25%:20 50%:32 75%:45 100%:60",
        "Name,Rating (kW),25%,50%,75%,100%\n,,L/h,L/h,L/h,L/h\nDG1,200,20,32,45,60",
        "Name,DG1,Remarks\nRating (K W),200,new\n1/4 (L/h),20\n1/2 (L/h),32\n3/4 (L/h),45\nFull (L/h),60,with fan",
        PLAIN.replace("Rated power (kW)", "Min power (kW),Max power (W)").replace("200", "50,200\N{NO-BREAK SPACE}000"),
        [HEADER.split(","), ["DG1", 200, 20, 32, 45, 60]],
        [["Name", "Rating (kW)", "Fuel (L/h)"], [None, None, 0.25, 0.5, 0.75, 1], ["DG1", 200, 20, 32, 45, 60]],
    ],
    ids=range(24),
)
def test_however_a_data_sheet_is_worded_it_is_the_same_set(imported, content):
    (unit,) = imported(content).fleet.units
    assert (unit.id, unit.p_min, unit.p_max, points(unit)) == ("DG1", 0.05, 0.2, POINTS)


def test_sheets_in_different_measures_come_out_in_one_with_its_price(imported):
    result = imported(
        "Name,Rating (kW),Fuel 50%,Fuel 100%,Fuel price ($/gal)\n"
        "A,200,8 gph,16 US gal/h,4\nB,200,32 L/h,60 L/h\nC,200,231 g/kWh,210 g/kWh\n"
        "D,200,7 imp gal/h,13 imp gal/h\nE,200,25.2 kg/h,50.4 kg/h"
    )
    right = [8 * GALLON, 16 * GALLON, 32, 60, 27.5, 50, 7 * IMPERIAL_GALLON, 13 * IMPERIAL_GALLON, 30, 60]
    assert [each for unit in result.fleet.units for each in burnt(unit)] == pytest.approx(right, rel=1e-5)
    assert (result.fleet.fuel_units, result.fleet.currency) == ({"diesel": "L"}, "$")
    assert result.fleet.fuel_prices == pytest.approx({"diesel": 4 / GALLON}, rel=1e-5)
    assert "0.84 kg/L" in " ".join(result.notes)


@pytest.mark.parametrize("density", ["Density (kg/L)\t0.8", "Specific gravity\t0.8", "Fuel density\t800 kg/m³"])
def test_a_density_turns_mass_into_the_volume_that_is_priced(imported, density):
    text = f"Name\tA\nRating (kW)\t200\nSFC 50% (g/kWh)\t240\nSFC 100% (g/kWh)\t200\nDiesel price\t€1.5/L\n{density}"
    fleet = imported(text).fleet
    assert (burnt(fleet.units[0]), fleet.fuel_prices, fleet.currency) == ([30, 50], {"diesel": 1.5}, "EUR")


@pytest.mark.parametrize(
    "header",
    ["Diesel (€/l)", "Price per litre (EUR)", "fuel_price_eur_per_l", "Fuel cost in €/L", "Price \uff08EUR/L\uff09"],
)
def test_a_fuel_price_is_known_by_its_unit(imported, header):
    fleet = imported(beside(f"Fuel,{header}", "Diesel,1.4")).fleet
    assert (fleet.fuel_prices, fleet.currency) == ({"Diesel": 1.4}, "EUR")


def test_gas_and_diesel_each_keep_their_measure(imported):
    text = "Name,Rating (kW),Fuel 50%,Fuel 100%,Fuel price\nA,200,32 L/h,60 L/h,{}\nB,200,33 m³/h,58 Nm3/h,{}"
    fleet = imported(text.format("1.4 EUR/L", "0.6 EUR/m3")).fleet
    assert (fleet.fuel_units, fleet.fuel_prices) == ({"diesel": "L", "gas": "m3"}, {"diesel": 1.4, "gas": 0.6})
    assert "give each fuel a price" in imported(text.format("", "")).warnings[0]


def test_sets_may_have_different_loads_and_a_curve_is_extended_to_the_minimum(imported):
    result = imported(
        f"Name,Rating (kW),Min load,Idle (L/h),{TWO_LOADS},Fuel 110% (L/h)\nA,200,25%,,32,60,67\nB,200,,6,32,60,"
    )
    a, b = result.fleet.units
    assert (a.p_min, a.p_max, points(a)) == (0.05, 0.2, ((0.05, 18), (0.1, 32), (0.2, 60), (0.22, 67)))
    assert (b.p_min, points(b)[0]) == (0.1, (0, 6))
    assert "extended the fuel curve of A" in " ".join(result.notes)


@pytest.mark.parametrize("given", ["Min load (%):30", "Minimum load:30%", "Min load (kW):60", "Min load (%):0.3"])
def test_a_minimum_load_is_a_share_or_a_power(imported, given):
    assert imported(beside(*given.split(":"))).fleet.units[0].p_min == 0.06


def test_a_derated_set_keeps_the_curve_of_its_rating(imported):
    (unit,) = imported(beside("Max output (kW)", "180")).fleet.units
    assert (unit.p_max, points(unit)) == (0.18, POINTS)


def test_an_intercept_and_a_slope_are_a_straight_line(imported):
    text = "Name,Capacity (kW),Intercept coefficient (L/hr/kW rated),Slope (L/hr/kW output),Minimum load ratio (%)\n"
    (unit,) = imported(f"{text}A,100,0.04,0.25,25").fleet.units
    assert (unit.p_min, points(unit)) == (0.025, ((0, 4), (0.1, 29)))


def test_which_of_several_ratings_the_fuel_is_for_is_never_guessed(imported):
    text = f"Name,Standby (kW),Prime (kW),{TWO_LOADS}\nA,220,200,32,60"
    with pytest.raises(edaemon.InputError, match=r"has prime and standby ratings.*--rating prime"):
        imported(text)
    assert [imported(text, rating=each).fleet.units[0].p_max for each in ("prime", "standby")] == [0.2, 0.22]
    marked = imported(text.replace("Fuel", "Standby fuel"))
    assert (marked.fleet.units[0].p_max, "used the standby rating of A" in marked.notes[0]) == (0.22, True)
    both = text.replace("\n", ",Standby 50% (L/h),Standby 100% (L/h)\n").replace("Fuel", "PRP") + ",35,66"
    assert points(imported(both).fleet.units[0]) == ((0.1, 32), (0.2, 60))


def test_a_plain_rating_beside_a_standby_one_is_the_prime_one(imported):
    with pytest.raises(edaemon.InputError, match="--rating prime"):
        imported(beside("Standby power (kW)", "220"))
    assert imported(beside("Standby power (kW)", "220"), rating="prime").fleet.units[0].p_max == 0.2


def test_only_the_first_set_runs_at_the_beginning_unless_the_sheet_says(imported):
    units = imported(f"{SET}\nA,,200,32,60\nB,,200,32,60", commitment=True).fleet.units
    assert [unit.commitment.running for unit in units] == [True, False]
    units = imported(f"{SET},Running\nA,,200,32,60,no\nB,,200,32,60").fleet.units
    assert [unit.commitment.running for unit in units] == [False, True]


def test_advice_speaks_of_rows_where_the_names_run_down_the_side(imported):
    notes = " ".join(imported("Name,A\nRating (kW),200\nFuel 50% (L/h),32\nFuel 100% (L/h),60").notes)
    assert ("a row 'Min load (%)'" in notes, "column" in notes) == (True, False)


def test_an_unusual_efficiency_brings_a_warning(imported):
    (warning,) = imported(f"{SET}\nA,diesel,200,70,125").warnings  # 200 kW from 1,250 kW of heat
    assert "an efficiency of 16%" in warning


def test_starts_and_stops_are_read_with_their_units(imported):
    headers = "Start-up cost (£),Shutdown cost,Minimum run time (min),Min down,Start time [s],Running"
    rule = imported(beside(headers, "12,£3,90,0.25 h,30,no")).fleet.units[0].commitment
    assert (rule.start_costs, rule.stop_cost, rule.running) == (((0, 12),), 3, False)
    assert (rule.min_up_h, rule.min_down_h, rule.start_time_h) == (1.5, 0.25, 30 / 3600)


def test_beside_pv_sets_may_stop_unless_they_must_run_and_a_missing_reserve_is_said(imported):
    result = imported(f"{SET},Must run\nA,,200,32,60,yes\nB,,200,32,60\nPV,solar,300")
    assert [(unit.commitment is not None, unit.renewable) for unit in result.fleet.units] == [
        (False, False),
        (True, False),
        (False, True),
    ]
    assert '[reserve] and demand_share = "10%"' in " ".join(result.notes)


def test_a_table_of_costs_starts_and_stops_only_when_asked(imported):
    text = "id,p_min,p_max,c1,start_cost,min_up\nA,1,9,20,50,2"
    assert imported(text).fleet.units[0].commitment is None
    assert "with --commitment, it reads 'start_cost', 'min_up'" in imported(text).notes[-1]
    (unit,) = imported(text, commitment=True).fleet.units
    assert (unit.p_max, unit.commitment.start_costs, unit.commitment.min_up_h) == (9, ((0, 50),), 2)


@pytest.mark.parametrize(
    ("headers", "row", "mw"),
    [
        ("Note", "Roof,PV,300 kWp", 0.3),
        ("Array (kWp)", "Roof,PV inverter,250,300", 0.25),
        ("Peak power (kWp)", "Roof,,,300", 0.3),
        ("Power factor", "Hill,Wind turbine,100 kVA,1", 0.1),
    ],
)
def test_a_renewable_gives_at_most_its_least_rating(imported, headers, row, mw):
    unit = imported(with_row(headers, row)).fleet.units[1]
    assert (unit.renewable, unit.p_min, unit.p_max) == (True, 0, mw)


@pytest.mark.parametrize(
    ("headers", "cells", "right"),
    [
        ("Note", "", {"charge_mw": 0.1, "discharge_mw": 0.1, "soc_initial": 0.5, "charge_efficiency": 1}),
        ("Max charge (kW),Max discharge (kW)", "60,150", {"charge_mw": 0.06, "discharge_mw": 0.1}),
        ("Round-trip efficiency", "81%", {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}),
        ("Efficiency (one-way)", "0.81", {"charge_efficiency": 0.81, "discharge_efficiency": 0.81}),
        ("Efficiency (%)", "81", {"charge_efficiency": 0.9}),
        ("Minimum state of charge,soc_max,Initial charge (%)", "20,0.9,70", {"soc_min": 0.2, "soc_initial": 0.7}),
        ("Min SOC (%)", "60", {"soc_initial": 0.6}),
        ("Depth of discharge (%)", "80", {"soc_min": 0.2}),
        ("Usable capacity (kWh)", "360", {"energy_mwh": 0.4, "soc_min": 0.1}),
        ("Usable capacity (kWh),DoD (%)", "360,100", {"soc_min": 0.1}),
        ("Usable capacity (kWh),Max SOC (%)", "320,90", {"soc_min": 0.1, "soc_max": 0.9}),
        ("Max output (kW)", "50", {"discharge_mw": 0.05}),
        ("Wear ($/kWh)", "0.02", {"wear_per_mwh": 20}),
        ("wear_per_mwh", "20", {"wear_per_mwh": 20}),
    ],
)
def test_a_battery_is_read_as_its_sheet_gives_it(imported, headers, cells, right):
    (battery,) = imported(with_row(f"Capacity (kWh),{headers}", f"B,BESS,100,400,{cells}")).fleet.storage
    assert {name: getattr(battery, name) for name in right} == right


def test_a_depth_of_discharge_is_not_taken_off_a_usable_capacity_again(imported):
    (battery,) = imported(with_row("Usable capacity (kWh),DoD (%)", "B,BESS,100,180,90")).fleet.storage
    assert (battery.energy_mwh, battery.soc_min) == (0.18, 0)


@pytest.mark.parametrize(
    ("headers", "cells", "price"),
    [
        ("Fuel price (EUR) (per tonne)", "1000", 0.84),
        ("Fuel price (EUR) per gal", "5", 5 / GALLON),
        ("Fuel,Diesel price (EUR/L)", "Diesel No. 2,1.35", 1.35),
        ("Fuel,Fuel price (EUR/L)", "Marine Gas Oil,1.1", 1.1),
    ],
)
def test_a_price_comes_out_per_litre_of_the_sets_fuel(imported, headers, cells, price):
    assert list(imported(beside(headers, cells)).fleet.fuel_prices.values()) == pytest.approx([price], rel=1e-5)


def test_a_set_never_passes_its_rating_and_a_load_may_be_in_thousands_of_kwe(imported):
    text = 'Name,Rating (kW),Max power (kW),Fuel at 500 kWe (L/h),"Fuel at 1,000 kWe (L/h)"\nA,1000,1100,140,270'
    (unit,) = imported(text).fleet.units
    assert (unit.p_max, points(unit)) == (1, ((0.5, 140), (1, 270)))


def test_a_grid_and_a_reserve(imported):
    headers = "Export (kW),Import price (EUR/kWh),Export price (EUR/MWh),Spinning reserve (% of load)"
    fleet = imported(with_row(headers, "Mains,grid,500,100,0.18,-5,15")).fleet
    assert (fleet.grid.import_mw, fleet.grid.export_mw, fleet.reserve.demand_share) == (0.5, 0.1, 0.15)
    assert (fleet.grid.import_price, fleet.grid.export_price) == (180, -5)


def test_a_figure_that_does_not_apply_to_its_row_is_reported(imported):
    assert "'Start cost' of PV" in imported(with_row("Start cost", "PV,pv,300,5")).notes[-1]


def test_the_example_island_is_written_in_its_own_units_and_fits_the_schema(request):
    root = request.config.rootpath
    result = import_fleet(root / "examples/island/data-sheets.csv")
    written = tomllib.loads(result.to_toml())
    jsonschema.validate(written, json.loads((root / "schemas" / "fleet.schema.json").read_text()))
    assert edaemon.parse_fleet(written) == result.fleet
    unit = written["units"][1]  # 300 kVA at 0.8, with a minimum of 30%
    assert (unit["p_min"], unit["p_max"], unit["cost"]["points"][0]) == ("72 kW", "240 kW", ["25%", 21.3])
    assert (unit["commitment"]["min_down"], written["storage"][0]["soc_min"]) == ("15 min", "20%")
    assert (result.data["units"][1]["p_max"], result.warnings) == (0.24, ())


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (PLAIN.replace("(kW)", "(kVA)"), "has no power factor; add a column 'Power factor'"),
        (PLAIN.replace(" (kW)", ""), "'Rated power' needs its unit"),
        (PLAIN.replace("(kW)", "(kWm)"), "is the engine's own power"),
        (PLAIN.replace("\n", "\n,MW\n", 1), "names two units"),
        (PLAIN.replace("(kW)", "(hp)"), "needs its unit"),
        (PLAIN.replace("(kW)", "(x1000 kW)"), "has a multiplier"),
        (PLAIN.replace(" (L/h)", ""), "'Fuel 25%' needs its unit"),
        (PLAIN.replace("L/h", "L/min"), "needs its unit"),
        (PLAIN.replace("Fuel 25%", "Fuel"), "does not say at what load"),
        (PLAIN.replace("Fuel 25%", "Fuel in winter 25%"), "name a fuel figure like"),
        (PLAIN.replace("20,32,45,60", "5.3,8.5,11.9,16"), "efficiency of 125%.*gallons entered as litres"),
        (PLAIN.replace("L/h", "gal/h"), "efficiency of 9%.*litres entered as gallons"),
        (PLAIN.replace("20,32,45,60", "250,220,210,205"), "figures per kWh entered as per hour"),
        (PLAIN.replace("20,32,45", ",,"), r"line 2 \(DG1\): has a fuel figure at only one load"),
        (PLAIN.replace("20,32", "0,32"), "a fuel figure of 0 under load"),
        (PLAIN.replace("32", "30-34"), "is '30-34'; write a number"),
        (f"{PLAIN}DG2,100,,,,", r"line 3 \(DG2\): has no fuel figures"),
        (f"{PLAIN}DG1,200,20,32,45,60", "DG1 already has a row"),
        (beside("Fuel 50% (gal/h)", "12"), "two fuel figures for 100 kW that differ"),
        (beside("Rating (kVA),pf", "300,0.8"), "300 kVA at a power factor of 0.8 is not its 200 kW"),
        (beside("Min load", "30"), "'Min load' needs its unit, such as kW or %"),
        (beside("Min run time", "30"), "'Min run time' needs its unit"),
        (beside("Start cots", "3"), "did you mean 'start_cost'"),
        (beside("Fuel price (ct/L)", "130"), "give it in a whole currency"),
        (beside("Fuel price (EUR/1000 L)", "1300"), "has a multiplier"),
        (beside("Fuel price (EUR/L),Start cost ($)", "1.3,5"), "use one currency"),
        (beside("Fuel,Fuel price (EUR/t)", "HFO,500"), "both by mass and by volume; add a column 'Density"),
        (beside("Density", "840"), "no such fuel weighs that"),
        (beside("c1 ($/MWh)", "250"), "has both fuel figures and a formula"),
        ("id,Rating (kW),Fuel price,points ($/h)\nA,200,1.3,50%:32 100%:60", "is money already"),
        ("id,Type,fuel,fuel price,p_min,p_max,c1 ($/MWh)\nA,steam,gas,7,0,9,1", "is money already"),
        ("id,Type,p_min,p_max,c0,c1\nA,steam,0,9,1,", "c1 is empty"),
        (with_row("Note", "B,battery,100"), "a battery needs its capacity"),
        (with_row("Energy (kWh),Wear", "B,battery,100,400,3"), "could be per kWh or per MWh"),
        (with_row("Energy (kWh),Min SOC (kWh)", "B,battery,100,400,80"), "must be a share"),
        (with_row("Note", "G,grid,100"), "a grid needs a limit and a price"),
        ("Name,A,B\nRating (kW),200,200\nFuel 50% (L/h),32,x\nFuel 100% (L/h),60,60", r"column 3 \(B\): Fuel 50%"),
        (f"{PLAIN}DG1,800,80,128,180,240", "DG1 already has a row"),
        (beside("Fuel,Fuel price (EUR/m3)", "LPG,2"), "one is a gas and the other a liquid"),
        (f"{SET},Fuel\nA,,200,3,6,propane", "an efficiency of 505%"),
        (beside("Fuel price (CTS/L)", "135"), "give it in a whole currency"),
        (with_row("Capacity (kWh)", "B,PV + battery,100,200"), "could be a battery or a renewable"),
        (f"Name,Prime (kW),Standby (kW),{TWO_LOADS},Standby 75% (L/h)\nA,200,220,32,60,50", "--rating prime"),
        (f"{SET.replace('Fuel', 'Prime')},Standby 100% (L/h)\nA,,220,32,60,66", "say with --rating"),
        (PLAIN.replace("power", "power 50 Hz").replace("Fuel", "Fuel 60 Hz"), "both 50 Hz and 60 Hz"),
    ],
    ids=range(45),
)
def test_each_mistake_is_named(imported, text, problem):
    with pytest.raises(edaemon.InputError, match=problem):
        imported(text)
