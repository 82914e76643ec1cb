"""Finding the table, its load column, its numbers and its unit."""

import contextlib
import math
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edaemon import InputError
from edaemon.files import limits
from edaemon.files.load_reader import read_load, read_profile

CLEAN = "time,load\n2026-01-15 09:00,1010.5\n2026-01-15 09:30,1200\n2026-01-15 10:00,990\n"
RIGHT = ("2026-01-15T09:00:00Z", [30, 30, 30], [1010.5, 1200, 990])
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)


def half_hours(header, *cells):
    times = ("2026-01-15 09:00", "2026-01-15 09:30", "2026-01-15 10:00")
    mark = ";" if ";" in header else ","
    return "\n".join([header, *(f"{time}{mark}{cell}" for time, cell in zip(times, cells, strict=False))])


@pytest.mark.parametrize(
    "text",
    [
        "10\n20.5",
        "MW\n10\n20.5\n\n",
        "10\n20,5",
        "Load curve 2026\n\nMW\n10,0\n20,5",
        "hour,load_mw\n1,10\n2,20.5\n",
        '\ufeffHour; Load (MW)\r\n0;"10"\r\n1; 20.5',
        "hour,mw\n2,20.5\n1,10",
        "1;10\n2;20,5",
        "hour load\n1 10\n2 20.5",
        ",load\n0,10\n1,20.5",
        "day,hour,mw\n1,24,10\n2,1,20.5",
        "month,day,hour,mw\n2,28,24,10\n3,1,1,20.5",
        "time,mw\n23:00,10\n00:00,20.5",
        "Hour,1,2,3,4,5,6\nLoad,10,20.5,,,,",
        "Hour,Load,Hour,Load\n1,10,2,20.5",
    ],
)
def test_undated_hourly_layouts_read_alike(curve, text):
    assert curve(text) == (None, [60, 60], [10, 20.5])


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", "   ")),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        half_hours("time,load", '"1,010.5"', '"1,200"', "990"),
        half_hours("Zeit;Last", "1.010,5", "1.200", "990"),
        half_hours("time;load", "1\xa0010,5", "1 200", "990"),
        half_hours("time;load", "1'010.5", "1.2E3", "+990."),
        f"Load report, North\nExported,2026-02-01 08:00\nRows,3\n\n{CLEAN}",
        f"# from the historian\n# time,load\n{BODY}",
        f"When,Measured\n{HEADER},MW\n{BODY}",
        f"{HEADER}-----,----\n{BODY}",
        f"{CLEAN}Total,3200.5\n\nProvisional figures, 2026\n",
        f"{CLEAN},3200.5\n",
        f"{HEADER}{ROWS[0]}Subtotal,1010.5\n\ufeff{HEADER}{ROWS[1]}{ROWS[2]}",
        f"{HEADER}{ROWS[2]}{ROWS[0]}{ROWS[1]}",
        f"{CLEAN}{ROWS[1]}",
        BODY,
        "".join(",".join(reversed(line.split(","))) + "\n" for line in CLEAN.splitlines()),
        half_hours("time,Feeder 7,import (EUR/kWh)", "1010.5,0.1", "1200,0.2", "990,0.1"),
        half_hours("time,site id,price,Feeder 7,remark", "5,80.1,1010.5,", "5,81,1200,ok", "5,79,990,"),
    ],
    ids=lambda content: ascii(content[:40]),
)
def test_however_a_file_was_saved_it_reads_the_same(curve, content):
    assert curve(content) == RIGHT


@pytest.mark.parametrize(
    ("encoding", "column"),
    [("cp1252", "Prévision réalisée"), ("cp1251", "Потребление электроэнергии"), ("cp932", "エリア需要の当日実績")],
)
def test_a_legacy_encoding_is_found_and_named(inspect, encoding, column):
    reading = inspect(half_hours(f"time,other,{column}", "1,5", "2,7").encode(encoding), column=column)
    assert ([point.mw for point in reading.points], encoding in reading.notes[0]) == ([5, 7], True)


def test_a_flag_names_an_encoding_that_cannot_be_told(inspect):
    assert inspect("Obciążenie\n5".encode("cp1250"), encoding="cp1250").columns == ("Obciążenie",)


@pytest.mark.parametrize(
    ("header", "options", "mw"),
    [
        ("time,load_kw", {}, 0.5),
        ("time,LoadGW", {}, 500_000),
        ("time,Load [MWh]", {}, 1000),
        ("time,Energy (kW·h)", {}, 1),
        ("time,Load (MWh/h)", {}, 500),
        ("time,Power (W)", {}, 0.0005),
        *((f"time,{name}", {}, 0.001) for name in ("watt_hours", "site_watt_hours_sum", "Watts-Hours", "wattHours")),
        *((f"time,{name}", {}, 1) for name in ("kilo_watt_hours", "kw_h", "Energy (K Wh)", "load_kw_hrs")),
        ("time,load_kw_hourly", {}, 0.5),
        ("time,実績(万kW)", {}, 5000),
        ("time,负荷(万千瓦)", {}, 5000),
        ("time,kWTotal", {}, 0.5),
        ("time,KWHDEL", {}, 1),
        ("time,GWYNEDD", {}, 500),
        ("time,Verbrauch in Kilowattstunden", {}, 1),
        ("time,load\n,kW", {}, 0.5),
        ("time,energy", {"unit": "mwh"}, 1000),
        ("time,load_mwh", {"unit": "MW"}, 500),
        ("time,load (pu)", {"peak_mw": 7}, 7),
    ],
)
def test_the_unit_comes_from_the_header_or_the_flag(curve, header, options, mw):
    assert curve(half_hours(header, 500, 500), **options)[2] == pytest.approx([mw, mw])


@pytest.mark.parametrize(
    "text",
    [
        half_hours("time,value,uom", "500,kW", "250,kilowatts"),
        half_hours("time,value,kind", "500,Import (kW)", "250,Import (kW)"),
        half_hours("time,energy,unit,load_mw,unit", "1,MWh,0.5,MW", "2,MWh,0.25,MW"),
        half_hours("time,price,unit,value,unit", "1,MWh,500,kW", "2,MWh,250,kW"),
        half_hours("time,load", "0.5 MW", "250 kW"),
        half_hours("time,load", "250 kWh", "125kWh"),
        half_hours("时间,负荷(万kW)", 0.05, 0.025).encode("gbk"),
    ],
    ids=range(7),
)
def test_the_unit_may_stand_beside_each_value(curve, text):
    assert curve(text)[2] == pytest.approx([0.5, 0.25])


@pytest.mark.parametrize("name", ["period", "day", "t"])
@pytest.mark.parametrize("times", ["", "hour,", "minutes,", "time,"])
def test_after_plain_times_the_last_column_is_the_load_whatever_its_name(curve, times, name):
    firsts = {"hour,": ("1,", "2,"), "minutes,": ("60,", "60,"), "time,": ("2026-01-15T09:00Z,", "2026-01-15T10:00Z,")}
    first, second = firsts.get(times, ("", ""))
    assert curve(f"{times}{name}\n{first}100\n{second}120")[1:] == ([60, 60], [100, 120])


@pytest.mark.parametrize("text", ["2026\n{}", "Load\n2026\n{}", "{}\n58", "58\n{}", "2026\n{}\n58.0"])
def test_a_year_or_a_total_in_a_bare_column_is_left_out_with_a_note(inspect, text):
    reading = inspect(text.format("10\n12\n11\n13\n12"))
    assert ([point.mw for point in reading.points], "not data" in reading.notes[0]) == ([10, 12, 11, 13, 12], True)


@pytest.mark.parametrize("mws", [[2026, 1900, 2100, 2200, 2000], [10, 20, 30, 60], [10, 12, 11, 13, 47]])
def test_a_load_that_could_be_neither_stays(curve, mws):
    assert curve("\n".join(map(str, mws)))[2] == mws


def test_one_row_of_figures_is_a_column(curve):
    assert curve("5,6,7,8,9,4") == (None, [60] * 6, [5, 6, 7, 8, 9, 4])


def test_a_profile_is_told_how_to_do_without_flags(saved):
    assert [point.mw for point in read_profile(saved(CLEAN))] == RIGHT[2]
    with pytest.raises(InputError, match=r"(?s)--column .* takes no flags; run `edaemon load \S+ FLAGS --csv"):
        read_profile(saved(half_hours("time,a,b", "1,2")))
    with pytest.raises(InputError, match=r"or without$"):
        read_profile(saved(""))


def test_peak_rescales(saved):
    assert [point.mw for point in read_load(saved("10\n20"), peak_mw=3)] == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "options", "mws"),
    [
        (half_hours("time;load", "1 234,500"), {}, [1234.5]),
        (half_hours("Zeit;Last;Preis", "1.234;80,5", "2.500;7"), {"column": "last"}, [1234, 2500]),
        (half_hours("Zeit;Last", "1.234", "2.500"), {"decimal": "comma"}, [1234, 2500]),
        (half_hours("time,load", 950, '"1,250"'), {}, [950, 1250]),
        ('time,load\n1/15/2026 9:00 AM,"1,250"', {}, [1250]),
        (
            "H,Date,Hour Ending,Total Load\nH,Date,HE,kWh\nD,2026-01-15,01,500\nD,2026-01-15,02,250\nT,2 lines",
            {"column": "Total Load"},
            [0.5, 0.25],
        ),
        ("150\n148.125\n151", {}, [150, 148.125, 151]),
        ("1,250\n2,250", {"decimal": "point"}, [1250, 2250]),
        (half_hours("time,N,S,all", "1,2,9", "3,-4,9"), {"column": ["n", "S"]}, [3, -1]),
        (half_hours("time,Load (MW),Wind (MW)", "1,2", "3,4"), {"column": "load"}, [1, 3]),
        (half_hours(",Forecast,,Actual,\ntime,N,S,N,S", "1,2,3,4", "5,6,7,8"), {"column": "Actual S"}, [4, 8]),
        ("2026-01-15 09:00,7,8\n2026-01-15 10:00,5,6", {"column": "column 3"}, [8, 6]),
    ],
)
def test_the_file_or_a_flag_settles_the_column_and_its_decimal_mark(curve, text, options, mws):
    assert curve(text, **options)[2] == mws


def test_the_documented_headers_keep_the_decimal_point_and_say_so(inspect):
    reading = inspect("hour;mw\n1;1.234\n2;2.500")
    assert ([point.mw for point in reading.points], "--decimal comma" in reading.notes[0]) == ([1.234, 2.5], True)


LONG = "time,zone,load\n" + "".join(
    f"2026-01-15 {hour}:00,{zone},{mw}\n" for hour in (10, 11, 12) for zone, mw in (("N", hour), ("S", 100), ("W", 5))
)


@pytest.mark.parametrize(
    ("options", "mws"),
    [
        ({"sum_by": "zone"}, [115, 116, 117]),
        ({"where": "Zone=n"}, [10, 11, 12]),
        ({"where": "zone=W"}, [5, 5, 5]),
        ({"where": ["zone=N", "zone=W"], "sum_by": "zone"}, [15, 16, 17]),
        ({"where": "zone!=N", "sum_by": "zone"}, [105, 105, 105]),
    ],
)
def test_series_are_chosen_or_added_up(curve, options, mws):
    assert curve(LONG, **options)[2] == mws


def test_a_sum_that_lacks_a_series_is_a_gap(inspect):
    reading = inspect(LONG.replace("2026-01-15 11:00,S,100\n", ""), sum_by="zone")
    assert ([point.mw for point in reading.points], [gap.minutes for gap in reading.gaps]) == ([115, 117], [60])


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        ("", {}, "holds no load"),
        (HEADER, {}, "holds no load"),
        ("hour\n1\n2", {}, "no column of numbers beside the times in 'hour'"),
        (half_hours("time,forecast,actual", "1,2", "3,4"), {}, "--column .* from 'forecast', 'actual'"),
        (half_hours("time,load forecast,actual load", "1,-", "3,-"), {}, "--column"),
        (CLEAN, {"column": "laod"}, "did you mean 'load'"),
        (half_hours("time,MW,MW", "1,2"), {"column": "MW"}, "write 'column 2' or 'column 3'"),
        ("1,250\n2,250", {}, "could be one number or two"),
        ("MW\n1,250\n1,300", {}, r"could be 1250 \(--decimal point\) or 1.25 \(--decimal comma\)"),
        ("MW\n950\n1.200", {}, "--decimal"),
        (half_hours("Zeit;Last", "150", "148,125"), {}, "--decimal"),
        *(
            (half_hours(f"time,{name}", 5, 6), {}, "may not be in MW")
            for name in ("Load (%)", "Site [J]", "Current (A)", "site_joules", "watt_minutes")
        ),
        (half_hours("time,value,unit", "5,kVA"), {}, "'kVA' may not be in MW"),
        (half_hours("time,tag,value", "Site.Total_kW,5"), {}, "mentions kW"),
        (f"Unit: W\n{CLEAN}", {}, "mentions W"),
        (half_hours("last_changed,entity_id,state", "sensor.power,310"), {}, "Home Assistant's .* --unit"),
        (half_hours("time,usage", 5, 6), {}, "energy or power"),
        (half_hours("time,load", "5 kW", "6 kWh"), {}, "mix kW and kWh"),
        ("kWh\n" + "\n".join(str(7 * (k % 24)) for k in range(48)), {}, "running total"),
        (half_hours("time,value,Good", "5,True", "0,False"), {}, "--where 'Good!=False'"),
        (half_hours("time,value,quality", "5,192", "0,24"), {}, "--where 'quality!=24'"),
        (half_hours("Zeit;Last", "1.234", "2.500"), {}, "--decimal"),
        (half_hours("time;load", "1.5", "2,5"), {}, "line 3: '2,5' is not a number"),
        (half_hours("time,load", "1,234", "2,500"), {}, "line 2 has 3 cells where the table has 2 columns"),
        (half_hours("time,load", "about 5", "6", "7"), {}, "line 2: 'about 5' is not a number"),
        ("1O5\n106\n107", {}, "line 1: '1O5' is not a number"),
        ("MW\nabout 105\n106\n107", {}, "line 2: 'about 105' is not a number"),
        (half_hours("time,load", "5", "1e999"), {}, "line 3: '1e999' is not a number"),
        (half_hours("time,load", "5", "2e12"), {}, "beyond the limit"),
        (half_hours("time,load,note", '5,"a', "6,b", '7,c"'), {}, "line 2: has a quote that is not closed"),
        (half_hours("time,energy", 5, 6), {}, "energy or power; say which with --unit"),
        (half_hours("time,load (pu)", 0.5, 0.6), {}, "--unit .* --peak"),
        (half_hours("time,Zone W", 5, 6), {}, "may not be in MW"),
        (half_hours("time,load (1000 kW)", 5, 6), {}, "may not be in MW"),
        (f"{CLEAN}All values in kW", {}, "mentions kW; .* --unit"),
        ("In kW,1:00,2:00,3:00,4:00,5:00,6:00\nLoad,5,5,5,5,5,5", {}, "mentions kW; .* --unit"),
        (f"All values in kW\n{CLEAN}", {}, "mentions kW; .* --unit"),
        (
            half_hours("time,a_kw,b_mw", "5,6"),
            {"column": ["a_kw", "b_mw"]},
            "are in MW and kW; only columns in one unit",
        ),
        (half_hours("time,a_kw,b", "5,6"), {"column": ["a_kw", "b"]}, "--unit"),
        ("kWh\n" + "\n".join(str(5000 + 7 * k) for k in range(30)), {}, "running total"),
        (LONG, {}, "--sum-by 'zone', or choose one like --where 'zone=N'"),
        (LONG.replace("zone", "Gebiet"), {}, "--sum-by 'Gebiet'"),
        (half_hours("time,tag,value", "A,1", "B,50", "A,2"), {}, "--sum-by 'tag'"),
        (LONG.replace(",W,", ",Total,"), {"sum_by": "zone"}, "--where 'zone!=Total'"),
        (LONG, {"where": "zone=E"}, "no row has 'E' as its zone; known: N, S, W"),
        (LONG, {"where": "zone"}, "must be KEY=VALUE"),
        (half_hours("time,value,quality", "5,Good", "0,Bad"), {}, "--where 'quality!=Bad'"),
        (f"{CLEAN}time,wind\n2026-01-15 10:30,4", {}, "line 5 heads a second table"),
        ("hour,mw\n#REF!,5\n2,6\n3,7", {}, "line 2: '#REF!' is not a value for 'hour'"),
        ("Été réel\n5\n".encode() + b"\xff", {}, "line 3 is not UTF-8"),
        ("a;b;c\nx;5;CET\nx;y;2\nx;y;z", {}, "table.csv"),
        ("minutes,mw\n0,10", {}, "minutes must be above 0"),
        (CLEAN, {"unit": "hp"}, "--unit 'hp' is not known"),
        (CLEAN, {"stamp": "middle"}, "--stamp must be one of start, end"),
        (CLEAN, {"encoding": "klingon"}, "--encoding 'klingon' is not known"),
        (CLEAN, {"peak_mw": math.nan}, "--peak must be a number"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", {}, "old Excel file"),
        ("<html><table><tr><td>5", {}, "is HTML"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_is_wrong_or_open_is_named_with_its_remedy(curve, text, options, problem):
    with pytest.raises(InputError, match=problem):
        curve(text, **options)


@pytest.mark.parametrize(("limit", "problem"), [("BYTES", "MB"), ("ROWS", "3 rows"), ("CELLS", "3 cells")])
def test_a_table_past_a_limit_is_refused(curve, monkeypatch, limit, problem):
    monkeypatch.setattr(limits, f"TABLE_{limit}", 3)
    with pytest.raises(InputError, match=f"than the limit of .*{problem}"):
        curve(CLEAN)


_HEADERS = st.sampled_from(
    ["time", "date", "hour", "period", "minutes", "start", "end", "day", "month", "mw", "kWh", ""]
)
_CELLS = st.sampled_from(
    [
        *("", "-", "x", "0", "1", "2", "25", "-3", "1.5", "1e300", "46000.5", "1767000000", "24:00", "9:30", "Total"),
        *("2026-10-25 02:30", "2026-03-29", "01/02/26", "0001-01-01", "9999-12-31 23:00", "1:00-2:00", '"', "EST"),
    ]
)


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(_HEADERS, max_size=4), st.lists(st.lists(_CELLS, min_size=1, max_size=4), max_size=4), st.booleans())
def test_any_table_gives_a_sound_curve_or_a_clear_error(inspect, header, rows, zoned):
    with contextlib.suppress(InputError):
        reading = inspect("\n".join(map(",".join, [header, *rows])), timezone="Europe/Rome" if zoned else None)
        assert all(point["minutes"] > 0 and math.isfinite(point["mw"]) for point in reading.to_dict()["points"])


def test_the_daemons_own_files_need_none_of_the_readers_libraries(saved):
    script = (
        "import sys, edaemon, edaemon.cli.main, edaemon.service.daemon as daemon;"
        f"edaemon.load_fleet('valve-3'); daemon.read_profile({str(saved(CLEAN))!r});"
        "print(sorted({'openpyxl', 'charset_normalizer', 'dateutil'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
