"""What a command loads, and what is compiled before it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import edaemon
from edaemon.api import stored_dispatches
from edaemon.curves.compiler import ahead, compiled, machine_code
from edaemon.curves.compiler.examples import example_arguments
from edaemon.curves.compiler.folder import CompileError
from edaemon.curves.piece import Records
from edaemon.curves.span import lowest_at
from tests.support.every_kernel import marked_kernels

CHECKOUT = Path(__file__).parents[2]
HEAVY = {"numba", "scipy", "piqp", "highspy", "matplotlib", "aiohttp", "edaemon.plan", "edaemon.files.load_reader"}


def python(*words):
    return subprocess.run([sys.executable, *map(str, words)], capture_output=True, text=True, check=True, cwd=CHECKOUT)


def output_and_imports(*words):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); import edaemon.__main__"
    )
    done = python("-c", script, *words)
    return done.stdout, set(done.stderr.split())


def test_compile_finds_every_kernel_in_the_package():
    assert lowest_at.__wrapped__ in marked_kernels()
    assert set(ahead.package_kernels()) == set(marked_kernels())


def test_after_compile_each_kernel_is_loaded_for_one_signature_and_nothing_is_compiled(cli):
    assert cli("compile").code == 0
    assert python("-m", "tests.support.every_kernel").stdout == ""
    code, out, err = cli("compile")
    assert (code, "none of them just now" in out, err) == (0, True, "")


def test_workers_compile_into_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = """
from edaemon.curves.compiler import ahead
kernels = [each for each in ahead.package_kernels() if each.__name__ in ("locate", "lowest_at")]
print(len(ahead.uncached(kernels)))
ahead.compile_kernels(kernels, 2, lambda done: done in (0, 1) and print(done))
print(len(ahead.uncached(kernels)))
"""
    assert python("-c", script).stdout.split() == ["2", "0.0", "1.0", "0"]


def test_compile_names_a_cache_that_cannot_be_written(cli, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    code, out, err = cli("compile")
    assert (code, out, err.startswith(str(tmp_path / "file"))) == (2, "", True)
    assert "cannot be written here (Not a directory)" in err


def test_code_that_did_not_reach_the_cache_is_an_error(monkeypatch):
    monkeypatch.setattr(machine_code, "is_cached", lambda *_: False)
    with pytest.raises(CompileError, match="could not be kept; make room"):
        ahead.compile_kernels([lowest_at.__wrapped__], 1, lambda done: None)


def test_a_kernel_must_say_what_its_records_hold():
    @compiled
    def vague(pieces: Records) -> None: ...

    with pytest.raises(TypeError, match="vague: pieces does not say what to compile for"):
        example_arguments(vague)


def test_a_dispatch_from_a_stored_table_loads_no_solver_and_prints_what_a_search_does(cli):
    words = ("dispatch", "multifuel-10", 2400, 2700)
    searched = cli(*words).out
    assert cli("table", "multifuel-10", "--json").code == 0
    out, imported = output_and_imports(*words)
    assert (out, imported & HEAVY) == (searched, set())


def test_a_search_loads_no_planner_and_no_reader_of_loads():
    out, imported = output_and_imports("dispatch", "valve-3", 850, "--json")
    assert json.loads(out)["cost_per_hour"] == pytest.approx(8234.07, abs=0.01)  # Walters and Sheble's system
    assert imported & HEAVY == {"numba", "scipy"}  # numba imports scipy


def test_a_stored_table_is_passed_over_where_it_is_fitted_or_lacks_a_demand():
    fitted, exact = edaemon.load_fleet("valve-3"), edaemon.load_fleet("multifuel-3")
    assert stored_dispatches(exact, [700], 60) is None
    edaemon.merged_table(fitted), edaemon.merged_table(exact)
    assert stored_dispatches(fitted, [850], 60) is None
    assert stored_dispatches(exact, [700], 60)[0].status == "ok"
    assert stored_dispatches(exact, [700, 5000], 60) is None


def test_a_look_up_gives_the_same_uncompiled_as_compiled():
    script = """
import sys, numpy as np, edaemon, edaemon.api
fleet = edaemon.load_fleet(sys.argv[1])
demands = np.linspace(float(sys.argv[2]), float(sys.argv[3]), 5).tolist()
plain = edaemon.api.stored_dispatches(fleet, demands, 60)
print("numba" in sys.modules, plain == [edaemon.merged_table(fleet).dispatch(each) for each in demands])
"""
    edaemon.merged_table(edaemon.load_fleet("quadratic-40"))
    assert python("-c", script, "quadratic-40", 4310, 11554).stdout == "False True\n"
