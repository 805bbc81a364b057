"""The seven threats of EN 50159, each played by the broker on a simulated clock."""

import asyncio
import os
import random

import pytest

from gateway import limits
from gateway.bus.authority import Authority, initialise
from gateway.bus.credentials import Credentials, KeyFiles
from gateway.model import Outcome, Reason
from gateway.protocols.session.dtls import Dtls
from gateway.protocols.session.peer import Datagram
from gateway.tasks import now
from tests.support.fabric import crossing_site, fabric, simulated, until


async def three_changes(net, tamper):
    """`tamper` gets the datagram of the second change, in place of the station."""
    for number in (1, 2, 3):
        if number == 2:

            def broker(sender, to, datagram):
                if sender != "field":
                    return net.deliver(to, datagram)
                net.broker = net.honest_broker
                return tamper(datagram)

            net.broker = broker
        net.report("post", vigilance="confirmed", received=number)
        await asyncio.sleep(0.0001 if number == 2 else 0.002)
    await asyncio.sleep(1)
    assert [status.state["received"] for status in net.stubs["ixl"].shown] == [1, 2, 3]
    assert not [event for event in net["station"].notes.events if event[0] == "session_closed"]
    return +net["station"].counters("field")


@simulated
async def test_repetition(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        counted = await three_changes(
            net, lambda d: [net.deliver("station", d, delay) for delay in (0.0005, 0.2, 0.5)]
        )
        assert counted["repeated"] == 2


@simulated
async def test_a_copy_over_the_second_broker_is_no_repetition(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        counted = await three_changes(
            net, lambda d: [net.deliver("station", d, 0.0005, path) for path in "ab"]
        )
        assert counted["repeated"] == 0


@simulated
async def test_deletion(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        assert (await three_changes(net, lambda d: None))["deleted"] == 1


@simulated
async def test_insertion(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        before = net["station"].counters("field")["inserted"]

        def insert(datagram):
            net.deliver("station", Datagram("field", "feed", os.urandom(80)[1:].rjust(80, b"\x2f")), 0)
            net.deliver("station", datagram, 0.0005)

        assert (await three_changes(net, insert))["inserted"] == before + 1


@simulated
async def test_resequencing(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        assert (await three_changes(net, lambda d: net.deliver("station", d, 0.0015)))["resequenced"] == 1


@simulated
async def test_corruption(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        before = net["station"].counters("field")["corrupted"]

        def flip(datagram):
            net.deliver(
                "station",
                datagram._replace(payload=datagram.payload[:-1] + bytes([datagram.payload[-1] ^ 1])),
            )

        assert (await three_changes(net, flip))["corrupted"] == before + 1


@simulated
async def test_delay_of_one_message(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        await three_changes(net, lambda d: net.deliver("station", d, 2))
        await asyncio.sleep(1.5)
        assert net["station"].counters("field")["delayed"] == 1
        assert net.state("ixl", "post")["received"] == 3


@simulated
async def test_a_creeping_delay_ends_the_session_although_heartbeats_keep_coming(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        await until(lambda: net.state("ixl", "lx").known)
        start = now()
        net.broker = lambda sender, to, d: net.deliver(to, d, (now() - start) / 5 if sender == "field" else 0)
        await until(lambda: not net.state("ixl", "lx").known, 20)
        assert (now() - start) / 6 < 1.8  # The delay of what arrives now.
        assert net["station"].counters("field")["timeout"] + net["field"].counters("station")["timeout"] >= 1


@simulated
async def test_heartbeats_do_not_keep_a_state_valid_behind_a_gap(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        net.report("lx", protection="protected")
        await asyncio.sleep(1)
        net.broker = lambda sender, to, d: len(d.payload) < 100 and net.deliver(to, d)
        changed = now()
        net.report("lx", protection="open", **{f"tracks.{n}.sensor": "clear" for n in range(1, 16)})
        await until(lambda: not net.state("ixl", "lx").known)
        assert 1 < now() - changed <= 1.8


@simulated
async def test_a_late_command_is_rejected(tmp_path):
    async with fabric(tmp_path, crossing_site(timing={"command_ms": 500})) as net:
        net.report("lx", protection="protected")
        await asyncio.sleep(1)
        net.broker = lambda sender, to, d: net.deliver(to, d, 0.6 if sender == "station" else 0.001)
        result = await net.command("ixl", "lx", "deactivate")
        assert (result.outcome, result.reason) == (Outcome.REJECTED, Reason.EXPIRED)
        assert not net.stubs["plc"].executed


def foreign(net):
    """It trusts our CA too, so only our side objects."""
    initialise(net.site, net.folder / "other")
    files = KeyFiles(net.folder / "other", "node", "field")
    files.authority.write_bytes(
        files.authority.read_bytes() + KeyFiles(net.folder / "state").authority.read_bytes()
    )
    return Credentials.load(files)


def expired(net):
    return Credentials.load(Authority(net.folder / "state").issue("node", "field", days=-0.5))


def revoked(net):
    Authority(net.folder / "state").revoke("node", "field")
    return Credentials.load(KeyFiles(net.folder / "state", "node", "field"))


def another_node(net):
    return Credentials.load(Authority(net.folder / "state").issue("node", "depot"))


def an_endpoint_of_that_name(net):
    return Credentials.load(Authority(net.folder / "state").issue("endpoint", "field"))


@pytest.mark.parametrize(
    ("impostor", "cause"),
    [
        (foreign, "not from this site's CA"),
        (expired, "expired"),
        (revoked, "revoked"),
        (another_node, "that of node 'depot'"),
        (an_endpoint_of_that_name, "that of endpoint"),
    ],
)
@simulated
async def test_masquerade(tmp_path, impostor, cause):
    async with fabric(tmp_path, crossing_site(), start=False) as net:
        credentials = impostor(net)
        net.start("station")
        net.start("field").core.neighbours["station"].peer.identity = credentials.identity("station")
        net.report("lx", protection="protected")
        await asyncio.sleep(3)
        assert not net.stubs["ixl"].shown
        assert net["station"].counters("field")["masquerade"] > 0
        assert cause in net["station"].notes.alarms["PEER_REFUSED", "field"]


@simulated
async def test_a_recording_of_a_whole_session_opens_nothing(tmp_path):
    async with fabric(tmp_path, crossing_site(), start=False) as net:
        recording = []
        net.broker = lambda sender, to, d: (recording.append((to, d)), net.deliver(to, d))
        net.start("station"), net.start("field")
        net.report("lx", protection="protected")
        await until(lambda: net.state("ixl", "lx").known)
        await net.kill("field"), await net.kill("station")
        net.start("station")
        for index, (to, datagram) in enumerate(list(recording)):
            net.deliver(to, datagram, 0.01 * index)
        await asyncio.sleep(3)
        assert not net["station"].notes.events


@simulated
async def test_handshakes_and_junk_cost_bounded_memory_and_leave_the_session_alone(tmp_path):
    async with fabric(tmp_path, crossing_site()) as net:
        rng, peer = random.Random(1), net["station"].core.neighbours["field"].peer
        hello = Dtls(foreign(net).identity("station").context, client=True).pending()
        for index in range(3000):
            net.deliver("station", Datagram("field", f"{index:x}", hello), index / 1000)
            net.deliver(
                "station",
                Datagram("field", peer._live.id, rng.randbytes(rng.randrange(1, 200))),
                index / 1000,
            )
        await asyncio.sleep(3)
        assert len(peer._pending) <= limits.HANDSHAKES_PENDING
        assert peer.counters["throttled"] > 2900
        assert "session_closed" not in [event[0] for event in net["station"].notes.events]
