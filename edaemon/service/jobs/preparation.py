"""Makes a controller ready, so that no demand waits for a compilation."""

import time
from collections.abc import Sequence

import structlog

from edaemon.control import Controller, Profile, new_controller, warm_up
from edaemon.curves import compiler
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.service.concurrency import in_thread
from edaemon.service.settings import Settings

log = structlog.get_logger()


async def prepare_controller(settings: Settings, fleet: Fleet, day: Sequence[LoadPoint] | None) -> Controller:
    """Raises InputError if the settings do not fit the fleet."""

    def prepare() -> Controller:
        controller = new_controller(
            fleet, settings.policy(), time.time(), Profile(fleet, day, settings.zone) if day else None
        )
        warm_up(fleet, settings.policy())
        return controller

    with compiler.announcing(log.info):
        controller = await in_thread(prepare)
    if settings.clock == "wall" and not controller.steering.convex and not settings.dispatch.switch_margin:
        log.warning(
            "no switch margin",
            reason="the optimum of this fleet jumps, so a wobbling demand can move units back and forth "
            "between fuels, zones or valve points; set dispatch.switch_margin",
        )
    if controller.policy.stale_after_s < controller.policy.interval_s:
        log.warning(
            "short-lived setpoints",
            reason="dispatch.stale_after_s is less than dispatch.interval_s, so a setpoint lapses before it is due",
        )
    return controller
