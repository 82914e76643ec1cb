import csv
from pathlib import Path

import numpy as np
import pytest

import edaemon
from edaemon.solve.table import cache
from tests.support.brute_force import least_costs
from tests.support.fleets import EVERY_KIND, a_and_b, bundled_data, random_fleet


def table_of(data, **options):
    return edaemon.merged_table(edaemon.parse_fleet(data), **options)


def test_multifuel_10_has_the_fifty_rows_of_the_function_merger_paper():
    with (Path(__file__).parent / "multifuel-10-table.csv").open() as file:
        expected = list(csv.DictReader(file))
    rows = table_of(bundled_data("multifuel-10")).rows
    assert len(rows) == len(expected) == 50
    for row, printed in zip(rows, expected, strict=True):
        assert {key: getattr(row, key) for key in printed} == pytest.approx(
            {key: float(value) for key, value in printed.items()}, abs=0.0051
        )
        assert row.c0 + row.c1 * row.to_mw + row.c2 * row.to_mw**2 == pytest.approx(row.cost_at_to)
    assert "".join(rows[27].fuels.values()) == "2113131331"


@pytest.mark.parametrize("seed", range(150))
def test_the_table_equals_brute_force_on_fleets_that_mix_every_kind_of_piece(seed):
    rng = np.random.default_rng(seed)
    data = random_fleet(rng, 4 if seed % 15 == 0 else rng.integers(1, 4))
    lo, hi = edaemon.parse_fleet(data).range_mw()
    demands = np.concatenate([np.arange(lo, hi + 1, 5), rng.uniform(lo, hi, 30)])  # round ones land on corners
    batch = table_of(data).batch(demands)
    found = np.where(np.abs(batch.imbalance_mw) < 1e-7, batch.cost_per_hour, np.inf)
    assert found == pytest.approx(least_costs(data, demands), rel=1e-9, abs=1e-6)
    assert batch.mw.sum(axis=1) == pytest.approx(demands + batch.imbalance_mw, abs=1e-7)


@pytest.mark.parametrize("seed", range(40))
def test_the_order_of_the_units_does_not_change_the_cost(seed):
    rng = np.random.default_rng(seed)
    data = random_fleet(rng, 12)
    demands = np.linspace(*edaemon.parse_fleet(data).range_mw(), 201)
    shuffled = {"units": [data["units"][k] for k in rng.permutation(12)]}
    assert table_of(shuffled).batch(demands).cost_per_hour == pytest.approx(
        table_of(data).batch(demands).cost_per_hour, rel=1e-9, abs=1e-6
    )


@pytest.mark.parametrize("seed", range(30))
def test_a_look_up_is_sound_and_agrees_with_a_solve(seed):
    rng = np.random.default_rng(seed)
    fleet = edaemon.parse_fleet(random_fleet(rng, 8, EVERY_KIND))
    table, (lo, hi) = edaemon.merged_table(fleet), fleet.range_mw()
    for demand in (lo - 1, lo, *rng.uniform(lo, hi, 8), hi, hi + 1):
        looked_up, solved = table.dispatch(demand), edaemon.dispatch(fleet, demand)
        assert edaemon.check(fleet, [looked_up, solved]) == []
        assert looked_up.status == solved.status
        assert looked_up.cost_per_hour == pytest.approx(solved.cost_per_hour, rel=1e-6)
        assert max(looked_up.lower_bound, solved.lower_bound) <= min(looked_up.objective, solved.objective) + 1e-7


def test_the_valve_40_table_gives_the_known_optimum():
    assert table_of(bundled_data("valve-40")).batch([10_500]).cost_per_hour == pytest.approx([121_412.5355], abs=0.01)


def test_a_look_up_that_ramps_forbid_is_solved_within_them():
    table = table_of(a_and_b({"p_initial": 0, "ramp_up": 10}))
    assert [unit.mw for unit in table.dispatch(50).units.values()] == [10, 40]


def test_a_batch_names_fuels_and_takes_the_nearest_demand_that_can_be_met():
    batch = table_of(bundled_data("multifuel-3")).batch([400, 900, 1100])
    assert batch.imbalance_mw.tolist() == [80, 0, -30]
    assert batch.fuel.tolist() == [["1", "1", "1"], ["1", "2", "2"], ["1", "2", "2"]]


@pytest.mark.parametrize("demands", [[1, float("nan")], [[1, 2]], ["x"], [1e300]])
def test_a_batch_of_things_that_are_not_demands_is_refused(demands):
    with pytest.raises(edaemon.InputError, match="demand"):
        table_of(a_and_b()).batch(demands)


@pytest.mark.parametrize(
    ("name", "cause"), [("multifuel-valve-10", "size budget"), ("losses-15", "losses"), ("two-area-4", "areas")]
)
def test_a_fleet_that_can_have_no_table_is_refused_by_cause(name, cause):
    with pytest.raises(edaemon.NoTableError, match=cause):
        table_of(bundled_data(name))


class TestCache:
    @pytest.fixture
    def builds(self, monkeypatch):
        made, build = [], cache.build_rows
        monkeypatch.setattr(cache, "_memory", {})
        monkeypatch.setattr(cache, "build_rows", lambda costs: made.append(1) or build(costs))
        return made

    def test_the_same_content_is_built_once_and_other_content_again(self, builds, tmp_path):
        table_of(a_and_b(), cache_dir=tmp_path)
        table_of(a_and_b(name="renamed"), cache_dir=tmp_path / "elsewhere")
        cache._memory.clear()
        assert table_of(a_and_b(), cache_dir=tmp_path).dispatch(150).cost_per_hour == 3500
        assert len(builds) == 1
        assert table_of(a_and_b({"cost": {"c1": 20}}), cache_dir=tmp_path).dispatch(150).cost_per_hour == 4500

    @pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-8], lambda b: b[:50] + b"\x7f" + b[51:]])
    def test_a_damaged_file_is_rebuilt(self, builds, tmp_path, damage):
        table_of(a_and_b(), cache_dir=tmp_path)
        (path,) = tmp_path.glob("*.table")
        sound = path.read_bytes()
        path.write_bytes(damage(sound))
        cache._memory.clear()
        assert table_of(a_and_b(), cache_dir=tmp_path).dispatch(150).cost_per_hour == 3500
        assert (len(builds), path.read_bytes()) == (2, sound)

    def test_a_folder_that_cannot_be_written_does_no_harm(self, builds, tmp_path):
        (tmp_path / "file").touch()
        assert table_of(a_and_b(), cache_dir=tmp_path / "file" / "tables").dispatch(150).cost_per_hour == 3500
