"""The command that compiles the solvers ahead of their first use."""

from edaemon.cli.progress import progress_bar
from edaemon.model.errors import InputError


def compile_all() -> None:
    """Compile every solver now, so that no later command or daemon waits for it."""
    from edaemon.curves.compiler.folder import CompileError, check_named_folder, named_folder

    try:
        check_named_folder()
        count = compile_missing()
    except CompileError as error:
        raise InputError(str(error)) from None
    print(f"every kernel is compiled, {count or 'none'} of them just now, in {named_folder()}")


def compile_missing(without: tuple[str, ...] = ()) -> int:
    """Compile the kernels that are not cached, with progress, and return their number. Raises CompileError."""
    from edaemon.curves.compiler.ahead import compile_kernels, package_kernels, uncached
    from edaemon.plan import Effort

    if missing := uncached(package_kernels(without)):
        with progress_bar("compiling") as advance:
            compile_kernels(missing, Effort().cores, lambda done: advance(done, ""))
    return len(missing)
