import contextlib
import copy
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import edaemon
from edaemon.files import bundled, limits
from tests.support.fleets import a_and_b, bundled_data, unit

TOML = 'name = "Île"\n[[units]]\nid = "A"\np_min = 0\np_max = 9\nramp_up = "4 MW/min"\ncost = { c1 = 10 }\n'


def problems(data):
    with pytest.raises(edaemon.InputError) as error:
        edaemon.parse_fleet(data)
    return error.value.problems


@pytest.mark.parametrize("name", bundled.names(".toml"))
def test_a_bundled_fleet_keeps_its_source_and_reads_the_same_from_json(name, tmp_path):
    path = tmp_path / "fleet.json"
    path.write_text(json.dumps(bundled_data(name)))
    assert edaemon.load_fleet(path) == edaemon.load_fleet(name)
    assert edaemon.load_fleet(name).source or "invented" in edaemon.load_fleet(name).note


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    path = tmp_path / "plant.toml"
    path.write_bytes(TOML.replace("\n", "\r\n").encode(encoding))
    fleet = edaemon.load_fleet(path)
    assert (fleet.name, fleet.units[0].ramp_up, fleet.units[0].ramp_down) == ("Île", 240, None)


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (TOML.encode("cp1252"), "line 1 is not UTF-8"),
        (b"units = [", "is not valid TOML"),
        (b'{"units": [], "units": []}', "'units' appears twice"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"", "units is missing"),
        (b" " * (limits.FLEET_BYTES + 1), "larger than the limit of 16 MB"),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(content, problem, tmp_path):
    path = tmp_path / "plant.toml"
    path.write_bytes(content)
    with pytest.raises(edaemon.InputError, match=f"plant.toml: .*{problem}"):
        edaemon.load_fleet(path)


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(edaemon.InputError, match="did you mean 'valve-40'"):
        edaemon.load_fleet("valve40")


def test_one_run_lists_every_mistake():
    data = a_and_b({"prohibited_zones": [[58, 52]], "ramp_upp": 4}, {"p_min": 200, "cost": {"c1": "50"}}, colour=1)
    assert problems(data) == (
        "fleet: unknown key 'colour'; known: name, source, note, fuel_prices, units, areas, ties, losses, "
        "storage, grid, reserve, currency, fuel_units",
        "fleet: unit A: unknown key 'ramp_upp'; did you mean 'ramp_up'?",
        "fleet: unit A: zone [58, 52] is reversed; write the lower end first",
        "fleet: unit B: p_min 200 MW is above p_max 100 MW",
        "fleet: unit B: cost: c1 must be a finite number, not '50'; write it without quotes or a unit",
    )


def areas(*shares, **keys):
    listed = [{"id": name, "demand_share": share} for name, share in zip("ns", shares, strict=True)]
    return a_and_b({"area": "n"}, {"area": "s"}, areas=listed) | keys


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (a_and_b({"id": "B"}), "unit B: its id is used twice"),
        (a_and_b({"id": "two\nlines"}), "all of them printable"),
        (a_and_b({"p_max": float("nan")}), "p_max must be a finite number"),
        (a_and_b({"p_max": True}), "p_max must be a finite number"),
        (a_and_b({"p_max": 1e9}), "beyond the limit"),
        (a_and_b({"cost": None}), "cost (or segments) is missing"),
        (a_and_b({"segments": [{"c1": 1}]}), "has both cost and segments"),
        (a_and_b({"cost": {"a": 1}}), "coefficients are named by power"),
        (
            a_and_b({"cost": {"points": [[10, 1], [100, 2]]}}),
            "unit A: cost: points cover 10 to 100 MW, but must cover 0",
        ),
        (a_and_b({"cost": {"points": [[0, 1], [0, 2], [100, 3]]}}), "the outputs in points must rise"),
        (a_and_b({"cost": {"points": [[0, 1], [100, 3]], "c1": 2}}), "has both points and c1"),
        (a_and_b({"prohibited_zones": [40, 60]}), "must be a list of pairs"),
        (a_and_b({"prohibited_zones": [[-1, 101]]}), "no output from 0 to 100 MW"),
        (a_and_b({"ramp_up": "4 kW/day"}), "is not a rate"),
        (a_and_b({"ramp_down": -4}), "cannot be negative"),
        (a_and_b({"available": "no"}), "must be true or false"),
        (a_and_b({"emission": {"exp_amplitude": 1, "exp_rate": 8}}), "divide a per-unit rate"),
        (a_and_b({"cost": {"valve_amplitude": 1, "valve_frequency": 1e6}}), "ripples, beyond the limit"),
        (a_and_b({"cost": None, "segments": [{}] * 101}), "beyond the limit of 100"),
        (a_and_b({"cost": {"fuel": "gas"}}, fuel_prices={"Gas": 7}), "did you mean 'gas'"),
        (a_and_b({"area": "n"}), "add it under [[areas]]"),
        (areas(0.5, 0.6), "adds up to 1.1"),
        (areas(1, None), "demand_share is missing from s"),
        (areas(0.5, 0.5, ties=[{"from": "n", "to": "w", "limit": 1}]), "to 'w' is not an area"),
        (areas(0.5, 0.5, ties=[{"from": a, "to": b, "limit": 1} for a, b in ("ns", "sn")]), "already joined"),
        (a_and_b(losses={"B": [[0]]}), "B must be a list of 2 rows"),
        (a_and_b(losses={"B": [[0.02, 0], [0, 0.02]]}), "divide a per-unit B by the base MVA"),
        ({"units": [unit(str(k), 1) for k in range(10_001)]}, "beyond the limit of 10,000"),
    ],
)
def test_each_mistake_is_named_once(data, problem):
    (found,) = problems(data)
    assert problem in found


def _paths(node, path=()):
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from _paths(node[key], (*path, key))


_FULL = areas(
    0.5, 0.5, ties=[{"from": "n", "to": "s", "limit": 5}], losses={"B": [[1e-4, 0], [0, 1e-4]]}, fuel_prices={"gas": 2}
)
_FULL["units"][0] |= {"cost": None, "segments": [{"fuel": "gas", "p_min": 0, "p_max": 50, "points": [[0, 1], [50, 9]]}]}
_FULL["units"][1] |= {"prohibited_zones": [[5, 9]], "emission": {"c1": 1}, "ramp_up": 5, "p_initial": 7}
_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.parametrize("start", range(8))
@given(data=st.data(), value=_ANYTHING)
def test_any_value_anywhere_gives_a_sound_dispatch_or_a_clear_error(start, data, value):
    *parents, last = data.draw(st.sampled_from(list(_paths(_FULL))[1 + start :: 8]))
    node = changed = copy.deepcopy(_FULL)
    for key in parents:
        node = node[key]
    node[last] = value
    with contextlib.suppress(edaemon.InputError):
        fleet = edaemon.parse_fleet(changed)
        assert edaemon.check(fleet, edaemon.dispatch(fleet, 40, effort=0.01)) == []


@pytest.mark.parametrize(
    "data",
    [
        a_and_b({"p_max_kw": 75}),
        a_and_b({"cost": {"c1": "0.25 EUR/kWh"}}),
        a_and_b(grid={"import_mw": 1, "import_price": "0.22 EUR/kWh"}),
        a_and_b(storage=[{"id": "BAT", "energy_kwh": 500, "charge_mw": 1, "discharge_mw": 1}]),
    ],
)
def test_advice_on_a_figure_in_kw_says_to_convert_it(data):
    assert problems(data)[0].endswith("(a plain number is in MW or MWh, or per those, so convert it)")


def test_a_key_of_commitment_beside_it_is_pointed_there():
    assert problems(a_and_b({"min_up": 2})) == (
        "fleet: unit A: unknown key 'min_up'; it belongs in the unit's commitment",
    )
