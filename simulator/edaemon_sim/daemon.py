"""A real daemon in a process of its own, kept apart from any plant's."""

import asyncio
import contextlib
import json
import os
import sys
import tempfile
from collections import deque
from collections.abc import AsyncIterator, Callable, Mapping
from datetime import datetime
from pathlib import Path

from edaemon.files.fleet_writer import toml_value
from edaemon.model.errors import InputError
from edaemon_sim.latency import Span

_STOP_S = 10


@contextlib.asynccontextmanager
async def private_daemon(
    settings: Mapping[str, object],
    say: Callable[[str], None],
    on_exit: Callable[[Exception], None],
    on_plan: Callable[[Span], None] = lambda span: None,
) -> AsyncIterator[None]:
    """Yields once the daemon is ready. `settings` has dotted names.

    The user's own EDAEMON_ variables are left out: they may name a real site, its broker or its state.
    """
    with tempfile.TemporaryDirectory(prefix="edaemon-sim-") as folder:
        settings = {"clock": "message", **settings, "state_dir": folder, "mqtt.unit_topics": False}
        config = Path(folder) / "settings.toml"
        config.write_text(
            "".join(f"{name} = {toml_value(value)}\n" for name, value in settings.items()), encoding="utf-8"
        )
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "edaemon_sim.child", "run", "--config", config),
            env={name: value for name, value in os.environ.items() if not name.upper().startswith("EDAEMON_")},
            stdin=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.PIPE,
            start_new_session=True,
            limit=2**24,
        )
        ready = asyncio.Event()
        follower = asyncio.create_task(
            _follow(process, ready, say, on_plan, shows_page=settings["clock"] == "wall"), name="daemon log"
        )
        try:
            waiter = asyncio.create_task(ready.wait())
            await asyncio.wait((waiter, follower), return_when=asyncio.FIRST_COMPLETED)
            waiter.cancel()
            if follower.done():
                raise follower.result()
            follower.add_done_callback(lambda done: None if done.cancelled() else on_exit(done.result()))
            yield
        finally:
            with contextlib.suppress(ProcessLookupError):
                process.terminate()
            await asyncio.wait([follower], timeout=_STOP_S)
            with contextlib.suppress(ProcessLookupError):
                process.kill()
            await process.communicate(b"") if follower.done() else await process.wait()


async def _follow(
    process: asyncio.subprocess.Process,
    ready: asyncio.Event,
    say: Callable[[str], None],
    on_plan: Callable[[Span], None],
    *,
    shows_page: bool,
) -> Exception:
    """Read the daemon's log until it exits, and return why it did."""
    assert process.stderr
    last: deque[str] = deque(maxlen=20)
    async for raw in process.stderr:
        line = raw.decode(errors="replace").rstrip()
        try:
            entry = json.loads(line)
            event = entry["event"]
        except (ValueError, TypeError, KeyError):
            last.append(line)
            continue
        if event == "ready":
            ready.set()
        elif event == "starting" and shows_page:
            say(f"status page: {entry['http']}")
        elif event == "planned":
            ended = datetime.fromisoformat(entry["timestamp"]).timestamp()
            on_plan(Span(ended - entry["seconds"], ended))
        elif event.startswith("compiling"):
            say(event)
        elif entry["level"] != "info":
            say(f"daemon: {event}: {entry.get('reason') or entry.get('exception', '')}")
    return InputError("\n".join([f"the daemon exited with code {await process.wait()}", *last]))
