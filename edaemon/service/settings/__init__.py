"""The daemon's settings: what each may be, and where they are read from."""

from edaemon.service.settings.credentials import RenewableTls, broker_of
from edaemon.service.settings.models import HttpSettings, InputMapping, LogSettings, MqttSettings, Settings, check_site
from edaemon.service.settings.reader import explain, load_settings, read_settings_file

__all__ = [
    "HttpSettings",
    "InputMapping",
    "LogSettings",
    "MqttSettings",
    "RenewableTls",
    "Settings",
    "broker_of",
    "check_site",
    "explain",
    "load_settings",
    "read_settings_file",
]
