import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from edaemon.curves.compiler import compiled_step

SCRIPT = """
import numpy as np
from edaemon.curves.compiler import announcing
from edaemon.curves.span import lowest_at, straight_lines
with announcing(print):
    print(lowest_at(straight_lines(np.zeros(1), np.ones(1), np.full(1, 3.0)), 0.5))
"""


def run(cache):
    env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, text=True, check=True).stdout


def test_only_a_first_run_compiles_and_says_so_and_a_damaged_cache_is_rebuilt(tmp_path):
    first = run(tmp_path)
    assert first.startswith("compiling")
    assert run(tmp_path) == "(0, 1.5)\n"
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert run(tmp_path) == first
    assert run(tmp_path) == "(0, 1.5)\n"


def test_without_a_writable_cache_it_still_runs_and_names_the_remedy(tmp_path):
    (tmp_path / "file").touch()
    said = run(tmp_path / "file" / "cache")
    assert "NUMBA_CACHE_DIR" in said
    assert said.endswith("(0, 1.5)\n")


def test_a_step_of_an_inner_loop_is_compiled_without_reference_counts():
    """Without them numba cannot make an array, so this passes only while its private option works."""

    @compiled_step
    def step():
        return np.empty(3)

    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: step())()
