"""Runs long work off the event loop, on threads that never hold up a stop."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_NAME = "edaemon-worker"


async def in_thread(work: Callable[[], Result]) -> Result:
    """Unlike asyncio.to_thread, work that is abandoned is not waited for when the loop closes."""
    future: concurrent.futures.Future[Result] = concurrent.futures.Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, name=_NAME, daemon=True).start()
    return await asyncio.wrap_future(future)


def work_was_abandoned() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())
