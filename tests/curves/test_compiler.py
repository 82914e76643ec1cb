import io
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from edaemon.curves.compiler import compiled, compiled_step, folder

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


def test_without_a_writable_cache_it_still_runs_and_names_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file" / "own"))
    said = run(tmp_path / "file" / "cache")
    assert "NUMBA_CACHE_DIR" in said
    assert said.endswith("(0, 1.5)\n")


def test_of_two_processes_that_need_a_kernel_at_once_only_one_compiles_it(tmp_path):
    with ThreadPoolExecutor(2) as threads:
        said = sorted(threads.map(run, [tmp_path] * 2))
    assert [text.startswith("compiling") for text in said] == [False, True]


def test_code_in_a_folder_that_can_only_be_read_is_used_from_the_users_own_cache(tmp_path, monkeypatch):
    def refuse_the_shared_folder(dir):
        if dir.is_relative_to(tmp_path / "shared"):  # no file mode would stop root
            raise PermissionError
        return io.BytesIO()

    assert run(tmp_path / "shared").startswith("compiling")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "shared"))
    monkeypatch.setattr(folder.tempfile, "TemporaryFile", refuse_the_shared_folder)
    assert folder.working_folder.__wrapped__().is_relative_to(os.environ["XDG_CACHE_HOME"])
    assert run(os.environ["XDG_CACHE_HOME"]) == "(0, 1.5)\n"


def test_a_step_of_an_inner_loop_is_compiled_without_reference_counts():
    """Without them numba cannot make an array, so this passes only while its private option works."""

    @compiled_step
    def step():
        return np.empty(3)

    with pytest.raises(Exception, match="NRT"):
        compiled(lambda: step())()
