import numpy as np
import pytest

import edaemon
from edaemon.display.bands import bands_of
from edaemon.display.plots import schedule_figure, table_figure
from tests.support.fleets import a_and_b, unit


@pytest.mark.parametrize(
    ("words", "name", "start"),
    [
        (("table", "valve-13"), "a.png", b"\x89PNG"),
        (("schedule", "ramp-10"), "a.SVG", b"<?xml"),
        (("tradeoff", "emission-6", 700, "--json"), "a.pdf", b"%PDF"),
    ],
)
def test_each_command_draws_in_the_format_of_the_name_and_prints_as_before(words, name, start, cli, tmp_path):
    run = cli(*words, "--plot", tmp_path / name)
    assert (run.code, run.out, (tmp_path / name).read_bytes().startswith(start)) == (0, cli(*words).out, True)


@pytest.mark.parametrize(("name", "problem"), [("fleet.toml", "must end in .png"), ("no/a.png", "folder that exists")])
def test_a_bad_name_is_refused_before_the_work(name, problem, cli, tmp_path):
    run = cli("table", "valve-13", "--plot", tmp_path / name)
    assert (run.code, run.out, problem in run.err) == (2, "", True)


def test_names_are_drawn_as_they_are_written(cli, fleet_file, tmp_path):
    (tmp_path / "load.csv").write_text("time,load_mw\n2026-01-01T00:00Z,50\n")
    fleet = fleet_file(a_and_b({"id": r"_$\frac{<b>$"}, {"id": "发电机"}))
    assert cli("schedule", fleet, tmp_path / "load.csv", "--plot", tmp_path / "a.svg").code == 0
    assert r"_$\frac{&lt;b&gt;$" in (tmp_path / "a.svg").read_text()


def test_the_table_is_drawn_on_its_costs_with_a_break_at_a_gap():
    fleet = edaemon.parse_fleet({"units": [unit("A", 10, prohibited_zones=[[40, 60]])]})
    mws, costs = table_figure(fleet, edaemon.merged_table(fleet).to_dict()["rows"]).axes[0].lines[0].get_data()
    assert (np.isnan(mws).sum(), np.nanmax(mws)) == (1, 100)
    np.testing.assert_allclose(costs, 10 * np.array(mws))


def test_a_schedule_stacks_negative_outputs_below_zero():
    fleet = edaemon.parse_fleet(a_and_b(b={"p_min": -20}))
    a, b, _ = (each.get_data() for each in schedule_figure(fleet, edaemon.schedule(fleet, [30, 150])).axes[0].patches)
    np.testing.assert_allclose([a.values, b.baseline, b.values], [[50, 100], [0, 100], [-20, 150]], atol=1e-6)


def test_many_units_are_grouped_by_cost():
    bands = bands_of(edaemon.parse_fleet({"units": [unit(f"U{k}", 100 - k) for k in range(40)]}))
    assert (bands.labels[0], bands.members[0], len(bands.labels)) == (
        "U39 and 4 more (cheapest)",
        [39, 38, 37, 36, 35],
        8,
    )


def test_a_site_has_panels_for_who_runs_the_charge_and_the_reserve():
    fleet = edaemon.load_fleet("island")
    schedule = edaemon.schedule(fleet, [0.5, 0.4], limits={"PV": {"p_max": [0, 2]}})
    figure = schedule_figure(fleet, schedule)
    stack, running, charge, *_ = figure.axes
    assert [each.get_ylabel() for each in figure.axes] == [
        "kW",
        "running",
        "charge, %",
        "reserve, kW",
        "marginal\nprice per kWh",
    ]
    assert [text.get_text() for text in stack.get_legend().get_texts()][:4] == ["demand", "curtailed", "BAT", "PV"]
    assert [text.get_text() for text in running.get_yticklabels()] == ["DG1", "DG2", "DG3", "DG4"]
    assert list(charge.lines[0].get_ydata()) == [
        50,
        *(100 * each.dispatch.units["BAT"].soc for each in schedule.periods),
    ]
    assert "kWh curtailed" in figure.get_suptitle()
