"""The methods on their papers' own systems."""

import numpy as np
import pytest

import edaemon
from edaemon.literature import ga, sequential_matrix
from edaemon.literature.composite_cost import composite, with_composite
from edaemon.solve.units.formulas import Formulas
from tests.support.fleets import bundled_data

MULTIFUEL = edaemon.load_fleet("multifuel-10")


def outputs(result):
    return [each.mw for each in result.units.values()]


def fuels(result):
    return "".join(each.fuel for each in result.units.values())


def test_all_combinations_equals_the_merged_table_at_200_demands():
    demands = np.linspace(1353, 3695, 200)
    found = [edaemon.dispatch(MULTIFUEL, mw, method="all-combinations").cost_per_hour for mw in demands]
    assert found == pytest.approx(edaemon.merged_table(MULTIFUEL).batch(demands).cost_per_hour, rel=1e-10)


@pytest.mark.parametrize(("method", "gap"), [("lambda-p", 1e-9), ("lambda-p-table", 1e-8), ("sequential-matrix", 2e-6)])
def test_the_optimum_of_forty_quadratics_is_reached(method, gap):
    fleet = edaemon.load_fleet("quadratic-40")
    found = [edaemon.dispatch(fleet, mw, method=method).cost_per_hour for mw in (9000, 9500, 10500)]
    assert found == pytest.approx([121244.0863, 128424.2601, 143926.4239], rel=gap)


@pytest.mark.parametrize(
    ("name", "demand", "printed"),
    [
        ("multifuel-10", 2400, 481.7226),
        ("multifuel-10", 2500, 526.2388),
        ("multifuel-10", 2600, 574.3808),
        ("multifuel-10", 2700, 623.8092),
        ("zones-15", 2650, 32544.97),
    ],
)
def test_the_genetic_algorithm_finds_the_printed_optimum(name, demand, printed):
    found = edaemon.dispatch(edaemon.load_fleet(name), demand, method="ga")
    assert (found.status, found.cost_per_hour) == ("ok", pytest.approx(printed, rel=2e-7))


def test_the_genetic_algorithm_does_as_well_as_the_papers_mean_on_valve_points():
    found = edaemon.dispatch(edaemon.load_fleet("valve-40"), 10500, method="ga")
    assert found.status == "ok"
    assert 121412.53 < found.cost_per_hour < 121714.52


def test_the_seed_decides_the_genetic_algorithms_answer(monkeypatch):
    monkeypatch.setattr(ga, "GENERATIONS", 3)
    fleet = edaemon.load_fleet("valve-13")
    first, again, other = (edaemon.dispatch(fleet, 1800, method="ga", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_the_first_population_reaches_a_demand_that_only_one_chromosome_can(monkeypatch):
    monkeypatch.setattr(ga, "GENERATIONS", 0)
    assert edaemon.dispatch(MULTIFUEL, 3690, method="ga").status == "ok"


def test_the_best_chromosome_is_fitter_than_the_worst_by_the_selection_pressure():
    assert ga.fitness(np.array([100.0, 104.0, 108.0]), 5.0).tolist() == [10, 6, 2]


def test_a_composite_has_the_digits_of_the_papers_equation_18():
    # The paper prints the first two a factor of ten too small.
    assert composite(Formulas(MULTIFUEL).allowed.part(7)) == pytest.approx((0.00067369, -0.4404, 126.6098), rel=2e-4)


def test_equation_19_has_another_lowest_segment_for_g9_which_still_misses_the_printed_costs():
    data = bundled_data("multifuel-10")
    data["units"][8]["segments"][0].update(c0=15.30, c1=-0.04514, c2=0.007038)
    fleet = edaemon.parse_fleet(data)
    allowed = Formulas(fleet).allowed
    sets = np.concatenate([with_composite(allowed.part(unit))[:1] for unit in range(10)])
    assert composite(sets) == pytest.approx((7.3287e-6, 0.3933, -1518), rel=2e-4)
    found = [edaemon.dispatch(fleet, mw, method="composite-cost").cost_per_hour for mw in (2400, 2500, 2600, 2700)]
    assert found == pytest.approx([481.8281, 528.8229, 574.7413, 634.2210], abs=1e-4)


@pytest.mark.parametrize("method", ["composite-cost", "sequential-matrix"])
def test_composites_pick_the_fuels_that_the_genetic_algorithm_paper_ranks_third(method):
    found = edaemon.dispatch(MULTIFUEL, 2500, method=method)
    assert (fuels(found), found.cost_per_hour) == ("2113131331", pytest.approx(528.8229, abs=0.005))


@pytest.mark.parametrize("method", ["composite-cost", "sequential-matrix"])
def test_given_the_printed_fuels_the_second_stage_gives_the_printed_cost(method):
    data = bundled_data("multifuel-10")
    for unit, fuel in zip(data["units"], "2113131331", strict=True):
        (segment,) = unit["segments"] = [each for each in unit["segments"] if each["fuel"] == fuel]
        unit["p_min"], unit["p_max"] = segment["p_min"], segment["p_max"]
    found = edaemon.dispatch(edaemon.parse_fleet(data), 2700, method=method)
    assert found.cost_per_hour == pytest.approx(623.81, abs=0.005)


def test_fixing_units_at_their_limits_keeps_the_balance_when_both_sides_break():
    limits_and_prices = [(0, 10, 1), (60, 100, 5), (0, 100, 3)]
    units = [
        {"id": f"U{k}", "p_min": lo, "p_max": hi, "cost": {"c1": price, "c2": 0.01}}
        for k, (lo, hi, price) in enumerate(limits_and_prices)
    ]
    fleet = edaemon.parse_fleet({"units": units})
    assert outputs(edaemon.dispatch(fleet, 65, method="composite-cost")) == pytest.approx([5, 60, 0])
    assert outputs(edaemon.dispatch(fleet, 190, method="composite-cost")) == pytest.approx([10, 80, 100])


@pytest.mark.parametrize(("tie", "printed"), [(90, [528, 166, 159, 267]), (200, [445, 139, 212, 324])])
def test_the_walk_gives_the_printed_outputs_of_two_areas(tie, printed):
    data = bundled_data("two-area-4")
    data["ties"][0]["limit"] = tie
    found = edaemon.dispatch(edaemon.parse_fleet(data), 1120, method="sequential-matrix")
    assert outputs(found) == pytest.approx(printed)
    assert found.flows[0].mw == pytest.approx(-tie)


def test_an_area_behind_a_full_tie_is_left_short_and_the_other_is_not_oversupplied():
    found = edaemon.dispatch(edaemon.load_fleet("two-area-4"), {"A1": 1000, "A2": 100}, method="sequential-matrix")
    assert [area.imbalance_mw for area in found.areas.values()] == pytest.approx([800 + 90 - 1000, 0])


def test_the_walk_crosses_zones_keeps_ramps_and_covers_the_losses():
    fleet = edaemon.load_fleet("losses-15")
    found = edaemon.dispatch(fleet, 2630, method="sequential-matrix")
    assert (found.status, edaemon.check(fleet, found)) == ("ok", [])
    # As in table 2. A walk that ranked its rows without the losses would raise G8.
    assert outputs(found)[:8] == [455, 380, 130, 130, 170, 460, 430, 60]
    assert found.cost_per_hour == pytest.approx(32705.18, abs=0.005)


def test_the_walk_passes_over_a_unit_that_could_never_cover_the_losses():
    units = [{"id": name, "p_min": 0, "p_max": 100, "cost": {"c1": price}} for name, price in (("A", 10), ("B", 20))]
    fleet = edaemon.parse_fleet({"units": units, "losses": {"B": [[0.004, 0], [0, 0]], "B00": 70}})
    found = edaemon.dispatch(fleet, 20, method="sequential-matrix")
    assert (found.status, outputs(found)) == ("ok", pytest.approx([0, 90]))


def test_the_printed_emission_figures_lie_between_two_states_of_a_lossless_walk():
    data = bundled_data("emission-6")
    del data["losses"]
    fleet = edaemon.parse_fleet(data)
    below, above = (edaemon.dispatch(fleet, mw, goal="combined", method="sequential-matrix") for mw in (717, 718))
    assert below.cost_per_hour < 37166.73 < above.cost_per_hour
    assert below.emission_per_hour < 453.44 < above.emission_per_hour


def test_one_walk_serves_every_demand():
    fleet, before = edaemon.load_fleet("two-area-4"), sequential_matrix.walk.cache_info().misses
    assert {edaemon.dispatch(fleet, mw, method="sequential-matrix").status for mw in (500, 777.7, 1120)} == {"ok"}
    assert sequential_matrix.walk.cache_info().misses == before + 1
