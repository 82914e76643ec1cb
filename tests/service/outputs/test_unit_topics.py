import asyncio

from edaemon.service.mqtt.topics import Topics
from edaemon.service.outputs.unit_topics import UnitTopics
from tests.support.control import controller_for, send
from tests.support.service import Recorder, until


async def test_setpoints_that_come_faster_than_they_can_be_sent_starve_no_unit():
    units = [{"id": f"G{k}", "p_min": 0, "p_max": 10, "cost": {"c1": k}} for k in range(40)]
    controller, broker = controller_for({"units": units}), Recorder()
    topics = UnitTopics(Topics("x"), broker, lambda: True)
    task = asyncio.create_task(topics.keep_up())
    for mw in range(1, 101):
        topics.publish_later(send(controller, mw))
        await asyncio.sleep(0)
    assert len({topic for topic, _ in broker.sent}) == 40
    await until(lambda: all(broker.on(f"units/G{k}/setpoint")[-1]["seq"] == 100 for k in range(40)))
    task.cancel()
