"""Prices, availability and reserve in columns beside the load."""

from datetime import UTC, datetime

import pytest

import edaemon
from tests.support.fleets import a_and_b, unit

SITE = edaemon.parse_fleet(
    {
        "fuel_prices": {"diesel": 1.2},
        "fuel_units": {"diesel": "L"},
        "grid": {"import_mw": 1, "import_price": 100},
        "units": [
            unit("DG", 0, 1, cost={"c1": 250, "fuel": "diesel"}),
            {"id": "PV", "p_min": 0, "p_max": 2, "renewable": True},
        ],
    }
)


def half_hours(header, *cells):
    rows = [f"2026-01-15 {9 + k // 2:02}:{k % 2 * 30:02},{500 + 100 * k},{cell}\n" for k, cell in enumerate(cells)]
    return f"time,load_kw,{header}\n{''.join(rows)}"


@pytest.fixture
def read(saved):
    def read(content, fleet=SITE, peak_mw=None, **options):
        return edaemon.read_forecast(saved(content), fleet, peak_mw=peak_mw, options=edaemon.LoadOptions(**options))

    return read


def sun(forecast):
    return forecast["limits"]["PV"]["p_max"]


def test_each_series_is_found_by_its_header(read):
    assert read(half_hours("PV_kw,import,export,diesel,reserve_mw", "0,80,-5,1.2,0.1", "1500,-20,40,1.3,0.2")) == {
        "demands_mw": [0.5, 0.6],
        "minutes": [30, 30],
        "start": datetime(2026, 1, 15, 9, tzinfo=UTC),
        "limits": {"PV": {"p_max": [0, 1.5]}},
        "prices": {"diesel": [1.2, 1.3], "import": [80, -20], "export": [-5, 40]},
        "reserve_mw": [0.1, 0.2],
    }


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("PV", 900), ("pv (MW)", 0.9), ("PV_kWh", 450), ("PV available [W]", 900_000), ("PV", "0.9 MW")),
        *(("PV energy (kWh)", 450), ("Total PV production kW", 900), ("PV output kW,PV_kw", "100,900")),
    ],
)
def test_a_power_has_its_own_unit_or_else_the_loads(read, header, cell):
    assert sun(read(half_hours(header, cell, cell))) == pytest.approx([0.9, 0.9])


@pytest.mark.parametrize(
    ("header", "cell", "name", "price"),
    [
        ("import_price", 80, "import", 80),
        ("import", "-$80.50", "import", -80.5),
        ("diesel", "1.35 €", "diesel", 1.35),
        ("Import (€/kWh)", 0.08, "import", 80),
        ("import ct/kWh", 8, "import", 80),
        ("import_eur_mwh", 80, "import", 80),
        ("Price of diesel ($/litre)", 1.5, "diesel", 1.5),
    ],
)
def test_a_price_is_converted_to_the_fleets_terms(read, header, cell, name, price):
    assert read(half_hours(header, cell, cell))["prices"] == {name: pytest.approx([price, price])}


@pytest.mark.parametrize(
    "header", ["import_kw", "diesel (L/h)", "diesel (EUR/h)", "PV (W/m2)", "PV %", "PV2", "PV energy", "DG"]
)
def test_another_quantity_under_a_like_name_is_no_series(read, header):
    forecast = read(half_hours(header, 10, 20))
    assert (forecast["limits"], forecast["prices"], forecast["reserve_mw"]) == ({}, {}, None)


def test_series_names_a_column_its_unit_or_none(read):
    text = half_hours("solar,spot,diesel", "0.4,0.08,55", "0.9,0.09,60")
    forecast = read(text, series=["PV (MW)=solar", "import (EUR/kWh)=spot", "export (EUR/kWh)=spot", "diesel="])
    assert (sun(forecast), forecast["prices"]) == ([0.4, 0.9], {"import": [80, 90], "export": [80, 90]})


def test_a_series_is_no_candidate_for_the_load(read):
    forecast = read("Zeit;PV [kW];Netz [kW]\n15.01.2026 10:00;250,5;700\n15.01.2026 09:00;0;500\n")
    assert [*forecast["demands_mw"], *sun(forecast)] == pytest.approx([0.5, 0.7, 0, 0.2505])


@pytest.mark.parametrize("text", ["hour,reserve\n1,5\n2,6\n", "hour,import,temperature\n1,5,20\n2,6,21\n"])
def test_the_only_likely_load_is_the_load_whatever_its_name(read, text):
    forecast = read(text)
    assert (forecast["demands_mw"], forecast["prices"], forecast["reserve_mw"]) == ([5, 6], {}, None)


def test_an_empty_column_leaves_the_fleets_own_price_and_reserve(read):
    forecast = read(half_hours("diesel,reserve", ",-", ",-"))
    assert (forecast["prices"], forecast["reserve_mw"]) == ({}, None)


def test_a_schedules_own_reserve_is_a_result_and_no_series(read):
    assert read("minutes,demand_mw,reserve_mw,reserve_needed_mw\n60,1,0.7,0.1\n")["reserve_mw"] is None


def test_peak_rescales_only_the_demand(read):
    forecast = read(half_hours("PV_kw", 0, 900), peak_mw=1.2)
    assert (forecast["demands_mw"], sun(forecast)) == (pytest.approx([1, 1.2]), [0, 0.9])


def test_an_inverters_draw_at_night_counts_as_nothing(read):
    assert sun(read(half_hours("PV_kw", -3, 900))) == [0, 0.9]


@pytest.mark.parametrize(("gaps", "mws"), [("interpolate", [0.1, 0.1, 0.2, 0.3]), ("hold", [0.1, 0.1, 0.1, 0.3])])
def test_gaps_fills_a_series_empty_cells(read, gaps, mws):
    assert read(half_hours("reserve_kw", "", 100, "N/A", 300), gaps=gaps)["reserve_mw"] == pytest.approx(mws)


@pytest.mark.parametrize(("gaps", "bridged"), [("interpolate", 0.2), ("hold", 0.1)])
def test_a_renewable_is_counted_on_only_across_a_short_gap_between_two_values(read, gaps, bridged):
    cells = ["", 100, "", 300, *[""] * 7, 200, "-"]
    expected = [0, 0.1, bridged, 0.3, *[0] * 7, 0.2, 0]
    assert sun(read(half_hours("PV_kw", *cells), gaps=gaps)) == pytest.approx(expected)


def test_a_night_of_missing_rows_has_no_sun(read):
    rows = "".join(f"2026-01-{stamp}:00,1,0.1\n" for stamp in ("15 16", "15 17", "15 18", "16 06", "16 07", "16 08"))
    assert sun(read(f"time,load_mw,PV\n{rows}", gaps="hold")) == [0.1] * 3 + [0] * 11 + [0.1] * 3


def test_gaps_fills_a_series_where_a_row_is_missing(read):
    forecast = read("hour,load_mw,PV\n0,1,0\n1,2,0.2\n2,3,0.4\n4,5,1\n5,5,1\n6,5,1\n", gaps="interpolate")
    assert forecast["demands_mw"] == [1, 2, 3, 4, 5, 5, 5]
    assert sun(forecast) == pytest.approx([0, 0.2, 0.4, 0.7, 1, 1, 1])


def test_sum_by_adds_up_the_load_and_not_the_series(read):
    text = "time,feeder,load_mw,import\n09:00,N,1,80\n09:00,S,2,80\n10:00,N,3,90\n10:00,S,4,90\n"
    forecast = read(text, sum_by="feeder")
    assert (forecast["demands_mw"], forecast["prices"]) == ([3, 7], {"import": [80, 90]})
    with pytest.raises(edaemon.InputError, match="line 5: 'import' differs from another row of that time"):
        read(text.replace("4,90", "4,95"), sum_by="feeder")


def test_a_workbook_has_series_too(read):
    assert sun(read([["hour", "Load (kW)", "PV (kW)"], [0, 500, 0], [1, 600, 900]])) == [0, 0.9]


@pytest.mark.parametrize(
    ("text", "series", "problem"),
    [
        (half_hours("PV_kw", 0, ""), [], "line 3: 'PV_kw' has no value; write 0 where it is nothing, or fill gaps"),
        (half_hours("diesel", 1, ""), [], "line 3: 'diesel' has no value; fill gaps with --gaps"),
        ("hour,load,PV\n0,500,0\n1,600,900\n", [], "'PV' has no unit.* --unit kW if the load is in kW too"),
        (half_hours("PV_kw", "", ""), [], "'PV_kw' has no values"),
        (half_hours("PV_kw", 0, "9x"), [], "line 3: '9x' is not a number"),
        (half_hours("PV_kw", 0, -900), [], "'PV_kw' falls to -900 kW"),
        (half_hours("reserve", 5, -1), [], "'reserve' falls to -1,000 W"),
        (half_hours("PV", 0, 0.9), [], r"'PV' has no unit.* --series 'PV \(MW\)=PV'"),
        (half_hours("import", 0.08, 0.2), [], "'import' has no unit.*price/kWh"),
        (half_hours("diesel ($/gal)", 4, 4), [], "is per gal, but the diesel price is per L"),
        (half_hours("PV_kw,PV_mw", "1,2", "1,2"), [], "several columns could be what PV can give"),
        (half_hours("sun (W/m2)", 0, 900), ["PV=sun"], "is not in one unit of power or energy"),
        (half_hours("sun", 0, 900), ["sun"], "must be NAME=COLUMN"),
        (half_hours("sun", 0, 900), ["DG=sun"], "'DG' is not one of the fleet's renewables or prices"),
        (half_hours("solar", 0, 900), ["PV=sola"], "did you mean 'solar'"),
        (half_hours("sun", 0, 900), ["PV=sun", "pv=sun"], "names 'PV' twice"),
    ],
)
def test_a_series_that_cannot_be_used_gets_one_error(read, text, series, problem):
    with pytest.raises(edaemon.InputError, match=problem) as raised:
        read(text, series=series)
    assert len(raised.value.problems) == 1


def test_a_forecast_passes_to_a_schedule(read):
    fleet = edaemon.parse_fleet(a_and_b({"renewable": True}))
    plan = edaemon.schedule(fleet, **read("hour,load_mw,A\n0,80,30\n1,80,90\n", fleet))
    assert plan.total_cost == pytest.approx(30 * 10 + 50 * 50 + 80 * 10)


def test_the_fleet_must_be_a_fleet(read):
    with pytest.raises(edaemon.InputError, match="expected a Fleet"):
        read("5\n", "island")
