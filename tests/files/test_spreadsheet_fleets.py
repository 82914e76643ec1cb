from dataclasses import replace

import pytest

import edaemon
from edaemon.files.fleet_importer import import_fleet

CLEAN = "id,p_min,p_max,c0,c1,c2\nA,10,1100,100,7.5,0.002\nB,0,50,0,20,0\n"
UNITS = [
    {"id": "A", "p_min": 10, "p_max": 1100, "cost": {"c0": 100, "c1": 7.5, "c2": 0.002}},
    {"id": "B", "p_min": 0, "p_max": 50, "cost": {"c1": 20}},
]
HEADER, BODY = CLEAN.split("\n", 1)


def units(data):
    return edaemon.parse_fleet({"units": data}).units


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1100", "1.100"),
        CLEAN.replace("1100", '"1,100"').replace("50,0,20,0", "50,,20,-"),
        f"Our units, 2026\n\n{HEADER}\n,MW,MW,$/h,$/MWh,$/MW^2h\n{BODY}",
        f"Unit Name,Pmin (MW),P max [MW],No-load cost (€/h),Linear cost,QUADRATIC\n{BODY}".encode("cp1252"),
        "Generator,Min MW,Capacity (kW),c0,c1 ($/kWh),c2 ($/MW2h)\nA,10,1100000,100,0.0075,0.002\nB,0,50000,0,0.02,0",
        [["Fleet"], [], HEADER.split(","), ["A", 10, 1100, 100, 7.5, 0.002], ["B", 0, "50", None, 20]],
        f"Units,Min,Max,Constant coefficient,Linear coefficient,Quadratic coefficient\n{BODY}",
        f"Unit,Limits,,Costs,,\n,Pmin,Pmax,c0,c1,c2\n{BODY}",
        f"Unit,Pmin,Pmax,Costs,,\n,,,c0,c1,c2\n{BODY}",
        "Our units\nUnit,A,B\nPmin,10,0\nPmax,1100,50\nc0,100,0\nc1,7.5,20\nc2,0.002,0",
        f"{HEADER},POZ,ramp_up\nA,10,1100,$100,7.5 €,2 x 10^-3,none,N/A\nB,0,50,0,20,0",
    ],
    ids=range(13),
)
def test_however_a_spreadsheet_was_saved_it_is_the_same_fleet(saved, content):
    assert edaemon.load_fleet(saved(content)).units == units(UNITS)


@pytest.mark.parametrize(("order", "c0", "c2"), [("quadratic-first", 3, 1), ("constant-first", 1, 3)])
def test_a_b_and_c_need_their_order(saved, order, c0, c2):
    path = saved("Unit,Pmin,Pmax,a,b,c,e,f\n7,0,9,1,2,3,4,0.5")
    with pytest.raises(edaemon.InputError, match="--abc quadratic-first"):
        import_fleet(path)
    (unit,) = import_fleet(path, abc=order).data["units"]
    assert (unit["id"], unit["cost"]) == (
        "7",
        {"c0": c0, "c1": 2, "c2": c2, "valve_amplitude": 4, "valve_frequency": 0.5},
    )


def test_greek_letters_are_costs_only_where_nothing_else_is(saved):
    for text in (
        "id,Pmin,Pmax,alpha,beta,gamma\nA,0,9,1,2,3",
        "id,Pmin,Pmax,a,b,c,alpha,beta,gamma\nA,0,9,1,2,3,7,8,9",
    ):
        assert import_fleet(saved(text), abc="constant-first").data["units"][0]["cost"] == {"c0": 1, "c1": 2, "c2": 3}


def test_units_of_different_plants_stay_apart(saved):
    imported = import_fleet(saved("Plant,Unit,Fuel,Pmin,Pmax,c1\nX,1,coal,0,9,1\n,2,coal,0,9,1\nY,1,gas,0,9,2"))
    assert [unit.id for unit in imported.fleet.units] == ["X 1", "X 2", "Y 1"]


def test_a_column_left_out_that_bears_on_the_dispatch_brings_a_warning(saved):
    (warning,) = import_fleet(saved("id,Pmin,Pmax,c1,Heat rate,Count,Start cost\nA,0,9,1,7,2,5")).warnings
    assert "without 'Heat rate', 'Count';" in warning


def test_the_template_is_the_example_fleet_but_for_one_curve(request):
    sheet, toml = (
        edaemon.load_fleet(request.config.rootpath / "config" / name) for name in ("units.csv", "fleet.toml")
    )
    gas, oil = toml.units[0].segments
    gas = replace(gas, cost=replace(gas.cost, points=(), c0=130, c1=7.8, c2=0.012))
    assert sheet.units == (replace(toml.units[0], segments=(gas, oil)), *toml.units[1:])
    assert sheet.fuel_prices == toml.fuel_prices


def test_the_other_columns_are_read(saved):
    text = (
        "id,fuel,min,max,points,emission_c1,Ramp rate (MW/min),POZ,In service\n"
        '\'=A,gas,0,50,0:5 50:505,0.4,2,"[10, 12], [20, 22.5]",No\n'
        ",oil,40,60,40:900 60:1400,0.7,,,\n"
    )
    segments = [
        {"fuel": "gas", "p_max": 50, "points": [[0, 5], [50, 505]], "emission": {"c1": 0.4}},
        {"fuel": "oil", "p_min": 40, "points": [[40, 900], [60, 1400]], "emission": {"c1": 0.7}},
    ]
    unit = {"id": "=A", "p_min": 0, "p_max": 60, "ramp_up": 120, "ramp_down": 120, "available": False}
    right = units([unit | {"prohibited_zones": [[10, 12], [20, 22.5]], "segments": segments}])
    imported = import_fleet(saved(text))
    assert (imported.fleet.units, imported.notes) == (
        right,
        ("joined each row with no id to the unit above it: line 3 to '=A'",),
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("c2\n", "c2,owner\n"), "the column 'owner'"),
        (f"{CLEAN}Total,10,1150,,,\n", "line 4 ('Total')"),
        (f"{CLEAN}Figures from 2025\n", "line 4 ('Figures from 2025')"),
        (CLEAN.replace("A,", "Île,").encode("cp1252"), "give --encoding: 'Île'"),
    ],
)
def test_what_is_left_out_or_guessed_is_reported_and_needs_an_import(saved, content, said):
    imported = import_fleet(saved(content))
    assert ([unit.p_max for unit in imported.fleet.units], said in imported.remarks[0]) == ([1100, 50], True)
    with pytest.raises(edaemon.InputError, match="convert it with `edaemon import`"):
        edaemon.load_fleet(saved(content))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("time,mw\n1,2", "has no header for a table of units"),
        (HEADER, "has no units"),
        ("id,p_max,c1\nA,9,1", "has no column for p_min"),
        ("id,p_min,p_max,heat rate\nA,0,9,1", "has no column of costs"),
        ("id,p_min,p_max,Capacity,c1\nA,0,9,9,1", "'p_max' and 'Capacity' both give p_max"),
        ("id,p_min,p_max,c1,ramp_upp\nA,0,9,1,2", "did you mean 'ramp_up'"),
        ("id,p_min,p_max,c1,ramp rate\nA,0,9,1,2", "could be per minute or per hour"),
        ("id,p_min,p_max,c1,ramp_up (MW/10min)\nA,0,9,1,2", "could be per minute or per hour"),
        ("id,p_min (pu),p_max,c1\nA,0.4,90,1", r"'p_min \(pu\)' is in a unit that is not read"),
        *(
            (f"id,p_min,p_max,{header}\nA,0,9,1", "is in a unit that is not read")
            for header in (
                "c2 (x10^-3)",
                "c2 (1e-3)",
                "c1 (p/kWh)",
                "c0 ($/min)",
                "c0 ($/start)",
                "c2 ($/h)",
                "c1 ($/MW2h)",
            )
        ),
        ("id,p_min,p_max,c1,c2,c3\nA,0,9,1,2,3", "has c3 but no c0"),
        (f"All powers in kW\n{CLEAN}", r"add \(kW\) or \(MW\)"),
        ("id,p_min (kW),p_max (kW),c1\nA,0,9,1", "'c1' must be in terms of MW"),
        ("id,p_min,p_max,a,b,c,d\nA,0,9,1,1,1,1", "cannot tell what the columns a, b, c, d are"),
        ("id,fuel,fuel price,p_min,p_max,c1 ($/MWh)\nA,gas,7,0,9,1", "is money already"),
        ("id,fuel,fuel price,p_min,p_max,c1\nA,gas,7,0,9,1\nB,gas,8,0,9,1", "line 3: gives 'gas' a second price"),
        (CLEAN.replace("7.5", "n/a"), "line 2: c1 is 'n/a'; write a number"),
        (CLEAN.replace("0,20,0", ",,"), "line 3: its cost is empty"),
        ("id,fuel,fuel price,p_min,p_max,c1\nA,gas,7,0,9,1\nB,oil,,0,9,1", "line 3: 'oil' has no fuel_price"),
        ("id,p_min,p_max,Fixed cost ($/MW)\nA,0,9,1", "is in a unit that is not read"),
        (f"{CLEAN}id,p_min,p_max,c2,c1,c0\nC,0,9,1,2,3", "line 4 heads a second table"),
        (CLEAN.replace("7.5", ""), "line 2: c1 is empty"),
        (CLEAN.replace("B,0", "B,"), "line 3: p_min is empty"),
        (CLEAN.replace("B,0,50,0,20,0", "B,tbd,tbd,tbd,tbd,tbd"), "line 3: p_min is 'tbd'"),
        (CLEAN.replace("B,", "A,"), "line 3: A already has a row for these outputs"),
        (CLEAN.replace("B,", ","), "line 3: has no id"),
        (CLEAN.replace("7.5", "7,5"), "line 2 has 7 cells"),
        (CLEAN.replace("B,0", "B,60"), "unit B: p_min 60 MW is above p_max 50 MW"),
        ("id;p_min;p_max;c1\nA;0;1.100;7", "--decimal"),
        ("id,p_min,p_max,c1,available\nA,0,9,1,maybe", "write yes or no"),
        ("id,p_min,p_max,c1,p_initial\nA,0,5,1,2\nA,5,9,2,3", "line 3: unit A has another p_initial"),
    ],
)
def test_each_mistake_is_named(saved, text, problem):
    with pytest.raises(edaemon.InputError, match=problem):
        import_fleet(saved(text))
