from zoneinfo import ZoneInfo

import pytest

import edaemon
from edaemon.model.readable import KW, MW, PowerUnit, W, duration, local_time, local_times, zoned_time


@pytest.mark.parametrize(
    ("size_mw", "name"), [(450e-6, "W"), (0.009999, "W"), (0.01, "kW"), (-5, "kW"), (10, "MW"), (0, "MW")]
)
def test_the_unit_of_power_follows_the_size(size_mw, name):
    assert PowerUnit.for_size(size_mw).name == name


def test_an_island_speaks_kilowatts_and_a_grid_megawatts():
    assert [PowerUnit.for_fleet(edaemon.load_fleet(name)) for name in ("island", "valve-40")] == [KW, MW]


def test_a_figure_is_short_and_never_rounds_to_nothing():
    texts = [W.power(310e-6), KW.power(0.075), KW.energy(1.2345678), MW.power(-1.234e-5), MW.power(-0.0)]
    assert texts == ["310 W", "75 kW", "1,234.568 kWh", "-0.000012 MW", "0 MW"]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(10, "10 s"), (0.5, "0.5 s"), (60, "1 minute"), (90, "1.5 minutes"), (3600, "60 minutes"), (86400, "24 hours")],
)
def test_a_duration_is_in_seconds_minutes_or_hours(seconds, text):
    assert duration(seconds) == text


def test_a_time_is_on_the_local_clock():
    paris = ZoneInfo("Europe/Paris")
    assert [local_time(at, paris) for at in (1782900000, 1782900010)] == ["2026-07-01 12:00", "2026-07-01 12:00:10"]


def test_a_time_in_a_repeated_hour_says_which_pass_it_is_even_alone():
    first, paris = 1792888200, ZoneInfo("Europe/Paris")  # 2026-10-25T00:30Z
    assert [local_times([at], paris) for at in (first, first + 3600, first + 7200)] == [
        ["2026-10-25 02:30 CEST"],
        ["2026-10-25 02:30 CET"],
        ["2026-10-25 03:30"],
    ]


def test_a_zone_with_no_abbreviation_is_named_by_its_offset():
    assert zoned_time(1782900000, ZoneInfo("Pacific/Noumea")) == "2026-07-01 21:00 UTC+11"
