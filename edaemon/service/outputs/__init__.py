"""What is published beside the combined setpoints: each unit's own, the devices', the status and the schedule."""

from edaemon.service.outputs.devices import DeviceTopics
from edaemon.service.outputs.schedule import SchedulePublisher
from edaemon.service.outputs.status import StatusPublisher
from edaemon.service.outputs.unit_topics import UnitTopics

__all__ = ["DeviceTopics", "SchedulePublisher", "StatusPublisher", "UnitTopics"]
