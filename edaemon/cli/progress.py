"""Progress on standard error: a live bar on a terminal, and a line now and then anywhere else."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_LINE_EVERY_S = 2.0
_MARKS = 20


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a function that takes the fraction done and a remark."""
    if sys.stderr.isatty():
        columns = (
            TextColumn(label),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}"),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
            bar = progress.add_task("", total=1.0)
            yield lambda done, remark: progress.update(bar, completed=done, description=remark)
        return
    due = 0.0

    def write_line(done: float, remark: str) -> None:
        nonlocal due
        if time.monotonic() >= due or done >= 1:
            due = time.monotonic() + _LINE_EVERY_S
            print(
                f"{label} [{'#' * int(done * _MARKS):<{_MARKS}}] {done:4.0%} {remark}".rstrip(),
                file=sys.stderr,
                flush=True,
            )

    yield write_line
