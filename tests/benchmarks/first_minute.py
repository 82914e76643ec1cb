"""Whole processes, beside an earlier commit that imported and compiled everything as it came to it."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.report import duration, line, slower

EARLIER = "9346b5c"
_CHECKOUT = Path(__file__).parents[2]
_PACKAGES = ("edaemon", "simulator")
_TURNS = 11
_DEMO = ("-c", "from edaemon_sim.cli import main; main()", "demo")


class Version(NamedTuple):
    """A copy of the source, with its bytecode as after an installation, and with caches of its own."""

    folder: Path

    def seconds(self, *words):
        env = os.environ | {
            "PYTHONPATH": os.pathsep.join((str(self.folder), str(self.folder / "simulator"))),
            "NUMBA_CACHE_DIR": str(self.folder / "cache"),
            "XDG_CACHE_HOME": str(self.folder / "cache"),
        }
        started = time.perf_counter()
        done = subprocess.run([sys.executable, "-P", *words], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return time.perf_counter() - started


def _present(scratch):
    folder = Path(scratch, "present")
    for name in _PACKAGES:
        shutil.copytree(_CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(folder, quiet=1)
    return Version(folder)


def _earlier(scratch):
    """None, with a line that says so, where there is no history."""
    folder = Path(scratch, "earlier")
    try:
        command = ["git", "-C", _CHECKOUT, "archive", EARLIER, *_PACKAGES]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        line(f"against {EARLIER}", "skipped: it needs git, and a checkout with that commit in its history")
        return None
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    compileall.compile_dir(folder, quiet=1)
    return Version(folder)


def _in_turns(*runs):
    """The median time of each, after an untimed turn that compiles what it needs."""
    turns = [[version.seconds(*words) for version, words in runs] for _ in range(1 + _TURNS)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]


def commands():
    """`edaemon dispatch` as a process, from launch to exit, with its code already compiled"""
    search, look_up = (
        ("-m", "edaemon", "dispatch", *each) for each in (("valve-40", "10500"), ("multifuel-10", "2700"))
    )
    with tempfile.TemporaryDirectory() as scratch:
        present = _present(scratch)
        line("edaemon compile, from nothing", duration(present.seconds("-m", "edaemon", "compile")))
        present.seconds("-m", "edaemon", "table", "multifuel-10")
        ours, numpy = _in_turns((present, look_up), (present, ("-c", "import numpy")))
        slower("multifuel-10, from a stored table", ours, "importing numpy", numpy, 3)
        if earlier := _earlier(scratch):
            ours, theirs = _in_turns((present, search), (earlier, search))
            slower("valve-40, by search", ours, EARLIER, theirs, 0.6)


def demo():
    """`edaemon-sim demo` from launch to exit"""
    with tempfile.TemporaryDirectory() as scratch:
        present, earlier = _present(scratch), _earlier(scratch)
        for label, at_most in (("with nothing compiled", 0.6), ("a second time", None)):
            ours = present.seconds(*_DEMO)
            if earlier:
                slower(label, ours, EARLIER, earlier.seconds(*_DEMO), at_most)
            else:
                line(label, duration(ours))
