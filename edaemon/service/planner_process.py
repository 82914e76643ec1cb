"""Works out plans in a process of its own.

The QP solver holds the GIL, so on a thread a large plan would delay setpoints. A process also yields the
processor to the daemon, can be ended at once, and cannot take the daemon down with it.
"""

import asyncio
import contextlib
import os
import pickle
import queue
import signal
import struct
import sys
import threading
from dataclasses import replace
from typing import Any

import structlog

from edaemon.control import Plan, PlanJob
from edaemon.curves.compiler import announcing
from edaemon.model.wire import encode
from edaemon.service.logs import configure_logs

_LENGTH = struct.Struct("!Q")
_NICENESS = 10


class PlanningError(Exception):
    pass


def _framed(value: object) -> bytes:
    data = pickle.dumps(value)
    return _LENGTH.pack(len(data)) + data


class PlannerProcess:
    """Started by the first job, and again after a failure."""

    def __init__(self) -> None:
        self._process: asyncio.subprocess.Process | None = None

    async def run(self, job: PlanJob) -> Plan:
        try:
            outcome = await self._exchange(job)
        except (OSError, EOFError) as error:
            await self.close()
            raise PlanningError(f"the planner's process ended ({type(error).__name__})") from None
        if isinstance(outcome, str):
            raise PlanningError(outcome)
        return outcome

    async def _exchange(self, job: PlanJob) -> Plan | str:
        if self._process is None or self._process.returncode is not None:
            pipe = asyncio.subprocess.PIPE
            command = (sys.executable, "-P", "-m", __name__)
            self._process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, start_new_session=True
            )
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin
        assert stdout
        stdin.write(_framed(job))
        await stdin.drain()
        (size,) = _LENGTH.unpack(await stdout.readexactly(_LENGTH.size))
        outcome: Plan | str = pickle.loads(await stdout.readexactly(size))
        return outcome

    async def close(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate(b"")


def _serve() -> None:
    """Answer jobs until standard input closes, which ends the process even in the middle of one."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers

    def read() -> None:
        with contextlib.suppress(struct.error, EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.loads(sys.stdin.buffer.read(*_LENGTH.unpack(sys.stdin.buffer.read(_LENGTH.size)))))
        os._exit(0)

    configure_logs("info")
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # `pkill -HUP -f edaemon` reaches this process too
    os.nice(_NICENESS)
    threading.Thread(target=read, daemon=True).start()
    while True:
        job = inbox.get()
        try:
            with announcing(structlog.get_logger().info):
                plan = job.run()
            outcome = replace(plan, body=encode(plan.body))
        except Exception as error:
            outcome = repr(error)
        answers.write(_framed(outcome))
        answers.flush()


if __name__ == "__main__":
    _serve()
