"""The daemon's work: dispatching, planning, building tables and reloading."""

from edaemon.service.jobs.dispatch import Dispatching
from edaemon.service.jobs.planning import Replanner
from edaemon.service.jobs.preparation import prepare_controller
from edaemon.service.jobs.reload import Reloading
from edaemon.service.jobs.tables import Tables, provide_table

__all__ = ["Dispatching", "Reloading", "Replanner", "Tables", "prepare_controller", "provide_table"]
