"""Makes a controller ready, so that no demand waits for a compilation or a table."""

import time

import structlog

from edaemon.control.controller import Controller
from edaemon.control.forecast import Profile
from edaemon.control.warm_up import warm_up
from edaemon.model.errors import NoTableError
from edaemon.model.fleet import Fleet
from edaemon.service.settings import Settings
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.lookup import look_up
from edaemon.solve.table import rows_for

log = structlog.get_logger()


def prepare_controller(settings: Settings, fleet: Fleet, profile: Profile | None) -> Controller:
    dispatcher = Dispatcher(fleet, settings.dispatch.goal, settings.dispatch.emission_price)
    warm_up(fleet, settings.policy())
    rows = None
    # A table minimises one objective, but least emission is settled by cost among clean units.
    if settings.dispatch.goal != "emission":
        try:
            rows = rows_for(dispatcher, settings.state_dir / "tables")
            look_up(dispatcher, rows, 0.0, None, 60.0)
            log.info("table ready", rows=len(rows.curve))
        except NoTableError as error:
            log.info("no table", reason=str(error))
    controller = Controller(dispatcher, rows, settings.policy(), time.time(), profile)
    if settings.clock == "wall" and not controller.steering.convex and not settings.dispatch.switch_margin:
        log.warning(
            "no switch margin",
            reason="the optimum of this fleet jumps, so a wobbling demand can move units back and forth "
            "between fuels, zones or valve points; set dispatch.switch_margin",
        )
    return controller
