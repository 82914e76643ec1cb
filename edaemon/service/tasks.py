"""Tasks that live and die together."""

import asyncio
from collections.abc import Coroutine
from typing import Any, NoReturn


async def run_together(**jobs: Coroutine[Any, Any, NoReturn]) -> NoReturn:
    """Run each as a named task until one fails; end the others, and raise that failure.

    asyncio.TaskGroup would do, but before Python 3.13 it leaves its caller marked as cancelled after a
    failure, and a lost broker could not be told from a request to stop.
    """
    tasks = [asyncio.create_task(job, name=name) for name, job in jobs.items()]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        done.pop().result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def honour_cancellation() -> None:
    """Raise a cancellation that was swallowed, by a wait_for before Python 3.12 or by a failing clean-up."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError
