"""A LOAD in the JSON form of a forecast."""

import json
from datetime import UTC, datetime

import pytest

import edaemon
from edaemon.files.load_reader import read_profile
from tests.support.fleets import a_and_b

FLEET = edaemon.parse_fleet(a_and_b(grid={"import_mw": 10, "import_price": 30}))
PLAIN = {"step_minutes": 30, "mw": [40, 80]}
SERIES = {"units": {"A": {"p_max": [None, 60]}}, "prices": {"import": [-5, None]}, "reserve_mw": [4, 8]}


@pytest.fixture
def read(saved):
    def read(body, fleet=FLEET, peak_mw=None, **options):
        path = saved(body if isinstance(body, str | bytes) else json.dumps(body), "day.json")
        return edaemon.read_forecast(path, fleet, peak_mw=peak_mw, options=edaemon.LoadOptions(**options))

    return read


def test_a_forecast_gives_its_series_and_needs_no_start(read):
    assert read(PLAIN | SERIES) == {
        "demands_mw": [40, 80],
        "minutes": [30, 30],
        "start": None,
        "limits": {"A": {"p_max": [None, 60]}},
        "prices": {"import": [-5, None]},
        "reserve_mw": [4, 8],
    }


@pytest.mark.parametrize(
    ("start", "timezone"),
    [
        ("2026-01-01T00:00Z", "Asia/Tokyo"),
        ("2026-01-01 00:00", None),
        ("2026-01-01T01:00", "Europe/Paris"),
        (1_767_225_600, None),
        (1_767_225_600_000, None),
    ],
)
def test_a_start_is_in_its_own_zone_or_else_the_given_one(read, start, timezone):
    assert read(PLAIN | {"start": start}, timezone=timezone)["start"] == datetime(2026, 1, 1, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_content_decides_that_a_file_is_a_forecast(saved, encoding):
    points = edaemon.read_load(saved(json.dumps(PLAIN, indent=1).encode(encoding), "day.txt"))
    assert [(point.minutes, point.mw) for point in points] == [(30, 40), (30, 80)]


def test_a_table_named_json_is_still_a_table(read):
    assert read("hour,load_mw\n0,5\n1,6\n")["demands_mw"] == [5, 6]


def test_peak_rescales_each_areas_demand(read):
    body = {"step_minutes": 60, "mw": [{"A1": 30, "A2": 10}, {"A1": 20, "A2": 80}]}
    forecast = read(body, edaemon.load_fleet("two-area-4"), peak_mw=200)
    assert forecast["demands_mw"] == [{"A1": 60, "A2": 20}, {"A1": 40, "A2": 160}]


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        ('{"mw": [1,', "JSON"),
        ("// tomorrow\n" + json.dumps(PLAIN, indent=1), "is not valid JSON"),
        ([40, 80], 'has no "mw"'),
        ({"thermal_generators": {}}, "edaemon import --commitment"),
        ({"mw": [40]}, "step_minutes is missing"),
        (PLAIN | {"step_minutes": 0}, "a period lasts at least a second"),
        (PLAIN | {"mw": []}, "mw is empty"),
        (PLAIN | {"mw": [40, None]}, "mw of period 2 must be a finite number"),
        (PLAIN | {"mw": [{"north": 40}]}, "has no areas"),
        (PLAIN | {"start": "Monday"}, "start must be ISO 8601"),
        ({"start": 0, "step_minutes": 1e6, "mw": [1] * 5000}, "would end after the year 5000"),
        (PLAIN | {"price": {}}, "did you mean 'prices'"),
        (PLAIN | {"prices": {"imprt": [1, 2]}}, "did you mean 'import'"),
        (PLAIN | {"prices": {"import": [1]}}, "price import must be a list with one value for each of the 2 periods"),
        (PLAIN | {"reserve_mw": [1, -1]}, "reserve_mw of period 2 must be from 0"),
        (PLAIN | {"units": {"C": {"p_max": [1, 2]}}}, "unknown unit 'C'"),
    ],
)
def test_a_forecast_that_cannot_be_used_gets_one_error_that_names_the_file(read, body, problem):
    with pytest.raises(edaemon.InputError, match=f"day.json.*{problem}") as raised:
        read(body)
    assert len(raised.value.problems) == 1


def test_a_tables_flag_is_refused(read):
    with pytest.raises(edaemon.InputError, match="is a forecast, not a table; leave out --unit"):
        read(PLAIN, unit="kW")


def test_a_daemons_profile_refuses_the_series_that_it_would_drop(saved):
    assert [point.mw for point in read_profile(saved(json.dumps(PLAIN), "day.json"))] == [40, 80]
    with pytest.raises(edaemon.InputError, match="gives units' limits, prices, reserve, but"):
        read_profile(saved(json.dumps(PLAIN | SERIES), "day.json"))
