"""From an MQTT message to the controller. Start at routes.py."""

from edaemon.service.inputs.backlog import Backlog
from edaemon.service.inputs.receiver import Receiver
from edaemon.service.inputs.retained import take_setpoints
from edaemon.service.inputs.routes import Routes
from edaemon.service.inputs.subscriptions import Subscriptions

__all__ = ["Backlog", "Receiver", "Routes", "Subscriptions", "take_setpoints"]
