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


def test_peak_rescales(read):
    assert read("10\n20", peak_mw=3) == [1.5, 3]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "holds no load"),
        ("hour,load_mw\n1,10\n3,20", "line 3: hour 3 follows hour 1"),
        ("10\n\n20", "line 3: follows an empty line"),
        ("hour,load_mw\n1,10\n2,", "line 3: '' is not a number"),
        ("10\nnan", "'nan' is not a number"),
        ("1,250\n2,250", "not a header that can be read"),
        ("time,load\n2026-01-05T00:05,10", "not a header that can be read"),
        ("hour,load_kw\n1,10", "the load is in kw"),
    ],
)
def test_anything_else_is_refused_rather_than_guessed(read, text, problem):
    with pytest.raises(InputError, match=problem):
        read(text)
