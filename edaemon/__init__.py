"""Economic dispatch with proven optima for nonconvex cost curves.

The names in `__all__` are the public Python interface. Every module below this one is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

_MODULES = {
    "dispatch": "edaemon.api",
    "merged_table": "edaemon.api",
    "schedule": "edaemon.api",
    "tradeoff": "edaemon.api",
    "import_fleet": "edaemon.files.fleet_importer",
    "load_fleet": "edaemon.files.fleet_reader",
    "parse_fleet": "edaemon.files.fleet_reader",
    "read_forecast": "edaemon.files.forecast_reader",
    "LoadOptions": "edaemon.files.load.options",
    "inspect_load": "edaemon.files.load_reader",
    "read_load": "edaemon.files.load_reader",
    "check": "edaemon.model.checker",
    "Dispatch": "edaemon.model.dispatch",
    "InputError": "edaemon.model.errors",
    "NoTableError": "edaemon.model.errors",
    "Fleet": "edaemon.model.fleet",
    "Schedule": "edaemon.model.schedule",
    "Table": "edaemon.solve",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """Each name is imported on first use, so that a program loads only what it needs."""
        if name not in _MODULES:
            raise AttributeError(f"module 'edaemon' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_MODULES[name]), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
