"""A plant's log, as historians and spreadsheets write it."""

import pytest

import edaemon
from edaemon.files.load.options import LoadOptions
from edaemon.files.log_reader import read_log
from tests.support.driven_site import PV, a_battery, a_set

FLEET = edaemon.parse_fleet({"units": [a_set("G1"), a_set("G10"), PV], "storage": [a_battery()]})
TIMES = ["2026-03-01 10:00", "2026-03-01 10:30", "2026-03-01 11:00"]
KW = ["500,0,100,-50", "400,300,200,50", "0,700,0,100"]
CLEAN = {"G1": [0.5, 0.4, 0], "G10": [0, 0.3, 0.7], "PV": [0.1, 0.2, 0], "BAT": [-0.05, 0.05, 0.1]}


@pytest.fixture
def read(tmp_path):
    def of(header, rows=KW, change=lambda text: text, **options):
        lines = [f"time,{header}", *(f"{time},{row}" for time, row in zip(TIMES, rows, strict=True))]
        (tmp_path / "log.csv").write_text(change("\n".join(lines)))
        return read_log(tmp_path / "log.csv", FLEET, LoadOptions(**options))

    return of


def values(log):
    return {str(signal): each.round(9).tolist() for signal, each in log.signals.items()}


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("G1_kw,G10_kw,PV_kw,BAT_kw", {}),
        ("Plant.G1.kW,Plant.G10.kW,sensor.pv_power (kW),bat active power [kW]", {}),
        ("g 1kW,G-10 Output kW,kW PV,BAT (kWh/h)", {}),
        ("G1,G10,PV,BAT", {"unit": "kW"}),
        ("a (kW),b,PV_kw,BAT_kw", {"series": ["G1=a", "G10 (kW)=b"]}),
    ],
)
def test_a_units_column_is_found_by_its_name(header, options, read):
    log = read(header, **options)
    assert (values(log), log.lengths_s.tolist(), log.starts[0]) == (CLEAN, [1800] * 3, 1_772_359_200)


def test_a_units_other_columns_are_not_its_output(read):
    header = "G1 kW,G10 kW,PV kW,BAT kW,G1 kvar,G1 setpoint kW,G1 total kWh,G1 hours,"
    header += "BAT SOC %,PV available kW,G10 available,G1 not available"
    log = read(header, [f"{row},7,7,7,7,{soc},900,yes,1" for row, soc in zip(KW, (50, 50, 45), strict=True)])
    assert values(log) == CLEAN | {"BAT soc": [0.5, 0.5, 0.45], "PV potential": [0.9] * 3, "G10 available": [1] * 3}


def test_a_european_export_of_energies_with_a_title_and_a_total_reads_the_same(read):
    def european(text):
        return "Bericht März\n\n" + text.replace(",", ";").replace(".", ",") + "\nSumme;450;500;150;50"

    rows = ["250.0,0,50.0,-25.0", "200.0,150.0,100.0,25.0", "0,350.0,0,50.0"]
    assert values(read("G1 (kWh),G10 (kWh),PV (kWh),BAT (kWh)", rows, european)) == CLEAN


def test_an_empty_renewable_is_zero_and_any_other_empty_cell_is_a_gap(read):
    log = read("G1,G10,PV,BAT", [KW[0], "Bad Input,300,200,50", "0,700,,100"], unit="kW")
    assert values(log) == {name: mws[::2] for name, mws in CLEAN.items()}
    assert "'G1' has no value at 1 of the times, first on line 3; those times are left out" in log.notes


def test_a_battery_whose_meter_is_turned_round_is_found_out_by_its_charge(read):
    header, rows = "G1,G10,PV,BAT,BAT soc", [f"500,0,0,-100,{soc}" for soc in (0.6, 0.55, 0.5)]
    with pytest.raises(edaemon.InputError, match="turn it round with --series 'BAT=-BAT'"):
        read(header, rows, unit="kW")
    assert values(read(header, rows, unit="kW", series=["BAT=-BAT"]))["BAT"] == [0.1] * 3


def test_a_load_that_the_units_do_not_add_up_to_is_noted(read):
    for loads, is_noted in (((550, 950, 800), False), ((650, 850, 600), True)):
        log = read("G1,G10,PV,BAT,load", [f"{row},{kw}" for row, kw in zip(KW, loads, strict=True)], unit="kW")
        assert any("the units' sum differs from 'load'" in each for each in log.notes) == is_noted


@pytest.mark.parametrize(
    ("header", "options", "causes"),
    [
        ("G1,G10,PV,BAT", {}, ["'G1' would be about", "'BAT' would be about", "--unit"]),
        ("G1 W,G10 kW,PV kW,BAT kW", {}, ["'G1 W' would be about"]),
        ("G1 kW,G1 power kW,x,BAT kW", {}, ["several columns could be G1", "no column is named for G10, PV"]),
        ("G1,G10,PV,BAT", {"unit": "kW", "series": ["G2=G1"]}, ["'G2' is not a unit or a price"]),
        ("G1,G10,PV,BAT", {"unit": "kW", "series": ["G1=-G1"]}, ["'G1' is mostly negative"]),
    ],
)
def test_a_mistake_is_named_with_its_way_out(header, options, causes, read):
    with pytest.raises(edaemon.InputError) as error:
        read(header, **options)
    assert [each for each in causes if each not in str(error.value)] == []


def test_a_row_for_each_tag_reads_as_a_column_for_each(tmp_path):
    rows = (
        f"{time},Plant.{name}.P,{1000 * mws[k]:g},kW,Good"
        for name, mws in CLEAN.items()
        for k, time in enumerate(TIMES)
    )
    (tmp_path / "log.csv").write_text("\n".join(["Timestamp,TagName,Value,Unit,Quality", *rows]))
    assert values(read_log(tmp_path / "log.csv", FLEET, LoadOptions())) == CLEAN


def test_a_log_of_changes_is_held_only_when_asked_and_never_across_a_dead_sensor(tmp_path):
    changes = {"g1": {0: 500, 2: "unavailable", 3: 400}, "g10": {0: 0, 5: 300}, "pv": {0: 0}, "bat": {1: 50}}
    rows = (
        f"sensor.{name}_power,{kw},2026-03-01T10:0{minute}:00.000Z"
        for name, kws in changes.items()
        for minute, kw in kws.items()
    )
    (tmp_path / "log.csv").write_text("\n".join(["entity_id,state,last_changed", *rows]))
    with pytest.raises(edaemon.InputError, match="give --gaps hold"):
        read_log(tmp_path / "log.csv", FLEET, LoadOptions(unit="kW"))
    log = read_log(tmp_path / "log.csv", FLEET, LoadOptions(unit="kW", gaps="hold"))
    assert ((log.starts - 1_772_359_200).tolist(), log.lengths_s.tolist()) == ([60, 180, 240, 300], [60] * 4)
    assert values(log) == {"G1": [0.5, 0.4, 0.4, 0.4], "G10": [0, 0, 0, 0.3], "PV": [0] * 4, "BAT": [0.05] * 4}
