"""A day of a bundled fleet through a real daemon, with nothing to set up."""

import asyncio
import contextlib
from collections.abc import Callable

import edaemon
from edaemon.cli.common import note
from edaemon.cli.progress import progress_bar
from edaemon.files import bundled
from edaemon.model.wire import Json
from edaemon.service.mqtt import BrokerAddress
from edaemon_sim.replay import Replay
from edaemon_sim.yardsticks import judged

_FLEET = "ramp-valve-10"
_WATCHABLE_S = 3.0


async def run_demo(broker: BrokerAddress, http_port: int, show: Callable[[Json], None], *, keep: bool) -> Json:
    """With `keep`, it goes on day after day until it is cancelled."""
    source = str(bundled.path(_FLEET, ".toml"))
    job = Replay(edaemon.load_fleet(source), edaemon.read_load(bundled.path(_FLEET, ".csv")))
    note(f"replaying {len(job.load)} periods through {_FLEET}, over {broker}")
    async with job.connected(broker, None, source, note, http_port) as link:
        with progress_bar("replaying") as advance:
            run = await job.drive(link, lambda done: advance(done, ""))
        result = (await asyncio.to_thread(judged, job, run, note)).result
        show(result)
        if keep:
            note(
                f"the plant runs on, an hour every {_WATCHABLE_S:g} s, at http://127.0.0.1:{http_port}; Ctrl-C stops it"
            )
            job.pace_s = _WATCHABLE_S
            with contextlib.suppress(asyncio.CancelledError):  # the way to stop, and so no failure
                while True:
                    await job.drive(link)
            if task := asyncio.current_task():
                task.uncancel()
    return result
