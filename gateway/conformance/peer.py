"""The tester as a node: it plays one peer of the node under test, and tampers with the datagrams."""

import tempfile
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

from gateway.bus.authority import Authority
from gateway.bus.credentials import Credentials, KeyFiles
from gateway.config.site import Grant, Site
from gateway.conformance.findings import Finding
from gateway.conformance.trial import Trial
from gateway.core.neighbour import Neighbour
from gateway.model import Command, Order, Outcome, Result, Step, wire
from gateway.model.v1.session_pb2 import Item
from gateway.protocols.session.peer import Datagram
from gateway.sim.node import BareNode
from gateway.tasks import now

START_S = 10
Fault = Callable[[Datagram], Sequence[Datagram]]


class Counterpart:
    """Whoever makes it sets `send`, and calls `receive`."""

    def __init__(self, site: Site, node: str, under_test: str, state_dir: Path) -> None:
        self.site = site
        self.node = node
        self.under_test = under_test
        self.credentials = Credentials.load(KeyFiles(state_dir, "node", node))
        self.send: Callable[[Datagram], None] = lambda datagram: None
        self.trial: NodeTrial | None = None

    def receive(self, datagram: Datagram, path: str) -> None:
        if self.trial and datagram.instance.partition("~")[0] == self.under_test:
            self.trial.arrived(datagram, path)


class NodeTrial(Trial):
    own: BareNode

    def __init__(self, finding: Finding, counterpart: Counterpart) -> None:
        super().__init__(finding)
        self.site = counterpart.site
        self.heard: list[tuple[float, Datagram]] = []
        self.items: list[Item] = []
        self.outgoing: Fault = lambda datagram: [datagram]
        self.incoming: Fault = lambda datagram: [datagram]
        self._counterpart = counterpart

    @property
    def neighbour(self) -> Neighbour:
        return self.own.core.neighbours[self._counterpart.under_test]

    @asynccontextmanager
    async def playing(self, *, as_stranger: bool = False) -> AsyncIterator[None]:
        """Each case starts as a node that has just been switched on."""
        credentials = self._counterpart.credentials
        with tempfile.TemporaryDirectory() as folder:
            if as_stranger:
                foreign = Credentials.load(
                    Authority.open_or_create(Path(folder)).issue("node", self._counterpart.node)
                )
                credentials = replace(foreign, trust=credentials.trust)
            self.own = BareNode(self.site, self._counterpart.node, credentials, Path(folder), self._send)
            deliver = self.neighbour.received

            def received(item: Item) -> None:
                self.items.append(item)
                self.log("received", str(item.WhichOneof("body")), item.SerializeToString())
                deliver(item)

            self.neighbour.received = received  # type: ignore[method-assign]
            self._counterpart.trial = self
            try:
                async with self.own.running():
                    try:
                        yield
                    finally:
                        self.outgoing = lambda datagram: [datagram]
            finally:
                self._counterpart.trial = None

    def _send(self, datagram: Datagram) -> None:
        if datagram.instance.partition("~")[0] == self._counterpart.under_test:
            for each in self.outgoing(datagram):
                self._counterpart.send(each)

    def arrived(self, datagram: Datagram, path: str) -> None:
        self.heard = [*self.heard[-999:], (now(), datagram)]
        for each in self.incoming(datagram):
            self.own.core.receive(each, path)

    @asynccontextmanager
    async def session(self) -> AsyncIterator[None]:
        async with self.playing():
            await self.soon(lambda: self.neighbour.stream, START_S, "a session opens")
            agreed = await self.wait(lambda: self.neighbour.up.keys() == self.neighbour.links.keys(), 2)
            self.check(
                agreed,
                "every shared link is agreed",
                "as expected" if agreed else "; ".join(self.own.alarms.values()),
            )
            yield

    def grants(self) -> list[Grant]:
        """Those by which the tester's endpoints see objects that the node under test owns."""
        path = self._counterpart.node, self._counterpart.under_test
        return [grant for grants in self.neighbour.links.values() for grant in grants if grant.path == path]

    def command(self, grant: Grant, text: str, step: Step = Step.SINGLE) -> Command:
        order = Order.parse(self.site.objects[grant.object].kind, text)
        return Command(
            grant.consumer, grant.object, order, now() + self.site.timing.command_ms / 1000, "tester", step
        )

    async def submit(self, command: Command) -> Result:
        """Straight into the session, past the checks that the tester's own core would make."""

        def results() -> list[Item]:
            return [each for each in self.items[seen:] if each.result.command_id == command.id]

        seen, stream = len(self.items), self.neighbour.stream
        item = Item(
            command=wire.encode_command(command, stream.peer_clock_us(command.deadline) if stream else 0)
        )
        self.log("sent", f"{command.object}: {command.order} from {command.issuer}", item.SerializeToString())
        self.neighbour.send(item, urgent=True)
        await self.wait(results, 2 * self.site.timing.command_ms / 1000)
        return (
            wire.decode_result(results()[0].result)
            if results()
            else Result(Outcome.UNKNOWN, detail="no result came")
        )
