"""Economic dispatch with proven optima for nonconvex cost curves.

The names in `__all__` are the public Python interface. Every module below this one is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from edaemon.api import dispatch, merged_table, schedule, tradeoff
from edaemon.files.fleet_importer import import_fleet
from edaemon.files.fleet_reader import load_fleet, parse_fleet
from edaemon.files.forecast_reader import read_forecast
from edaemon.files.load.options import LoadOptions
from edaemon.files.load_reader import inspect_load, read_load
from edaemon.model.checker import check
from edaemon.model.dispatch import Dispatch
from edaemon.model.errors import InputError, NoTableError
from edaemon.model.fleet import Fleet
from edaemon.model.schedule import Schedule

if TYPE_CHECKING:
    from edaemon.solve import Table

__all__ = [
    "Dispatch",
    "Fleet",
    "InputError",
    "LoadOptions",
    "NoTableError",
    "Schedule",
    "Table",
    "check",
    "dispatch",
    "import_fleet",
    "inspect_load",
    "load_fleet",
    "merged_table",
    "parse_fleet",
    "read_forecast",
    "read_load",
    "schedule",
    "tradeoff",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Table is imported on first use, since it brings numba with it."""
        if name == "Table":
            return importlib.import_module("edaemon.solve").Table
        raise AttributeError(f"module 'edaemon' has no attribute {name!r}")
