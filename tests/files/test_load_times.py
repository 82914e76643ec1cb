"""Times, zones, clock changes, steps and gaps."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from edaemon import InputError


def table(header, *times):
    """The loads are 101, 102 and so on."""
    return "\n".join([header, *(f"{time},{mw}" for mw, time in enumerate(times, 101))])


def in_order(start, minutes, count):
    return start, [minutes] * count, list(range(101, 101 + count))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2026-01-15T23:00Z", "2026-01-16T01:00:00.000+01:00"),
        ("time", "20260115T2300", "2026-W03-5T00:00"),
        ("time", "2026-01-15 18:00-05:00", "2026-01-15 19:00-05:00"),
        ("time", "2026/01/15 23:00:00 UTC", "2026/01/16 00:00:00 UTC"),
        ("time", "1/15/2026 6:00 PM EST", "1/15/2026 7:00 PM EST"),
        ("time", "1/15/26 11:00:00 PM", "1/16/26 12:00:00 AM"),
        ("Zeitpunkt", "15.01.2026 23.00", "16.01.2026 00.00"),
        ("time", "15-Jan-26 23:00:00", "16-JAN-26 00:00:00"),
        ("time", '"Thu, Jan 15, 2026 11 PM"', '"Fri, Jan 16, 2026 12 AM"'),
        ("time", "15 janv. 2026 23h00", "16 janv. 2026 00h00"),
        ("time", "15JAN2026:23:00:00", "16JAN2026:00:00:00"),
        ("time", "2026-01-15 23:00", "2026-01-16"),
        ("time", "46037.958333", "46038"),
        ("timestamp", "1768518000", "1768521600"),
        ("ts", "1768518000000", "1768521600000"),
        ("created_at", "2026-01-15 23:00:00 UTC", "2026-01-16 00:00:00 UTC"),
        ("t_stamp", "1768518000", "1768521600"),
        ("Zeitpunkt", "46037.9583", "46038.0000"),
        ("Data,Godzina", "20260115,24", "20260116,1"),
        ("time", "Thu Jan 15 23:00:00 2026", "Fri Jan 16 01:00:00 CET 2026"),
        ("time", "2026-01-16T00:00+01:00[Europe/Paris]", "2026-01-16T01:00+01:00[Europe/Paris]"),
        ("Interval,GMTIntervalEnd", "2026-01-15 18:00,2026-01-16 00:00", "2026-01-15 19:00,2026-01-16 01:00"),
        ("time", "23:00 15/01/2026", "00:00 16/01/2026"),
        ("time", "2026-01-15 23:00:00 +0000 UTC", "Fri Jan 16 2026 01:00:00 GMT+0100 (Central European Time)"),
        ("time", "2026-01-16 00:00 Europe/Paris", "2026-01-16 01:00 Europe/Paris"),
        ("time,zone", "2026-01-15 18:00,America/New_York", "2026-01-15 19:00,America/New_York"),
        ("Time zone: UTC+10\ntime", "2026-01-16 09:00", "2026-01-16 10:00"),
        ("Values are hour ending\ntime", "2026-01-16 00:00", "2026-01-16 01:00"),
        ("Period ending 31 January\ntime", "2026-01-15 23:00", "2026-01-16 00:00"),
        ("Minutes5UTC,Minutes5DK", "2026-01-15 23:00,2026-01-16 00:00", "2026-01-16 00:00,2026-01-16 01:00"),
        ("time,HE", "2026-01-16 00:00,24", "2026-01-16 01:00,1"),
        ("time,HE", "2026-01-15 23:00,24", "2026-01-16 00:00,1"),
        ("Fra,Til", "2026-01-15 23:00,2026-01-16 00:00", "2026-01-16 00:00,2026-01-16 01:00"),
        ("date,from,to,zone", "2026-01-16,00:00,01:00,CET", "2026-01-16,01:00,02:00,CET"),
        ("date,time,AM/PM", "2026-01-15,11:00,PM", "2026-01-16,12:00,AM"),
        ("date,revised,time", "2026-01-15,2026-02-01 08:00,23:00", "2026-01-16,2026-02-01 08:00,00:00"),
        ("datetime", "202601152300", "202601160000"),
        ("MTU", "15.01.2026 23:00 - 16.01.2026 00:00", "16.01.2026 00:00 - 16.01.2026 01:00"),
        ("interval", "2026-01-15T23:00Z/2026-01-16T00:00Z", "2026-01-16T00:00Z/2026-01-16T01:00Z"),
        ("date,time", "2026-01-15,23:00-24:00", "2026-01-16,00:00-01:00"),
        ("date,time", "2026-01-15,23:00 - 23:59", "2026-01-16,00:00 - 00:59"),
        ("date,from,to", "2026-01-15,23:00,00:00", "2026-01-16,00:00,01:00"),
        ("end,start", "2026-01-16 00:00,2026-01-15 23:00", "2026-01-16 01:00,2026-01-16 00:00"),
        ("Hour Ending", "01/15/2026 24:00", "01/16/2026 01:00"),
        ("date,time", "2026-01-15,24:00", "2026-01-16,01:00"),
        ("date,time", "20260115,2300", "20260116,0"),
        ("Date,Hour", "2026-01-15,24", "2026-01-16,1"),
        ("Date,Hour Beginning", "2026-01-15,23", "2026-01-15,24"),
        ("date,period", "2026-01-15T00:00+01:00,25", "2026-01-16T00:00+01:00,2"),
        ("Date,Hour", "2026-01-15,23", "2026-01-16,0"),
        ("Date,HE", "2026-01-15,HE24", "2026-01-16,HE01"),
        ("Date,Hr_End", "2026-01-15 00:00:00,24", "2026-01-16 00:00:00,01"),
        ("Date,Hours", "15-01-2026,23 - 00", "16-01-2026,00 - 01"),
        ("Year,Month,Day,Period", "2026,1,15,24", "2026,1,16,1"),
        ("year,month,day,hour,minute", "2026,Jan,15,23,0", "2026,Jan,16,0,0"),
        ("Time (UTC+02:00)", "2026-01-16 01:00", "2026-01-16 02:00"),
        ("Time (CET/CEST)", "2026-01-16 00:00", "2026-01-16 01:00"),
        ("time,Time Zone", "2026-01-15 15:00,PST", "2026-01-15 16:00,PST"),
        ("begin_ept,begin_utc", "2026-01-15 18:00,2026-01-15 23:00", "2026-01-15 19:00,2026-01-16 00:00"),
        ("publishTime,startTime", "2026-02-01T08:00Z,2026-01-15T23:00Z", "2026-02-01T08:00Z,2026-01-16T00:00Z"),
    ],
)
def test_each_way_to_write_a_time_gives_the_same_hours(curve, header, first, second):
    assert curve(table(f"{header},load", first, second)) == in_order("2026-01-15T23:00:00Z", 60, 2)


@pytest.mark.parametrize(
    ("text", "options", "start", "minutes"),
    [
        (table("t,mw", "01/02/2026 09:00", "01/02/2026 10:00"), {"date_order": "mdy"}, "2026-01-02T09:00", 60),
        (table("t,mw", "01/02/2026 23:00", "02/02/2026 00:00"), {}, "2026-02-01T23:00", 60),
        (table("t,mw", "01/02/2026 23:00", "01/03/2026 00:00"), {}, "2026-01-02T23:00", 60),
        (table("t,mw", "01.02.2026 09:00", "01.02.2026 10:00"), {}, "2026-02-01T09:00", 60),
        (table("t,mw", "2026-01-15", "2026-01-16"), {}, "2026-01-15T00:00", 1440),
        (table("t,mw", "2026-01-15 09:05", "2026-01-15 09:10"), {"stamp": "end"}, "2026-01-15T09:00", 5),
        (table("t,mw", "2026-01-15 09:00", "2026-01-15 10:00"), {"timezone": "+5:30"}, "2026-01-15T03:30", 60),
        (table("t (UTC),mw", "2026-01-15 09:00", "2026-01-15 10:00"), {"timezone": "CET"}, "2026-01-15T09:00", 60),
        (
            table("t,mw", "2026-07-15 09:00 EST", "2026-07-15 10:00 EST"),
            {"timezone": "america/new york"},
            "2026-07-15T14:00",
            60,
        ),
        (table("date,time,mw", "2026-01-15,23:45", "2026-01-15,00:00"), {}, "2026-01-15T23:30", 15),
        (table("date,hour,min,mw", "2026-01-15,9,0", "2026-01-15,9,15"), {}, "2026-01-15T09:00", 15),
        (table("date,PTU,mw", "2026-01-15,95", "2026-01-15,96"), {}, "2026-01-15T23:30", 15),
        (table("date,time,mw", "2026-01-15,09:00", ",09:15"), {}, "2026-01-15T09:00", 15),
        (table("date,settlement period,mw", "2026-01-15,3", "2026-01-15,4"), {}, "2026-01-15T01:00", 30),
        (table("date,period,mw", "2026-01-15,287", "2026-01-15,288"), {}, "2026-01-15T23:50", 5),
        (table("date,period,mw", "2026-01-15,2", "2026-01-15,3"), {"period_minutes": 10}, "2026-01-15T00:10", 10),
        (table("date,hour,interval,mw", "2026-01-15,1,4", "2026-01-15,2,1"), {}, "2026-01-15T00:45", 15),
        (table("date,n,mw", "2026-01-15,1", "2026-01-15,2"), {"time_column": ["date", "n"]}, "2026-01-15T00:00", 60),
    ],
)
def test_the_file_or_a_flag_settles_the_times(curve, text, options, start, minutes):
    assert curve(text, **options) == in_order(f"{start}:00Z", minutes, 2)


@pytest.mark.parametrize("label", ["{}", "HE{:02}", "{}:00", "HE{} (MW)", "{}時"])
def test_a_row_for_each_day_is_unfolded(curve, label):
    header = ",".join(["Date", *(label.format(hour) for hour in range(1, 25)), "Total"])
    days = [",".join([f"2026-01-1{5 + day}", *(str(101 + 24 * day + k) for k in range(24)), "9"]) for day in (0, 1)]
    assert curve("\n".join([header, *days])) == in_order("2026-01-15T00:00:00Z", 60, 48)


def test_a_column_for_each_day_is_unfolded(curve):
    rows = [f"{hour},{100 + hour},{124 + hour}" for hour in range(1, 25)]
    assert curve("\n".join(["Hour,2026-01-15,2026-01-16", *rows])) == in_order("2026-01-15T00:00:00Z", 60, 48)


def test_numbered_columns_beside_an_hour_are_not_hours(curve):
    header, row = ",".join(["date,hour", *map(str, range(1, 25))]), ",".join(["2026-01-15,1", *["7"] * 24])
    assert curve(f"{header}\n{row}", column=["1", "2"]) == ("2026-01-15T00:00:00Z", [60], [14])


def test_times_across_the_page_are_turned(curve):
    text = "Load 01/15/2026,04:00,08:00,12:00,16:00,20:00,00:00\nForecast,1,1,1,1,1,1\nActual,101,102,103,104,105,106"
    assert curve(text, column="actual") == in_order("2026-01-15T00:00:00Z", 240, 6)


def local_day(zone, day, minutes):
    """The start and the end of each of the day's periods on the zone's clock, worked out from UTC."""
    midnight, step = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)), timedelta(minutes=minutes)
    first, last = midnight.astimezone(UTC), (midnight + timedelta(days=1)).astimezone(UTC)
    edges = [(first + k * step).astimezone(midnight.tzinfo) for k in range((last - first) // step + 1)]
    return first.isoformat().replace("+00:00", "Z"), edges[:-1], edges[1:]


HOUR = timedelta(hours=1)
LABELS = {
    "starts": ("time", 15, {}, lambda n, start, end: f"{start:%F %R}"),
    "marked starts": ("time", 30, {}, lambda n, start, end: f"{start:%F %R %Z}"),
    "ends on the old clock": ("time", 60, {"stamp": "end"}, lambda n, start, end: f"{start + HOUR:%F %R}"),
    "ends on the new clock": ("time", 15, {"stamp": "end"}, lambda n, start, end: f"{end:%F %R}"),
    "ranges on the old clock": ("time", 60, {}, lambda n, start, end: f"{start:%F %R} - {start + HOUR:%F %R}"),
    "ranges on the new clock": ("date,time", 15, {}, lambda n, start, end: f"{start:%F,%R}-{end:%R}"),
    "zones in columns": ("date,from,zone,to,zone", 15, {}, lambda n, start, end: f"{start:%F,%R,%z},{end:%R,%z}"),
    "a zone in a column": ("from,to,zone", 60, {}, lambda n, start, end: f"{start:%F %R},{end:%F %R},{start:%z}"),
    "hours by the clock": ("date,hour", 60, {}, lambda n, start, end: f"{start:%F},{start.hour + 1}"),
    "hours counted": ("date,hour", 60, {}, lambda n, start, end: f"{start:%F},{n}"),
    "hours counted from 0": ("date,hour", 60, {}, lambda n, start, end: f"{start:%F},{n - 1}"),
    "periods": ("date,period", 30, {}, lambda n, start, end: f"{start:%F},{n}"),
}


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2026-03-29", 23),
        ("Europe/Berlin", "2026-10-25", 25),
        ("America/Chicago", "2026-03-08", 23),
        ("America/Chicago", "2026-11-01", 25),
        ("America/Santiago", "2026-04-04", 25),
        ("America/Santiago", "2026-09-06", 23),
    ],
)
def test_a_day_of_23_or_25_hours_is_whole_however_it_is_labelled(curve, labels, zone, day, hours):
    header, minutes, options, label = LABELS[labels]
    first, starts, ends = local_day(zone, day, minutes)
    text = table(f"{header},load", *map(label, range(1, 101), starts, ends))
    assert curve(text, timezone=zone, **options) == in_order(first, minutes, hours * 60 // minutes)


def test_a_file_with_the_newest_row_first_keeps_its_repeated_hour_in_order(curve):
    first, starts, _ = local_day("Europe/Berlin", "2026-10-25", 30)
    header, *rows = table("time,load", *(f"{start:%F %R}" for start in starts)).splitlines()
    assert curve("\n".join([header, *reversed(rows)]), timezone="Europe/Berlin") == in_order(first, 30, 50)


def test_a_row_in_the_hour_that_does_not_exist_is_left_out_and_reported(inspect):
    reading = inspect(table("time,load", *(f"2026-03-29 0{hour}:00" for hour in range(5))), timezone="Europe/Paris")
    assert [point.mw for point in reading.unbroken()] == [101, 102, 104, 105]
    assert "clocks skip in Europe/Paris: line 4" in reading.notes[0]


def at_minutes(*minutes):
    return table("time,mw", *(f"2026-01-15 {minute // 60:02}:{minute % 60:02}" for minute in minutes))


@pytest.mark.parametrize(
    ("text", "minutes", "gaps"),
    [
        ("hour,mw\n0,1\n2,1\n4,1", [120, 120, 120], []),
        ("Elapsed time (min),mw\n0,1\n15,1", [15, 15], []),
        ("minutes,mw\n5,1\n55,1", [5, 55], []),
        ("duration (h),mw\n2,1\n0.5,1", [120, 30], []),
        ("hour,mw\n0,1\n0.08,1\n0.17,1\n0.25,1", [5] * 4, []),
        (at_minutes(0, 30, 45), [30, 15, 15], []),
        (at_minutes(0, 5, 7, 10, 15, 20), [5, 2, 3, 5, 5, 5], []),
        (at_minutes(0, 60, 120, 135, 150), [60, 60, 15, 15, 15], []),
        (at_minutes(0, 15, 30, 90, 150), [15, 15, 60, 60, 60], []),
        (at_minutes(0, 7, 9, 20, 24, 300, 303), [7, 2, 11, 4, 5.5, 3, 3], [270.5]),
        (at_minutes(0, 60, 180), [60, 60, 60], [60]),
        (at_minutes(0, 180, 240, 300), [60] * 4, [120]),
        (at_minutes(0, 60, 120, 240, 360, 420, 480), [60] * 7, [60, 60]),
        (at_minutes(0, 60, 120, 180, 195, 210, 225, 240, 270, 285), [60] * 3 + [15] * 7, [15]),
        ("hour,load_mw\n1,10\n2,10\n4,20", [60] * 3, [60]),
        ("10\n\n20", [60, 60], [60]),
        ("time,minutes,mw\n2026-01-15 09:00,10,1\n2026-01-15 09:30,10,1", [10, 10], [20]),
    ],
)
def test_uneven_steps_are_periods_and_skipped_ones_are_gaps(inspect, text, minutes, gaps):
    reading = inspect(text)
    assert ([point.minutes for point in reading.points], [gap.minutes for gap in reading.gaps]) == (minutes, gaps)


@pytest.mark.parametrize("nothing", ["", "-", "N/A", "NaN", "inf", "#DIV/0!", "Bad Input", "-9999"])
def test_a_missing_value_is_a_gap_inside_the_curve_and_ends_it_outside(inspect, nothing):
    cells = (nothing, 10, nothing, 40, 50, nothing)
    text = "time,mw\n" + "".join(f"2026-01-15 0{hour}:00,{cell}\n" for hour, cell in enumerate(cells))
    reading = inspect(text)
    assert [point.mw for point in reading.points] == [10, 40, 50]
    assert reading.to_dict()["gaps"] == [{"start": "2026-01-15T02:00:00Z", "minutes": 60, "after_point": 1}]
    with pytest.raises(InputError, match=r"gap of 60 minutes from 2026-01-15T02:00:00Z; .*--gaps interpolate"):
        reading.unbroken()


@pytest.mark.parametrize(
    ("how", "mws"), [("interpolate", [10, 20, 30, 40, 30, 20]), ("hold", [10, 10, 10, 40, 40, 20])]
)
def test_gaps_are_filled_on_request(curve, how, mws):
    assert curve("10\n\n\n40\nn/a\n20", gaps=how) == (None, [60] * 6, mws)


def sparse(header, cells, row="{t:%F %R}"):
    """A row for each quarter hour."""
    times = [datetime(2026, 1, 15, tzinfo=UTC) + timedelta(minutes=15 * k) for k in range(len(cells) + 1)]
    rows = (f"{row.format(t=times[k], end=times[k + 1])},{cell}" for k, cell in enumerate(cells))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "minutes", "mws"),
    [
        (sparse("time,mw", [7, "", 5, "", 6, ""]), 30, [7, 5, 6]),
        (sparse("time,mwh", [7, "", 5, ""]), 30, [14, 10]),
        (sparse("time,mwh", [7, "", "", "", 5, "", "", "", 6]), 60, [7, 5, 6]),
        (sparse("time,mwh", ["", "", "", 7, "", "", "", 5]), 60, [7, 5]),
        (sparse("interval end,mwh", ["-", 7, "-", 5, "-", 6], "{end:%F %R}"), 30, [14, 10, 12]),
        (sparse("from,to,mwh", [7, "", "", "", 5, "", "", ""], "{t:%F %R},{end:%F %R}"), 60, [7, 5]),
    ],
    ids=range(6),
)
def test_a_value_on_every_second_or_fourth_row_covers_the_rows_beside_it(curve, text, minutes, mws):
    assert curve(text) == ("2026-01-15T00:00:00Z", [minutes] * len(mws), mws)


def test_such_a_file_may_have_a_gap_or_change_its_resolution(inspect):
    reading = inspect(sparse("time,mw", [7, "", 5, "", "", "", 6, "", 5, ""]))
    assert ([point.minutes for point in reading.points], [gap.minutes for gap in reading.gaps]) == ([30] * 4, [30])
    reading = inspect(sparse("time,mw", [7, ""] * 20 + [5, 6] * 4))
    assert [point.minutes for point in reading.unbroken()] == [30] * 20 + [15] * 8


@pytest.mark.parametrize("wrong", ["2026-01-15 00:00", "2026-01-14 23:00", "2026-01-17 00:00"])
def test_a_row_whose_end_is_wrong_is_read_by_its_start(inspect, wrong):
    ranges = ["2026-01-15 22:00,2026-01-15 23:00", f"2026-01-15 23:00,{wrong}", "2026-01-16 00:00,2026-01-16 01:00"]
    reading = inspect(table("from,to,load", *ranges).replace(",", ";"))
    assert [(point.minutes, point.mw) for point in reading.unbroken()] == [(60, 101), (60, 102), (60, 103)]
    assert reading.notes == ("read by its start alone, since its end does not fit the rows around it: line 3",)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/Lisbon", "2026-03-29"), ("Pacific/Auckland", "2026-09-27"), ("America/Havana", "2026-03-08")],
)
def test_an_hour_that_is_missing_in_a_spring_night_names_the_flag(inspect, zone, day, minutes):
    eve = f"{datetime.fromisoformat(day) - timedelta(days=1):%F}"
    text = table("time,load", *(f"{t:%F %R}" for each in (eve, day) for t in local_day(zone, each, minutes)[1]))
    for options in ({}, {"gaps": "hold"}, {"meter": "total"}):
        assert "give --timezone" in inspect(text, **options).notes[0]
    in_another_month = text.replace("2026-03", "2026-05").replace("2026-09", "2026-08")
    assert inspect(text, timezone=zone).notes == inspect(in_another_month).notes == ()


AUTUMN = [f"2026-11-01 0{hour}:00" for hour in (1, 2, 2, 3)]


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        (table("time,mw", *AUTUMN), {}, "line 4 has the same time as line 3; .* --timezone"),
        (table("time,mw", *AUTUMN), {"timezone": "America/New_York"}, "give --stamp end"),
        (table("time,mw", *AUTUMN), {"timezone": "Asia/Tokyo"}, "same time as line 3; check --timezone"),
        (table("time,mw", *AUTUMN), {"timezone": "America/New_Yrok"}, "did you mean 'America/New_York'"),
        (table("date,hour,mw", "2026-10-25,24", "2026-10-25,25"), {}, "line 3: its hour is past the end .* --timezone"),
        (table("date,hour ending,UTC,mw", "2026-01-15,1,2026-01-15 06:00"), {}, "'UTC' does; give --stamp end"),
        (table("Hour Ending,utc,mw", "2026-01-15 01:00,2026-01-15 06:00"), {}, "'utc' does; give --stamp end"),
        (table("time (CET),mw", "2026-07-15 09:00"), {}, "CET in its header .* --timezone"),
        (table("time,mw", "2026-07-15 09:00 IST"), {}, "'IST' does not identify a time zone"),
        (table("time,mw", "05/01/2026 00:05"), {}, r"05 January 2026 \(--date-order dmy\) or 01 May 2026"),
        (table("date,mw", "01/01/2026", "01/02/2026", "01/03/2026"), {}, "--date-order"),
        (table("time,mw", "13/01/2026 09:00", "01/14/2026 09:00"), {}, "line 3: '01/14/2026' is not a date"),
        (table("time,mw", "2026-02-30 09:00"), {}, "line 2: '2026-02-30' is not a date"),
        (table("time,mw", "2026-02-03 09:75"), {}, "'09:75' is not a time of day"),
        (table("time,mw", "2026-02-03 25:00"), {}, "past the end of its day"),
        (table("time,mw", "2026-01-15 09:00", "2026-01-15 10:00", "2026-01"), {}, "line 4: '2026-01' is not a time"),
        (table("time,mw", "noon", "2026-01-15 13:00", "2026-01-15 14:00"), {}, "line 2: 'noon' is not a time"),
        (table("when,mw", "wk1 d1 0900", "wk1 d1 0915"), {}, "'wk1 d1 0900' in 'when' is not a time"),
        (table("date,hour,mw", "2026-01-15,7", "2026-01-15,8"), {}, "--stamp"),
        (table("date,period,mw", "2026-01-15,1", "2026-01-15,2"), {}, "--period-minutes"),
        (table("date,hour,mw", "2026-01-15,1", "2026-01-15,8760"), {}, "line 3: its time is outside its day"),
        (table("minutes,kWh", "1e-300"), {}, "line 2: .* has no length"),
        (table("duration,mw", "2", "3"), {}, "'duration' has no unit"),
        (table("date,hour,interval,mw", "2026-01-15,1,2", "2026-01-15,1,3"), {}, "3 periods do not make an hour"),
        (
            table("z,date,time,mw", "A,2026-01-15,09:00 - 10:00", "B,2026-01-15,09:00 - 09:15"),
            {"sum_by": "z"},
            "different lengths",
        ),
        (table("time,mw", "0", "15", "30"), {}, "--period-minutes"),
        (table("a,b,mw", "2026-01-15 09:00,2026-01-15 10:00"), {}, "--time-column from 'a', 'b'"),
        (table("time,minutes,mw", "2026-01-15 09:00,90", "2026-01-15 10:00,60"), {}, "line 2: .* runs into the next"),
        (table("start,end,mw", "2026-01-15 09:00,2026-01-15 08:00"), {}, "line 2: .* has no length"),
    ],
)
def test_a_time_that_is_wrong_or_open_is_named_with_its_remedy(curve, text, options, problem):
    with pytest.raises(InputError, match=problem):
        curve(text, **options)
