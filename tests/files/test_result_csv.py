import pytest

import edaemon
from edaemon.files.result_csv import csv_text, period_rows, read_result
from edaemon.files.tables.reader import parse_sheet
from tests.support.site_results import BATTERY, GRID, OFF, period, site

FLEET = site(rules={"stop_cost": 4}, storage=[BATTERY], grid=GRID)
NO_AREAS = {"areas": {}, "flows": []}


def written():
    rows = [
        period(a, 0, {"BAT": {"mw": 5, "soc": soc}, "grid": 0}, start_cost=cost, reserve_mw=held, **NO_AREAS)
        for a, soc, cost, held in (({"mw": 50, "running": True, "limit": None}, 0.45, 0, 175), (OFF, 0.4, 4, 125))
    ]
    return csv_text(period_rows(rows))


def faults(text):
    fleet = edaemon.parse_fleet(FLEET)
    return edaemon.check(fleet, read_result(parse_sheet(text.encode(), "plan.csv"), fleet))


def test_a_site_has_columns_for_what_runs_the_charge_and_the_reserve():
    assert written().splitlines() == [
        "period,demand_mw,cost_per_hour,start_cost,reserve_mw,mw:A,mw:B,mw:BAT,mw:grid,limit:A,running:A,soc:BAT",
        "1,55,500,0,175,50,0,5,0,,1,0.45",
        "2,5,0,4,125,0,0,5,0,off,0,0.4",
    ]


def test_another_fleet_has_none_of_them(cli):
    header = cli("dispatch", "valve-3", 500, "--csv").out.splitlines()[0]
    assert [word for word in ("mw:", "running", "soc", "start_cost", "reserve") if word in header] == ["mw:"]


@pytest.mark.parametrize(("on", "off"), [("1", "0"), ("TRUE", "False"), ("1.0", "0.0")])
def test_it_reads_back_however_its_flags_were_saved(on, off):
    text = written().replace(",,1,", f",,{on},").replace("off,0,", f"off,{off},")
    assert faults(text) == faults(text.replace(",", ";").replace(".", ",")) == []
    assert faults(text.replace("0.45", "0.5")) == ["period 1: BAT: soc is 0.45, but is stated as 0.5"]


def test_a_flag_that_is_neither_is_named():
    with pytest.raises(edaemon.InputError, match="unit A: running must be true or false, not 'maybe'"):
        faults(written().replace(",,1,", ",,maybe,"))
