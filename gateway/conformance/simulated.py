"""Runs the cases against the simulators, which also take the steps in the physical world."""

import asyncio
from collections.abc import Collection, Iterable
from pathlib import Path

from gateway.bus.credentials import Credentials, KeyFiles
from gateway.config.site import Site
from gateway.conformance.findings import Concluded, Report, Verdict
from gateway.conformance.peer import Counterpart
from gateway.conformance.runner import Progress, judge_equipment, judge_node
from gateway.conformance.tester import Tester
from gateway.model import Order, Quality, Rejected, Status
from gateway.model.v1 import diagnostics_pb2
from gateway.model.v1.session_pb2 import Item
from gateway.protocols.session.peer import Datagram
from gateway.sim.defects import Apply
from gateway.sim.equipment import Equipment
from gateway.sim.node import BareNode
from gateway.tasks import Tasks

_TRANSIT_S = 0.001


async def judge_simulator(
    report: Report,
    site: Site,
    name: str,
    state_dir: Path | None,
    defects: Iterable[Apply],
    chosen: Collection[str],
    progress: Progress,
) -> None:
    tester, equipment = Tester(site, name, state_dir), Equipment(site, name, {}, state_dir)
    for apply in defects:
        apply(equipment)

    async def hook(subject: str, event: str, details: list[str]) -> str:
        if event == "observe":
            return str(equipment.see(subject)[details[0]])
        try:
            if event == "restore":
                equipment.restore()
            elif event == "request":
                tasks.spawn(
                    equipment.bench.command(subject, Order.parse(site.objects[subject].kind, *details))
                )
            else:
                equipment.parts[subject].undergo(" ".join([event, *details]))
        except Rejected as rejected:
            raise Concluded(Verdict.NOT_RUN, f"the simulator could not do {event}: {rejected}") from None
        equipment.advance()
        return ""

    async with Tasks() as tasks:
        tasks.spawn(equipment.run())
        await judge_equipment(report, tester, hook, chosen, progress)


async def judge_simulated_node(
    report: Report,
    counterpart: Counterpart,
    state_dir: Path,
    folder: Path,
    defects: Iterable[Apply],
    chosen: Collection[str],
) -> None:
    """The node under test is a real core. Its equipment is wired straight to its ports."""
    site, name, later = counterpart.site, counterpart.under_test, asyncio.get_running_loop().call_later

    def to_tester(datagram: Datagram) -> None:
        if datagram.instance == counterpart.node:
            later(_TRANSIT_S, counterpart.receive, datagram._replace(instance=name), "bus")

    def to_node(datagram: Datagram) -> None:
        later(_TRANSIT_S, node.core.receive, datagram._replace(instance=counterpart.node), "bus")

    node = BareNode(site, name, Credentials.load(KeyFiles(state_dir, "node", name)), folder, to_tester)
    counterpart.send = to_node
    health = Item(
        diagnostics_reply=diagnostics_pb2.DiagnosticsReply(
            health=diagnostics_pb2.NodeHealth(version="simulated")
        )
    )
    node.core.on_diagnostics = lambda neighbour, item: neighbour.send(health)
    for apply in defects:
        apply(node)
    for endpoint in node.core.ports:
        parts = Equipment(site, endpoint, {}, state_dir).parts
        node.core.publish(
            [Status(each, part.state(), Quality.GOOD, node.utc_us()) for each, part in parts.items()]
        )
    async with node.running():
        await judge_node(report, counterpart, chosen, lambda *_: None)
