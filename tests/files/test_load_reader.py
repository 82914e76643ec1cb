import pytest

from edaemon import InputError
from edaemon.files.load_reader import read_load


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "load.csv").write_text(text)
        return [point.mw for point in read_load(tmp_path / "load.csv", **options)]

    return read


@pytest.mark.parametrize(
    "text",
    ["10\n20.5", "MW\n10\n20.5\n\n", "hour,load_mw\n1,10\n2,20.5\n", '\ufeffHour; Load (MW)\r\n0;"10"\r\n1; 20.5'],
)
def test_hourly_layouts_read_alike(read, text):
    assert read(text) == [10, 20.5]


@pytest.mark.parametrize(
    ("text", "minutes", "start"),
    [
        ("hour,mw\n0,1\n2,1\n4,1", [120, 120, 120], None),
        ("minutes,mw\n5,1\n55,1", [5, 55], None),
        ("time,mw\n1970-01-02T01:00+01:00,1\n1970-01-02T00:30Z,1\n1970-01-02 00:45,1", [30, 15, 15], 86_400),
    ],
)
def test_periods_may_have_any_length(tmp_path, text, minutes, start):
    (tmp_path / "load.csv").write_text(text)
    points = read_load(tmp_path / "load.csv")
    assert ([point.minutes for point in points], points[0].start) == (minutes, start)


def test_peak_rescales(read):
    assert read("10\n20", peak_mw=3) == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "holds no load"),
        ("hour\n1\n2", "its last column is hour"),
        ("hour,load_mw\n1,10\n2,10\n4,20", "line 4 starts 120 minutes after line 3"),
        ("time,mw\n2026-01-05T01:00,10\n2026-01-05T01:00,10", "line 3 starts 0 minutes after line 2"),
        ("hour,mw\n2,10\n1,10", "line 3 starts -60 minutes after line 2"),
        ("minutes,mw\n0,10", "minutes must be above 0"),
        ("10\n\n20", "line 3 follows an empty line"),
        ("hour,load_mw\n1,10\n2,", "line 3: '' is not a number"),
        ("10\nnan", "'nan' is not a number"),
        ("1,250\n2,250", "not a header that can be read"),
        ("time,load\n05/01/2026 00:05,10", "is not a time"),
        ("hour,load_kw\n1,10", "the load is in kw"),
    ],
)
def test_anything_else_is_refused_rather_than_guessed(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)
