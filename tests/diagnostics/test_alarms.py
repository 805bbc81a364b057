import asyncio

from gateway.diagnostics.alarms import SETTLE_S, AlarmList
from gateway.model import AlarmCode
from tests.support.fabric import crossing_site, fabric, simulated, until

LOST = AlarmCode.EQUIPMENT_LOST


def alarm_list():
    told = []
    return AlarmList(lambda: 1, lambda alarm: told.append((alarm.active, alarm.acknowledged_by))), told


@simulated
async def test_an_alarm_stays_listed_until_cleared_and_acknowledged():
    alarms, told = alarm_list()
    alarms.raise_alarm(LOST, "plc")
    alarms.raise_alarm(LOST, "plc")
    alarms.clear_alarm(LOST, "plc")
    assert len(list(alarms)) == 1
    assert alarms.acknowledge(LOST.name, "plc", "duty") and not list(alarms)
    assert told == [(True, ""), (False, ""), (False, "duty")]


@simulated
async def test_flapping_is_folded_into_one_standing_alarm():
    alarms, told = alarm_list()
    for _ in range(100):
        alarms.raise_alarm(LOST, "plc")
        await asyncio.sleep(0.5)
        alarms.clear_alarm(LOST, "plc")
    (alarm,) = alarms
    assert alarm.active and alarm.count == 100 and len(told) == 7
    await asyncio.sleep(SETTLE_S + 1)
    assert not alarm.active


@simulated
async def test_one_lost_link_is_one_alarm(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="open")
        net.report("post", vigilance="confirmed")
        await until(lambda: net.state("ixl", "post").known)
        net.cut.add("field")
        await asyncio.sleep(5)
        assert list(net["station"].notes.alarms) == [("SESSION_DOWN", "field")]
