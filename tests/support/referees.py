"""The independent checkers in the reference material, which is kept beside the checkout where there is any."""

import functools
import runpy
import sys
from pathlib import Path
from unittest import mock

SHARED = Path(__file__).parents[3] / "shared"


@functools.cache
def site_referee():
    """Its functions by name, or None where it is absent."""
    if not (path := SHARED / "site_referee.py").exists():
        return None
    with mock.patch.multiple(sys, path=[str(SHARED), *sys.path], dont_write_bytecode=True):
        return runpy.run_path(str(path))
