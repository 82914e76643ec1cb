"""What the service needs beyond asyncio's own tasks, threads and queues."""

import asyncio
import concurrent.futures
import threading
from collections import deque
from collections.abc import Callable, Coroutine
from typing import Any, Generic, NoReturn, TypeVar

Result = TypeVar("Result")
Item = TypeVar("Item")

_NAME = "edaemon-worker"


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
    """Raise a cancellation that was swallowed, such as by a clean-up that failed."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError


async def in_thread(work: Callable[[], Result], discard: Callable[[Result], object] | None = None) -> Result:
    """Unlike asyncio.to_thread, work that is abandoned is not waited for when the loop closes.

    `discard` is given the result of such work, if it has one.
    """
    future: concurrent.futures.Future[Result] = concurrent.futures.Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    def abandon(_: object) -> None:
        if discard and not future.cancelled() and future.exception() is None:
            discard(future.result())

    threading.Thread(target=run, name=_NAME, daemon=True).start()
    try:
        return await asyncio.wrap_future(future)
    except asyncio.CancelledError:
        future.add_done_callback(abandon)
        raise


def work_was_abandoned() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())


class BoundedQueue(Generic[Item]):
    """A callback can fill it. When it is full, a new item pushes out the oldest."""

    def __init__(self, capacity: int) -> None:
        self._items: deque[Item] = deque(maxlen=capacity)
        self._filled = asyncio.Event()

    def __bool__(self) -> bool:
        return bool(self._items)

    def put(self, item: Item) -> None:
        self._items.append(item)
        self._filled.set()

    async def take(self) -> Item:
        while not self._items:
            self._filled.clear()
            await self._filled.wait()
        return self._items.popleft()
