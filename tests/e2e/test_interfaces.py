"""Each interface through two nodes: its normal sequence, a rejection, and a link loss at an awkward moment."""

import asyncio

import pytest

from gateway.model import Outcome, Reason, Step
from tests.support.fabric import simulated
from tests.support.rig import address, native, rig, telegram

STATION = {
    "t1": {"kind": "section", "owner": "ixl"},
    "t2": {"kind": "section", "owner": "ixl"},
    "p1": {"kind": "point", "owner": "ixl", "section": "t1"},
    "s1": {"kind": "signal", "owner": "ixl"},
    "r1": {
        "kind": "route",
        "owner": "ixl",
        "signal": "s1",
        "sections": ["t1", "t2"],
        "points": {"p1": "right"},
    },
}


def site(interface, near, far, objects, shared=None):
    """Two endpoints, as (name, role), on the nodes a and b."""
    link = {"interface": interface, "between": [near[0], far[0]]} | ({"objects": shared} if shared else {})
    endpoints = {near[0]: native("a", near[1]), far[0]: native("b", far[1])}
    return {"nodes": {"a": {}, "b": {}}, "endpoints": endpoints, "objects": objects, "links": {"link": link}}


@simulated
async def test_ixl_lx(tmp_path):
    objects = {
        "lx": {"kind": "crossing", "owner": "plc", "category": "A", "tracks": 2},
        "post": {"kind": "keeper", "owner": "plc"},
        "s1": {"kind": "signal", "owner": "ixl"},
        "r1": {"kind": "route", "owner": "ixl", "signal": "s1", "crossings": {"lx": 1}},
    }
    async with rig(tmp_path, site("IXL-LX", ("ixl", "IXL"), ("plc", "LX"), objects)) as r:
        await r.until("ixl", "lx", protection="open")
        r.world.parts["r1"].set()
        await r.do("ixl", "lx", "activate track=2")
        await r.until("ixl", "s1", indication="proceed")
        r.world.undergo("lx", "reach track=2")
        assert (await r.command("ixl", "lx", "deactivate track=2")).reason is Reason.REFUSED
        r.world.undergo("lx", "leave track=2")
        await asyncio.sleep(20)
        assert r.sees("ixl", "lx").matches({"tracks.2.activation": "inactive"}, barriers="down")

        r.net.cut = {"b"}  # With the signal at proceed.
        await r.until("ixl", "s1", 1.9, indication="stop")
        r.net.cut = set()
        await r.until("ixl", "lx", protection="protected")
        r.world.undergo("lx", "reach track=1"), r.world.undergo("lx", "leave track=1")
        await r.until("ixl", "lx", protection="open")

        await r.do("ixl", "post", "train_telegram number=7 train=5410")
        assert (await r.command("ixl", "post", "incident_telegram number=8")).reason is Reason.REFUSED
        await r.until("ixl", "post", acknowledged=7)
        r.world.undergo("post", "sleep")
        await r.do("ixl", "post", "check_vigilance")
        await r.until("ixl", "post", vigilance="missed")


@pytest.mark.parametrize("kind", ["eap", "sbl"])
@simulated
async def test_ixl_lb(tmp_path, kind):
    ends = {
        n: {"kind": "block", "owner": "lb", "type": kind, "far_end": far}
        for n, far in (("x", "y"), ("y", "x"))
    }
    made = site("IXL-LB", ("ixl", "IXL"), ("lb", "LB"), ends, ["x"])
    made["endpoints"]["lb"] |= telegram("fixed-block", connect=address(), addresses={"x": 1, "y": 2})
    made["endpoints"]["far"] = native("b", "IXL")
    made["links"]["far"] = {"interface": "IXL-LB", "between": ["far", "lb"], "objects": ["y"]}
    async with rig(tmp_path, made) as r:
        await r.until("ixl", "x", direction="neutral")
        await r.do("ixl", "x", "wbl")
        await r.until("far", "y", direction="requested")
        r.net.cut = {"a"}  # Between the request and the grant.
        await r.do("far", "y", "poz" if kind == "eap" else "pzk")
        await r.unknown("ixl", "x")
        assert (await r.command("far", "y", "wbl")).reason is Reason.REFUSED
        assert (await r.command("far", "y", "ko")).reason is Reason.REFUSED
        r.net.cut = set()
        await r.until("ixl", "x", departure="granted")
        await r.do("ixl", "x", "exit_set")
        r.world.undergo("x", "occupy")
        await r.do("ixl", "x", "po" if kind == "eap" else "exit_released")
        await r.until("ixl", "x", departure="withheld", line="occupied")
        r.world.undergo("x", "clear")
        await asyncio.sleep(1)
        await (r.do("far", "y", "ko") if kind == "eap" else r.do("ixl", "x", "zwbl"))
        await r.until("ixl", "x", direction="neutral"), await r.until("far", "y", direction="neutral")


@simulated
async def test_ixl_ixl(tmp_path):
    objects = STATION | {
        "edge": {"kind": "boundary", "owner": "ixl"},
        "s0": {"kind": "signal", "owner": "near"},
        "r0": {"kind": "route", "owner": "near", "signal": "s0", "next_signal": "s1"},
    }
    async with rig(tmp_path, site("IXL-IXL", ("near", "IXL"), ("ixl", "IXL"), objects)) as r:
        await r.until("near", "r1", phase="idle")
        await r.do("near", "edge", "provide_flank")
        await r.do("near", "edge", "restrict_access access_kind=work_team")
        await r.until("near", "edge", flank_protection="active", access="imposed", access_kind="work_team")
        r.world.parts["r0"].set()
        await r.do("near", "r1", "set")
        await r.until("near", "s0", next_speed="line")
        assert (await r.command("near", "r1", "emergency_release")).reason is Reason.NOT_ALLOWED
        assert r.net["a"].notes.results[-1][1].reason is Reason.NOT_ALLOWED
        r.net.cut = {"b"}  # While our signal announces theirs.
        await r.until("near", "s0", 1.9, next_speed="stop")


@simulated
async def test_ixl_rbc(tmp_path):
    objects = STATION | {
        "r1": STATION["r1"] | {"approach": "e1"},
        "e1": {"kind": "approach", "owner": "rbc", "route": "r1"},
    }
    async with rig(tmp_path, site("IXL-RBC", ("ixl", "IXL"), ("rbc", "RBC"), objects)) as r:
        route = r.world.parts["r1"]
        route.set()
        await r.until("rbc", "s1", indication="proceed"), await r.until("rbc", "p1", position="right")
        assert (await r.command("rbc", "r1", "cancel")).reason is Reason.NOT_ALLOWED
        r.world.undergo("e1", "commit")
        await r.until("ixl", "e1", train="approaching")
        assert (await r.command("ixl", "e1", "request_release")).reason is Reason.REFUSED
        r.world.undergo("e1", "approach")
        route.obey(r.net.order("r1", "cancel"))
        await asyncio.sleep(1)
        r.net.cut = {"b"}  # The consent is on its way.
        await r.unknown("rbc", "s1")
        await asyncio.sleep(20)
        assert route.phase == "cancelling"
        r.net.cut = set()
        await r.until("rbc", "r1", phase="idle")


@pytest.mark.parametrize("vendors", [False, True])
@simulated
async def test_ixl_lcs(tmp_path, vendors):
    made = site("IXL-LCS", ("lcs", "LCS"), ("ixl", "IXL"), STATION)
    if vendors:
        made["endpoints"]["lcs"] |= telegram("text-centre", listen=address())
        made["endpoints"]["ixl"] |= telegram(
            "length-interlocking", connect=address(), addresses={"t1": 1, "t2": 4}
        )
    async with rig(tmp_path, made) as r:

        async def special(step, operator="Nowak"):
            await r.command("lcs", "s1", "substitute", operator, step)
            return r.net["a"].notes.results[-1][1]

        await r.until("lcs", "r1", phase="idle")
        await r.do("lcs", "r1", "set")
        await r.until("lcs", "s1", indication="proceed")
        assert (await r.command("lcs", "p1", "move_left")).reason is Reason.REFUSED
        r.world.undergo("t2", "occupy")
        await r.until("lcs", "t2", occupancy="occupied"), await r.until("lcs", "s1", indication="stop")

        assert (await special(Step.SINGLE)).reason is Reason.NOT_PREPARED
        assert (await special(Step.PREPARE, "")).reason is Reason.NOT_PREPARED
        assert (await special(Step.PREPARE)).accepted
        assert (await special(Step.CONFIRM, "Kowal")).reason is Reason.NOT_PREPARED
        assert (await special(Step.PREPARE)).accepted
        r.net.cut = {"b"}  # Between the two steps.
        await asyncio.sleep(31)
        r.net.cut = set()
        await r.until("lcs", "s1", indication="stop")
        assert (await special(Step.CONFIRM)).reason is Reason.NOT_PREPARED
        for count in (1, 2):
            assert (await special(Step.PREPARE)).accepted
            assert (await special(Step.CONFIRM)).count == count
            assert r.net["b"].notes.commands[-1].operator == "Nowak"
            await r.restart("b")
            await asyncio.sleep(4)
            await r.until("lcs", "s1", indication="substitute")


@pytest.mark.parametrize("role", ["LCS", "RCS"])
@simulated
async def test_neighbouring_centres(tmp_path, role):
    objects = {"line": {"kind": "announcement", "owner": "to"}, "berth": {"kind": "berth", "owner": "from"}}
    async with rig(tmp_path, site(f"{role}-{role}", ("from", role), ("to", role), objects)) as r:
        await r.until("from", "line", phase="idle")
        await r.do("from", "line", "offer train=5410")
        assert (await r.command("from", "line", "depart")).reason is Reason.REFUSED
        r.net.cut = {"b"}  # The acceptance is not heard.
        r.world.undergo("line", "accept")
        assert r.sees("from", "line")["phase"] != "accepted"
        assert (await r.command("from", "line", "offer train=1")).outcome is Outcome.UNKNOWN
        await r.unknown("from", "line")
        r.net.cut = set()
        await r.until("from", "line", phase="accepted", train="5410")
        await r.do("from", "line", "depart train=5410")
        r.world.undergo("berth", "occupy train=5410")
        await r.until("to", "berth", train="5410")
        r.world.undergo("line", "arrive")
        await r.until("from", "line", phase="arrived")


@simulated
async def test_lcs_rcs(tmp_path):
    objects = STATION | {
        "area": {"kind": "area", "owner": "ixl", "controller": "lcs"},
        "lx": {"kind": "crossing", "owner": "plc"},
    }
    made = site("LCS-RCS", ("lcs", "LCS"), ("rcs", "RCS"), objects, list(objects))
    made["nodes"] |= {"c": {}, "d": {}}
    made["endpoints"] |= {"ixl": native("c", "IXL"), "plc": native("d", "LX")}
    made["links"]["desk"] = {"interface": "IXL-LCS", "between": ["ixl", "lcs"], "objects": list(objects)}
    made["links"]["lx"] = {"interface": "IXL-LX", "between": ["ixl", "plc"]}
    async with rig(tmp_path, made) as r:

        async def only(holder):
            for centre in ("lcs", "rcs"):
                (
                    await r.until(centre, "area", controller=holder),
                    await r.until(centre, "lx"),
                    await r.until(centre, "p1"),
                )
                for name, order in (("p1", "move_left"), ("lx", "activate")):
                    result = await r.command(centre, name, order)
                    assert result.accepted if centre == holder else result.reason is Reason.NOT_IN_CONTROL

        await only("lcs")
        assert (await r.command("rcs", "area", "accept")).reason is Reason.REFUSED
        await r.do("lcs", "area", "offer centre=rcs")
        await only("lcs")
        r.net.cut = {"a"}  # The local centre does not hear that its offer was taken.
        await r.do("rcs", "area", "accept")
        await r.restart("c")
        r.net.cut = set()
        await asyncio.sleep(4)
        await only("rcs")
        for step in (Step.PREPARE, Step.CONFIRM):
            assert (await r.command("lcs", "area", "take_over", "Nowak", step)).accepted
        await only("lcs")

        (tmp_path / "c.json").write_text("{torn")
        for _ in range(2):
            await r.restart("c")
            await asyncio.sleep(4)
            await only("")
