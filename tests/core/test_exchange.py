import asyncio

import pytest

from gateway import limits
from gateway.model import Command, Order, Outcome, Quality, Reason, State, Status
from gateway.tasks import now
from tests.support.fabric import crossing_site, endpoint, fabric, simulated, until


def orders(net):
    return [str(command.order) for command in net.stubs["plc"].executed]


@simulated
async def test_nothing_is_valid_until_it_is_reported(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        assert net.port("ixl").status("lx").quality is Quality.UNKNOWN
        assert (await net.command("ixl", "lx", "deactivate")).reason is Reason.UNREACHABLE
        assert (await net.command("ixl", "lx", "activate")).accepted


@simulated
async def test_an_object_that_is_not_vouched_for_turns_unknown_alone(tmp_path):
    async with fabric(tmp_path, crossing_site(), stubs=False) as net:
        net.report("lx", protection="protected")
        for _ in range(11):
            net.report("post", vigilance="confirmed")
            await asyncio.sleep(0.1)
        assert net.port("ixl").status("lx").quality is Quality.SOURCE_LOST
        assert net.state("ixl", "post").known
        assert ("EQUIPMENT_LOST", "plc") in net["field"].notes.alarms
        net.report("lx", protection="open")
        assert ("EQUIPMENT_LOST", "plc") not in net["field"].notes.alarms


@simulated
async def test_a_stalled_process_serves_nothing_old_when_it_wakes(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        await until(lambda: net.state("ixl", "lx").known)
        asyncio.get_running_loop().stall(5)
        net.port("plc").confirm()
        assert not net.state("ixl", "lx").known
        assert not net.state("plc", "lx").known


@simulated
async def test_an_old_value_keeps_its_time_stamp_after_a_reconnection(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        await until(lambda: net.state("ixl", "lx").known)
        first = net.port("ixl").status("lx")
        await net.kill("station")
        net.start("station")
        await until(lambda: net.state("ixl", "lx").known)
        assert net.port("ixl").status("lx") == first


@simulated
async def test_a_node_may_report_only_what_its_links_give(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        protected = State.of("crossing", protection="protected")
        net["field"].core.neighbours["station"].deliver([Status("private", protected, Quality.GOOD, 1)])
        net["station"].core.neighbours["field"].deliver([Status("lx", protected, Quality.GOOD, 1)])
        await asyncio.sleep(0.1)
        assert "private" not in net["station"].core.statuses
        assert not net["field"].core.statuses["lx"].state.known
        assert (
            net["station"].counters("field")["unauthorised"]
            == net["field"].counters("station")["unauthorised"]
            == 1
        )


@pytest.mark.parametrize(
    ("issuer", "name", "order", "reason"),
    [
        ("ixl", "private", "activate", Reason.NOT_LINKED),
        ("local", "private", "activate", Reason.NOT_LINKED),
        ("nobody", "lx", "activate", Reason.NOT_LINKED),
        ("ixl", "lx", "deactivate", Reason.NOT_ALLOWED),
        ("ixl", "lx", "activate track=3", Reason.NOT_ALLOWED),
    ],
)
@simulated
async def test_the_owner_refuses_a_valid_node_that_commands_outside_its_links(
    tmp_path, issuer, name, order, reason
):
    site = crossing_site()
    site["links"]["lx"]["commands"] = ["activate"]
    site["endpoints"]["local"] = endpoint("field", "IXL")
    site["links"]["local"] = {"interface": "IXL-LX", "between": ["local", "plc"], "objects": ["private"]}
    async with fabric(tmp_path, site) as net:
        command = Command(issuer, name, Order.parse("crossing", order), now() + 1)
        result = await net["station"].core.neighbours["field"].forward(command, "lx")
        assert result.reason is reason
        assert not orders(net)
        assert net["field"].notes.results[0][1] == result
        assert ("UNAUTHORISED", "station") in net["field"].notes.alarms
        assert (await net.command("local", "private", "activate")).accepted


@simulated
async def test_a_repeated_id_runs_once(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        command = Command("ixl", "lx", Order.parse("crossing", "activate"), now() + 1)
        assert (await net["station"].core.neighbours["field"].forward(command, "lx")).accepted
        await asyncio.sleep(0.01)
        assert (
            await net["station"].core.neighbours["field"].forward(command, "lx")
        ).reason is Reason.DUPLICATE
        assert orders(net) == ["activate"]


@pytest.mark.parametrize("outage_s", [0.6, 5])
@simulated
async def test_a_demand_set_and_withdrawn_in_an_outage_never_arrives(tmp_path, outage_s):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        await asyncio.sleep(0.5)
        net.cut = {"field"}
        net.port("ixl").demand("lx", "coil", net.order("lx", "deactivate"))
        await asyncio.sleep(0.2)
        net.port("ixl").demand("lx", "coil", net.order("lx", "activate"))
        await asyncio.sleep(outage_s)
        net.cut = set()
        await asyncio.sleep(6)
        assert orders(net) == ["activate"]


@simulated
async def test_a_command_is_not_repeated_after_a_reconnection(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.cut = {"field"}
        assert (await net.command("ixl", "lx", "activate")).outcome is Outcome.UNKNOWN
        assert (await net.command("ixl", "lx", "activate")).reason is Reason.UNREACHABLE
        net.cut = set()
        await net.linked()
        await asyncio.sleep(3)
        assert not orders(net)


@simulated
async def test_without_a_journal_only_restrictive_commands_pass(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        net["field"].notes.disk_works = False
        assert (await net.command("ixl", "lx", "deactivate")).reason is Reason.NOT_RECORDED
        assert (await net.command("ixl", "lx", "activate")).accepted


@simulated
async def test_a_mismatch_keeps_only_that_link_down_and_names_the_difference(tmp_path):
    site = crossing_site()
    site["links"]["other"] = {"interface": "IXL-LX", "between": ["ixl", "plc"], "objects": ["private"]}
    async with fabric(tmp_path, site, start=False) as net:
        site["objects"]["lx"]["tracks"] = 1
        net.start("field"), net.start("station", site=net.load(site))
        net.report("lx", protection="protected"), net.report("private", protection="open")
        await until(lambda: net.state("ixl", "private").known)
        assert not net.state("ixl", "lx").known
        assert "objects differ" in net["station"].notes.alarms["LINK_MISMATCH", "lx"]
        assert (await net.command("ixl", "lx", "activate")).reason is Reason.UNREACHABLE


@simulated
async def test_another_schema_version_keeps_links_down(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        from gateway.model.v1.session_pb2 import Hello, Item

        neighbour = net["field"].core.neighbours["station"]
        neighbour.send(Item(hello=Hello(schema_version=2, links=neighbour._ours.values())))
        await asyncio.sleep(0.1)
        assert "1 here and 2 there" in net["station"].notes.alarms["LINK_MISMATCH", "lx"]


@simulated
async def test_a_burst_arrives_whole_and_a_command_overtakes_it(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.broker = lambda sender, to, datagram: net.deliver(to, datagram, 0.05)
        for number in range(1, 60001):
            net.report("post", vigilance="confirmed", received=number % 100)
        assert (await net.command("ixl", "lx", "activate")).accepted
        assert len(net.stubs["ixl"].shown) < 60000
        await asyncio.sleep(1.5)
        assert [s.state["received"] for s in net.stubs["ixl"].shown] == [n % 100 for n in range(1, 60001)]


@simulated
async def test_overload_drops_the_session_and_resynchronises(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(limits, "BACKLOG_BYTES", 20_000)
            for number in range(1, 5001):
                net.report("post", vigilance="confirmed", received=number)
            await until(lambda: net.state("ixl", "post")["received"] == 5000)
        assert ("session_closed", "field", "overload, says the peer") in net["station"].notes.events
