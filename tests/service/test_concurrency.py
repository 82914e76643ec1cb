import asyncio
import threading

import pytest

from edaemon.service.concurrency import in_thread, run_together, work_was_abandoned


async def test_one_failure_ends_the_other_jobs_and_does_not_look_like_a_request_to_stop():
    ended = []

    async def wait():
        try:
            await asyncio.Event().wait()
        finally:
            ended.append("wait")

    async def fail():
        raise OSError("lost")

    with pytest.raises(OSError, match="lost"):
        await run_together(wait=wait(), fail=fail())
    assert (ended, asyncio.current_task().cancelling()) == (["wait"], 0)


async def test_work_on_a_thread_does_not_hold_up_a_stop():
    begun, release = threading.Event(), threading.Event()
    task = asyncio.create_task(in_thread(lambda: (begun.set(), release.wait(60))))
    await asyncio.to_thread(begun.wait, 60)
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
    assert work_was_abandoned()
    release.set()
