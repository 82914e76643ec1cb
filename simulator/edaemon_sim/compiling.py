"""Compiles what a replay needs on every core, before anything is timed."""

import functools

from edaemon.cli.common import note
from edaemon.cli.compiling import compile_missing
from edaemon.curves.compiler.folder import CompileError, working_folder

# Kernels that a replay does not wait for.
_NEVER_USED = (
    "edaemon.literature",
    "edaemon.curves.fold.clip",
    "edaemon.curves.span._reshape",
    "edaemon.plan.bound.kernels",
    "edaemon.solve.table.lookup.look_up_many",
)
_ONLY_FOR_FLEETS = ("edaemon.plan.search", "edaemon.plan.bound")
_ONLY_FOR_SITES = ("edaemon.plan.site", "edaemon.curves.lines")


@functools.cache
def compile_for_replay(*, is_site: bool) -> None:
    """Without a cache, the daemon could not use the code, and compiles its own."""
    try:
        if working_folder():
            compile_missing(without=_NEVER_USED + (_ONLY_FOR_FLEETS if is_site else _ONLY_FOR_SITES))
    except CompileError as error:
        note(str(error))
