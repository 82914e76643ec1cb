"""The daemon's settings: what each may be, and where they are read from."""

from edaemon.service.settings.credentials import RenewableTls, broker_of
from edaemon.service.settings.models import HttpSettings, InputMapping, LogSettings, MqttSettings, Settings, check_site
from edaemon.service.settings.outputs import OutputMapping
from edaemon.service.settings.payload import Value
from edaemon.service.settings.reader import check_mappings, explain, load_settings, read_settings_file
from edaemon.service.settings.values import PER_MW

__all__ = [
    "PER_MW",
    "HttpSettings",
    "InputMapping",
    "LogSettings",
    "MqttSettings",
    "OutputMapping",
    "RenewableTls",
    "Settings",
    "Value",
    "broker_of",
    "check_mappings",
    "check_site",
    "explain",
    "load_settings",
    "read_settings_file",
]
