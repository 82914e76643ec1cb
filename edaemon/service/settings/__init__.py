"""The daemon's settings: what each may be, and where they are read from."""

from edaemon.service.settings.credentials import RenewableTls, broker_of
from edaemon.service.settings.models import HttpSettings, InputMapping, Settings, check_site
from edaemon.service.settings.reader import load_settings

__all__ = [
    "HttpSettings",
    "InputMapping",
    "RenewableTls",
    "Settings",
    "broker_of",
    "check_site",
    "load_settings",
]
