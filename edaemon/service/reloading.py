"""Reads the fleet file again on request. A file that cannot be used leaves the old fleet running."""

import asyncio
import time
from collections.abc import Sequence
from typing import NoReturn

import structlog

from edaemon.control import hand_over
from edaemon.files.fleet_reader import load_fleet
from edaemon.model.errors import InputError
from edaemon.model.load import LoadPoint
from edaemon.service.preparation import prepare_controller
from edaemon.service.runtime import Runtime
from edaemon.service.threads import in_thread

log = structlog.get_logger()


async def reload_on(requested: asyncio.Event, runtime: Runtime, day: Sequence[LoadPoint] | None) -> NoReturn:
    while True:
        await requested.wait()
        requested.clear()
        try:
            await _reload(runtime, day)
        except Exception as error:
            problems = error.problems if isinstance(error, InputError) else (repr(error),)
            log.error("reload failed", reason="\n".join(problems))
            runtime.faults["reload"] = f"the fleet was not reloaded, so the old one runs on: {'; '.join(problems[:3])}"
        else:
            runtime.faults.pop("reload", None)


async def _reload(runtime: Runtime, day: Sequence[LoadPoint] | None) -> None:
    source = runtime.settings.fleet
    assert source is not None
    fleet = await in_thread(lambda: load_fleet(source))
    if changed := fleet != runtime.controller.fleet:
        controller = await prepare_controller(runtime.settings, fleet, day)
        inputs = runtime.inputs_for(controller)
        left_behind = hand_over(runtime.controller, controller)
        if (unplaced := controller.unplaced(time.time())) and not runtime.controller.unplaced(time.time()):
            raise InputError(
                f"{source}: the position of {', '.join(unplaced[:10])} is unknown, which would stop all dispatch; "
                "give a new unit its p_initial, or available = false until it is reported on"
            )
        for reason in left_behind:
            log.warning("left behind", reason=reason)
        runtime.controller, runtime.inputs = controller, inputs
        runtime.keeper.keep_anew(controller)
        runtime.wake.set()
    runtime.events.add(f"reloaded the fleet{', which is unchanged' * (not changed)}")
    log.info("reloaded", fleet=fleet.name, units=len(fleet.units), changed=changed)
