"""A meter's running total, as meters, Home Assistant, InfluxDB and Grafana export it."""

import json
import math
import random
from datetime import UTC, datetime, timedelta
from itertools import accumulate

import pytest

import edaemon
from edaemon import InputError, LoadOptions
from edaemon.files.log_reader import read_log
from tests.support.driven_site import PV, a_set

START = datetime(2026, 1, 15, tzinfo=UTC)
RISING = [5000 + k for k in range(30)]


def export(totals, minutes=None, header="time,energy (kWh)", row="{t:%F %T},{v}"):
    """A reading each hour, unless `minutes` says when."""
    times = [START + timedelta(minutes=at) for at in minutes or range(0, 60 * len(totals), 60)]
    return "\n".join([header, *(row.format(t=t, s=t.timestamp(), v=v) for t, v in zip(times, totals, strict=True))])


def kilowatts(reading):
    return pytest.approx([1000 * point.mw for point in reading.unbroken()], abs=1e-6)


FLUX = (
    "#group,false,false,true,true,false,false,true,true,true\n"
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n"
    "#default,_result,,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement,entity_id",
    ",,0,2026-01-15T00:00:00Z,2026-01-17T00:00:00Z,{t:%FT%TZ},{v},value,kWh,site",
)
HOME_ASSISTANT = ("entity_id,state,last_changed", "sensor.site_energy,{v},{t:%FT%T}.000Z")
FORMS = {
    "meter": ("time,energy (kWh)", "{t:%F %R},{v}"),
    "german meter": ("Datum;Uhrzeit;Zählerstand [kWh]", "{t:%d.%m.%Y;%R};{v},0"),
    "no unit": ("time,reading", "{t:%F %R},{v}"),
    "home assistant": HOME_ASSISTANT,
    "influxdb 2": FLUX,
    "influxdb 1": ("name,tags,time,value", "kWh,,{s:.0f}000000000,{v}"),
    "grafana": ('sep=,\n"Time","Site"', "{t:%F %T},{v} kWh"),
    "prometheus": ('"Time","site_watt_hours_total{job=""m""}"', "{s:.0f}000,{v}000"),
}


@pytest.mark.parametrize("count", [3, 12, 30])
@pytest.mark.parametrize("form", FORMS)
def test_a_total_stops_the_reader_and_the_flag_that_it_names_gives_the_load(inspect, form, count):
    text = export(RISING[:count], None, *FORMS[form])
    with pytest.raises(InputError, match="--meter total"):
        inspect(text)
    reading = inspect(text, meter="total")
    assert (kilowatts(reading), reading.points[0].start) == ([1] * (count - 1), START.timestamp())


def changed(**cells):
    return [cells.get(f"at{k}", total) for k, total in enumerate(RISING)]


FAULTS = {
    "a dip": (changed(at10=5008.9), "out of line"),
    "a dip of two readings": (changed(at10=5008.8, at11=5008.9), "out of line"),
    "zeros": (changed(at10=0, at11=0, at12=0, at20=0), "out of line"),
    "a spike": (changed(at10=65535), "out of line"),
    "two spikes": (changed(at10=65535, at11=65535), "out of line"),
    "unavailable": (changed(at10="unavailable", at11="unknown", at12="", at13="unavailable"), "spread evenly"),
    "a zero first": (changed(at0=0), "jumps"),
    "a zero last": (changed(at29=0), "starts again"),
    "a reset to 0": ([*RISING[:10], *range(20)], "starts again"),
    "a reset within the hour": ([*RISING[:10], *range(1, 21)], "starts again from 0"),
    "a reset each day": ([(k + 20) % 24 for k in range(30)], "starts again"),
    "a new meter": ([*RISING[:10], *range(1234, 1254)], "starts again"),
    "an older meter": ([*RISING[:10], *range(81234, 81254)], "jumps"),
    "nines roll over": ([(99_990 + k) % 100_000 for k in range(30)], "rolls over at 100,000"),
    "16 bits roll over": ([round((6543.3 + k) % 6553.6, 1) for k in range(30)], "rolls over at 6,553.6"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_steady_kilowatt_is_found_through_each_fault_with_a_note(inspect, fault):
    totals, said = FAULTS[fault]
    with pytest.raises(InputError, match="--meter total"):
        inspect(export(totals))
    reading = inspect(export(totals), meter="total")
    assert kilowatts(reading) == [1] * 29
    assert said in " ".join(reading.notes)


def test_a_roll_over_and_a_reset_keep_the_energy_that_the_meter_shows(inspect):
    assert kilowatts(inspect(export([9980, 9990, 20, 30]), meter="total")) == [10, 30, 10]
    assert kilowatts(inspect(export([700, 710, 30, 40]), meter="total")) == [10, 30, 10]


def test_a_load_that_is_mostly_small_keeps_its_bursts(inspect):
    kwhs = [60 if k % 24 == 7 else 0.1 for k in range(120)]
    assert kilowatts(inspect(export([round(each, 1) for each in accumulate([800, *kwhs])]), meter="total")) == kwhs


@pytest.mark.parametrize("kwhs", [[0.3] * 10 + [11, 11] + [0.3] * 12, [0.3] * 300 + [11] * 7 + [0.3] * 400])
def test_a_rare_peak_is_kept_with_a_note(inspect, kwhs):
    reading = inspect(export([round(each, 1) for each in accumulate([800, *kwhs])]), meter="total")
    assert (kilowatts(reading), "far more than usual" in reading.notes[0]) == (kwhs, True)


@pytest.mark.parametrize(
    ("totals", "kwhs"),
    [
        ([0, 0, 0, 200, 201, 202, 203], [0, 0, 0.5, 1, 1, 1]),
        ([5000, 5001, 5002, 15, 16, 17], [1] * 5),
        ([0, 10, 20, 20, 0, 0, 5, 5, 0, 0, 10, 20], [10, 10, 0, 0, 0, 5, 0, 0, 0, 10, 10]),
        ([97, 98, 98, 0, 0, 1], [1, 0, 0, 0, 1]),
    ],
    ids=["a sensor comes on line", "a new meter", "a dull day's total", "a day's total near 100"],
)
def test_a_break_adds_no_spike_and_hides_no_day(inspect, totals, kwhs):
    assert kilowatts(inspect(export(totals), meter="total")) == kwhs


@pytest.mark.parametrize(
    "text",
    [
        export([5000 + k // 4 for k in range(200)], header="time,value"),
        export(list(accumulate([5000, *([0] * 16 + [5] * 8) * 3])), header="time,total"),
        export([5000 + k // 6 for k in range(20)]),
        export([1, 2, 3, 4] * 12, range(0, 720, 15)),
    ],
    ids=["coarse", "PV", "coarse and short", "reset each hour"],
)
def test_a_total_that_often_stands_still_or_starts_again_stops_the_reader(inspect, text):
    with pytest.raises(InputError, match="--meter total"):
        inspect(text)


def test_time_that_only_some_meters_cover_is_noted(inspect):
    text = export([f"{5000 + k},{70 + k if k < 8 else ''}" for k in range(24)], header="time,A (kWh),B (kWh)")
    assert "left out 16 hours" in " ".join(inspect(text, meter="total", column=["A", "B"]).notes)


def test_columns_in_different_units_are_not_added_whatever_the_flag(inspect):
    text = export([f"{5000 + k},{1000 * k}" for k in range(9)], header="time,A (kWh),B (Wh)")
    with pytest.raises(InputError, match="only columns in one unit can be added"):
        inspect(text, meter="total", column=["A", "B"], unit="kWh")


def test_monthly_readings_say_nothing_of_the_clocks(inspect):
    text = "date,reading (kWh)\n2026-01-01,5000\n2026-02-01,5744\n2026-03-01,6416\n2026-04-01,7160"
    reading = inspect(text, meter="total")
    assert (kilowatts(reading), "clocks" in " ".join(reading.notes)) == ([1] * 3, False)


def test_a_meter_that_stood_still_and_caught_up_loses_no_energy(inspect):
    totals = [*RISING[:5], *[5004] * 40, *range(5045, 5060)]
    assert inspect(export(totals), meter="total").energy_mwh == pytest.approx(0.059)


def test_a_reset_while_the_logger_was_off_leaves_a_gap(inspect):
    reading = inspect(export([50, 51, 52, 3, 4, 5], [0, 60, 120, 720, 780, 840]), meter="total")
    assert ([point.mw for point in reading.points], [gap.minutes for gap in reading.gaps]) == ([0.001] * 4, [600])


def test_uneven_stamps_give_uneven_periods_or_the_even_ones_that_are_asked_for(inspect):
    text = export([100, 110, 170, 171, 200], [10, 40, 100, 101, 130])
    reading = inspect(text, meter="total")
    assert ([point.minutes for point in reading.points], kilowatts(reading)) == ([30, 60, 30], [20, 60, 60])
    reading = inspect(text, meter="total", period_minutes=60)
    assert ([point.minutes for point in reading.points], kilowatts(reading)) == ([50, 60, 10], [36, 60, 60])


@pytest.mark.parametrize("seed", range(5))
def test_a_days_changes_with_every_fault_give_five_minute_periods_near_the_truth(inspect, seed):
    def true_kwh(minute):  # of 300 kW, with a daily swing of 100 kW
        return 5 * minute - 100 * 24 / math.tau * math.cos(minute / 1440 * math.tau)

    draw = random.Random(seed)
    minutes = [round(at * 60) / 60 for at in accumulate(draw.uniform(0.2, 1.8) for _ in range(2000))]
    totals = [round((95_000 + true_kwh(at)) % 100_000, 2) for at in minutes]
    for k in draw.sample(range(5, 1995, 5), 40):
        totals[k] = draw.choice(["unavailable", "unknown", 0, round(totals[k - 1] - 0.1, 2), 4294967.29])
    reading = inspect(export(totals, minutes, *HOME_ASSISTANT), meter="total")
    periods = [((point.start - START.timestamp()) / 60, point.minutes) for point in reading.unbroken()]
    truth = [(true_kwh(start + length) - true_kwh(start)) / length * 60 for start, length in periods]
    assert [1000 * point.mw for point in reading.points] == pytest.approx(truth, rel=0.01)
    assert {point.minutes for point in reading.points[1:-1]} == {5}


@pytest.mark.parametrize(
    ("text", "options", "first"),
    [
        (export([10, 12, 15], header="from,to,kWh", row="{t:%F %R},{t:%F %H}:59,{v}"), {}, "01:00"),
        ("date,hour,kWh\n2026-01-15,1,10\n2026-01-15,2,12\n2026-01-15,3,15", {}, "01:00"),
        (export([10, 12, 15]), {"stamp": "end"}, "00:00"),
        (export([15, 12, 10], [120, 60, 0]), {}, "00:00"),
    ],
    ids=["ranges", "hours ending", "stamp end", "newest first"],
)
def test_a_reading_is_taken_at_its_stamp_or_at_the_end_of_its_range(curve, text, options, first):
    assert curve(text, meter="total", **options) == (f"2026-01-15T{first}:00Z", [60, 60], [0.002, 0.003])


def two_sensors(first, second):
    """The second is read ten minutes after the first, and is reset."""
    header, row = HOME_ASSISTANT
    one = export([900 + 6 * k for k in range(6)], None, header, row.replace("site_energy", first))
    other = export([40, 43, 46, 3, 6, 9, 12], range(-50, 370, 60), "", row.replace("site_energy", second))
    return one + other


def test_meters_with_their_own_stamps_and_resets_are_added_up_but_never_mixed(inspect):
    with pytest.raises(InputError, match="--sum-by 'entity_id'"):
        inspect(two_sensors("l1", "l2"), meter="total")
    assert kilowatts(inspect(two_sensors("l1", "l2"), meter="total", sum_by="entity_id", period_minutes=60)) == [9] * 5


def test_a_sensor_in_the_same_export_is_a_series(saved):
    options = LoadOptions(meter="total", column="sensor.load", series="PV (kWh)=sensor.sun", period_minutes=60)
    forecast = edaemon.read_forecast(saved(two_sensors("load", "sun")), edaemon.load_fleet("island"), options=options)
    assert forecast["demands_mw"] == pytest.approx([0.006] * 5)
    assert forecast["limits"]["PV"]["p_max"] == pytest.approx([0.003] * 5)


def test_each_message_on_the_way_to_a_load_and_its_sun_leads_on(saved):
    path, fleet = saved(two_sensors("load", "sun")), edaemon.load_fleet("island")
    with pytest.raises(InputError, match=r"--column 'sensor.load' --series 'PV=sensor.sun'"):
        edaemon.read_forecast(path, fleet, options=LoadOptions(meter="total"))
    options = LoadOptions(meter="total", where="entity_id=sensor.load", series="PV=sensor.sun")
    with pytest.raises(InputError, match="in place of --where, name the load with --column"):
        edaemon.read_forecast(path, fleet, options=options)


@pytest.mark.parametrize(
    ("first", "second", "flags"),
    [
        ("pv_total", "site_total", "--column 'sensor.site_total' --series 'PV=sensor.pv_total'"),
        ("a", "b", "--column 'NAME' --series 'PV=NAME'"),
    ],
)
def test_the_sun_is_suggested_by_its_name_and_never_by_its_place(inspect, first, second, flags):
    with pytest.raises(InputError, match=flags):
        inspect(two_sensors(first, second), meter="total")


def test_a_sensors_missing_and_bad_readings_are_named_by_their_own_lines(inspect):
    def both(totals):
        header, row = HOME_ASSISTANT
        return export(RISING, None, header, row.replace("site_energy", "sun")) + export(totals, None, "", row)

    options = {"meter": "total", "column": "sensor.site_energy"}
    notes = " ".join(inspect(both(changed(at5="unavailable", at6="unknown", at20=0)), **options).notes)
    assert ("no number on line 37 and 1 more" in notes, "around it on line 52" in notes) == (True, True)
    with pytest.raises(InputError, match="line 40: '50O8' is not a number"):
        inspect(both(changed(at8="50O8")), **options)


def test_a_renewables_total_that_has_no_rows_at_night_gives_nothing_then(saved):
    def suns(hours):
        rows = [f"{900 + 400 * k},{70 + 100 * k if 2 <= k <= 4 else ''}" for k in range(hours)]
        path = saved(export(rows, header="time,load_kwh,PV_kwh"))
        return edaemon.read_forecast(path, edaemon.load_fleet("island"), options=LoadOptions(meter="total"))

    assert suns(8)["limits"]["PV"]["p_max"] == pytest.approx([0, 0, 0.1, 0.1, 0, 0, 0])
    with pytest.raises(InputError, match="has no value at that time"):
        suns(30)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("load_kwh,PV_kwh", ["900,70", "1300,170", "1800,370"]),
        ("load_kwh,PV_kw", ["900,100", "1300,200", "1800,0"]),
        ("load_kw,PV_kwh", ["400,70", "500,170", "0,370"]),
    ],
)
def test_each_energy_is_a_total_and_each_power_stays_one(saved, header, rows):
    path, fleet = saved(export(rows, header=f"time,{header}")), edaemon.load_fleet("island")
    forecast = edaemon.read_forecast(path, fleet, options=LoadOptions(meter="total"))
    assert [*forecast["demands_mw"], *forecast["limits"]["PV"]["p_max"]] == pytest.approx([0.4, 0.5, 0.1, 0.2])


def test_a_log_of_totals_gives_each_units_power_even_for_a_set_that_stands(saved):
    fleet = edaemon.parse_fleet({"units": [a_set("G1"), a_set("G2"), PV]})
    rows = ["810000,7000,100", "810400,7000,200", "810900,7000,150", "811200,7000,250"]
    path = saved(export(rows, header="time,G1 kWh,G2 kWh,PV kW"))
    with pytest.raises(InputError, match=r"'G1 kWh' keeps rising .* --meter total"):
        read_log(path, fleet, LoadOptions())
    log = read_log(path, fleet, LoadOptions(meter="total"))
    mws = {str(signal): each.round(9).tolist() for signal, each in log.signals.items()}
    assert mws == {"G1": [0.4, 0.5, 0.3], "G2": [0] * 3, "PV": [0.1, 0.2, 0.15]}


def test_a_log_of_changes_holds_a_total_after_its_last_row(saved):
    fleet = edaemon.parse_fleet({"units": [a_set("load"), a_set("sun")]})
    text = two_sensors("load", "sun").rsplit("\n", 3)[0]
    options = LoadOptions(meter="total", gaps="hold", period_minutes=60, series=["load=sensor.load", "sun=sensor.sun"])
    log = read_log(saved(text), fleet, options)
    mws = {str(signal): each.round(9).tolist() for signal, each in log.signals.items()}
    assert mws == {"load": [0.006] * 4, "sun": [0.003, 0.003, 0, 0]}


@pytest.mark.parametrize(
    "text",
    [
        export([100 + 10 * k for k in range(30)], header="time,load"),
        export(RISING, header="time,kW"),
        export([100] * 15 + [200] * 15, header="time,value"),
        export([500, 510, 520]),
        export([500] * 30),
        export([round(400 + 100 * math.sin(k / 3.8), 1) for k in range(48)]),
        "\n".join(str(100 + 10 * k) for k in range(30)),
        export(RISING[::-1], header="time,load"),
        export([900 - 20 * k for k in range(30)]),
    ],
    ids=range(9),
)
def test_a_load_that_happens_to_rise_or_fall_is_no_total(inspect, text):
    assert len(inspect(text).points) >= 3


@pytest.mark.parametrize("header", ["time,Grid [kWh]", "time,reading"])
@pytest.mark.parametrize("fault", ["a dip", "zeros", "unavailable", "a reset each day", "nines roll over"])
def test_a_total_that_counts_use_as_negative_stops_the_reader_and_is_read_with_the_flag(inspect, header, fault):
    text = export([each if isinstance(each, str) else -each for each in FAULTS[fault][0]], header=header)
    with pytest.raises(InputError, match=r"keeps falling .* give --meter total"):
        inspect(text)
    reading = inspect(text, meter="total")
    assert (kilowatts(reading), "counts down below 0" in reading.notes[0]) == ([1] * 29, True)


def test_a_prepaid_meters_credit_is_not_taken_for_a_load(inspect):
    credit = [900 - k + 500 * (k > 20) for k in range(48)]
    with pytest.raises(InputError, match=r"keeps falling from 900, .* export a total that counts up"):
        inspect(export(credit, header="time,credit (kWh)"))
    assert kilowatts(inspect(export(credit), meter="interval")) == credit


def test_a_total_that_is_labelled_as_a_power_gets_a_note_whose_flags_give_the_load(inspect):
    text = export(RISING, header="time,Total power (kW)")
    assert "give --meter total and its true unit, such as --unit kWh" in inspect(text).notes[0]
    assert kilowatts(inspect(text, meter="total", unit="kWh")) == [1] * 29


def test_the_user_can_say_that_rising_energies_are_each_periods_own(inspect):
    assert kilowatts(inspect(export(RISING), meter="interval")) == RISING


def test_a_total_with_too_few_digits_is_noted(inspect):
    text = export([f"{5 + 0.003 * k:.2f} MWh" for k in range(30)], header="time,site")
    assert "steps of about 0.01 MWh" in inspect(text, meter="total").notes[0]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (export([5]), "fewer than two readings"),
        (export([5, 7, 4, 8, 3, 6]), "falls in 2 of its 5 steps, so it is no running total"),
        (export([*RISING, 5028, 5027, 5026, 5025, 5026]), "line 32: .* runs backward"),
        (export(RISING, header="time,kW"), "is in kW, but --meter total is for energy"),
        (export(RISING, None, HOME_ASSISTANT[0], "sensor.site_mwh,{v},{t:%FT%TZ}"), "mentions MWh; .* --unit"),
        (export([*RISING, 5028, 5028, 5027, 5027, 5026, 5027]), "line 32: .* runs backward"),
        (export(RISING, header="time,total (Wmin)"), "may not be in kWh"),
        (export(RISING, header="time,energy (0.1 kWh)"), "may not be in kWh"),
        (export(RISING, header="time,gas (m3)"), "may not be in kWh"),
    ],
    ids=range(9),
)
def test_what_is_no_total_is_named(inspect, text, problem):
    with pytest.raises(InputError, match=problem):
        inspect(text, meter="total")


def test_the_command_says_what_it_assumed_and_speaks_watts(cli, saved):
    path = saved(export([5000, 5000.31, 5000.76], None, *HOME_ASSISTANT))
    shown = " ".join(cli("load", path, "--meter", "total", "--timezone", "Europe/Paris").out.split())
    for text in ("kWh (assumed), as a running total", "load 310 W to 450 W", "energy 760 Wh", "2026-01-15 01:00"):
        assert text in shown
    points = json.loads(cli("load", path, "--meter", "total", "--timezone", "Europe/Paris", "--json").out)["points"]
    assert points[0] == {"start": "2026-01-15T00:00:00Z", "minutes": 60, "mw": pytest.approx(310e-6)}
