import pytest

from edaemon.control.rejection import Rejected
from edaemon.service.inputs.backlog import MOST_MESSAGES, Backlog
from edaemon.service.mqtt.client import Incoming


async def test_a_full_backlog_still_has_room_for_a_trip():
    backlog = Backlog()
    for _ in range(MOST_MESSAGES):
        backlog.put(Incoming("demand", b"1", False), is_state=False)
    with pytest.raises(Rejected, match="50,000 messages"):
        backlog.put(Incoming("demand", b"1", False), is_state=False)
    backlog.put(Incoming("state", b"{}", False), is_state=True)
    assert [(await backlog.take()).topic for _ in range(MOST_MESSAGES + 1)][-2:] == ["demand", "state"]
