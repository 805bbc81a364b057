import asyncio
import random

import pytest

from gateway.model import State
from gateway.tasks import now
from tests.support.fabric import Stub, crossing_site, fabric, simulated, until
from tests.support.plc import Plc
from tests.support.processes import eventually, free_port
from tests.support.rig import modbus
from tests.support.sites import with_keys

PRIMARY, STANDBY = "field", "field~standby"


def site():
    return crossing_site(nodes={"field": {"standby": {"witness": "station"}}, "station": {}})


def start(net, instance, equipment, truth):
    """As in a node, an instance works its equipment only while it is active."""
    member = net.start("field", standby=instance == STANDBY, stubs=False)
    port = member.core.ports["plc"]

    async def adapter():
        while True:
            port.equipment = equipment if member.core.active else None
            if member.core.active:
                port.report("post", State.of("keeper", vigilance="confirmed", received=truth()))
            await asyncio.sleep(0.05)

    member.tasks.spawn(adapter())


@simulated
async def test_the_standby_takes_over_within_three_seconds_and_the_primary_waits_its_turn(tmp_path):
    async with fabric(tmp_path, site(), start=False) as net:
        net.start("station")
        start(net, PRIMARY, Stub(), lambda: 1)
        await until(lambda: net.state("ixl", "post").known)
        start(net, STANDBY, Stub(), lambda: 2)
        await asyncio.sleep(5)
        assert not net[STANDBY].core.active
        await net.kill(PRIMARY)
        await until(lambda: net.state("ixl", "post")["received"] == 2, 3)
        start(net, PRIMARY, Stub(), lambda: 1)
        await asyncio.sleep(5)
        assert not net[PRIMARY].core.active and ("TAKEOVER", "field") in net[STANDBY].notes.alarms


@pytest.mark.parametrize("seed", range(5))
@simulated
async def test_however_they_are_cut_off_no_command_runs_twice_and_nothing_stale_is_valid(tmp_path, seed):
    chance, equipment, accepted, actives = random.Random(seed), Stub(), 0, set()
    async with fabric(tmp_path, site(), start=False) as net:
        net.start("station")
        for instance in (PRIMARY, STANDBY):
            start(net, instance, equipment, lambda: int(now() * 10))
        commands = []
        for _ in range(400):
            if chance.random() < 0.04:
                net.cut = set(chance.sample([PRIMARY, STANDBY], chance.choice([0, 1, 1, 2])))
            commands.append(net.command("ixl", "post", "announce_approach"))
            await asyncio.sleep(0.2)
            if (state := net.state("ixl", "post")).known:
                assert now() - state["received"] / 10 < 2
                actives.add(net["station"].core.neighbours["field"].stream.peer_is_standby)
        accepted = sum(result.accepted for result in await asyncio.gather(*commands))
        assert len({each.id for each in equipment.executed}) == len(equipment.executed) >= accepted > 50
        assert actives == {True, False}


@pytest.mark.alone
def test_a_second_process_takes_over_a_real_device(processes, tmp_path):
    config = site() | {"brokers": {"b": {"address": free_port(), "embedded_in": "station"}}}
    with Plc(port := free_port()) as plc:
        config["endpoints"]["plc"] |= modbus(connect=port)
        config["objects"], config["links"]["lx"]["objects"] = {"lx": config["objects"]["lx"]}, ["lx"]
        path = with_keys(tmp_path, config)
        processes.node(path, "station")
        processes.node(path, "field")
        eventually(lambda: processes.state_of("station", "lx"))
        processes.node(path, "field", "--standby", label="standby")
        assert not eventually(lambda: processes.status("field", standby=True))[0]["active"]
        processes.end("field")
        plc.registers[0] = 3
        eventually(lambda: processes.state_of("station", "lx") == {"protection": "protected"})
