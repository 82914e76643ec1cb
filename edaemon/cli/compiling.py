"""The command that compiles the solvers ahead of their first use."""

from edaemon.cli.progress import progress_bar
from edaemon.model.errors import InputError


def compile_all() -> None:
    """Compile every solver now, so that no later command or daemon waits for it."""
    from edaemon.curves.compiler.ahead import check_folder
    from edaemon.curves.compiler.folder import named_folder
    from edaemon.curves.compiler.worker import CompileError

    try:
        check_folder()
    except CompileError as error:
        raise InputError(str(error)) from None
    count = compile_missing()
    print(f"{f'compiled {count} kernels into' if count else 'every kernel is already compiled, in'} {named_folder()}")


def compile_missing(without: tuple[str, ...] = ()) -> int:
    """Compile the kernels that are not cached, with progress, and return their number. `without` names packages."""
    from edaemon.curves.compiler.ahead import compile_kernels, package_kernels, uncached
    from edaemon.curves.compiler.worker import CompileError
    from edaemon.plan import Effort

    if missing := uncached(package_kernels(without)):
        try:
            with progress_bar("compiling") as advance:
                compile_kernels(missing, Effort().cores, lambda done: advance(done, ""))
        except CompileError as error:
            raise InputError(str(error)) from None
    return len(missing)
