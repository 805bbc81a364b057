"""The demo: the bundled line, with all its nodes and its simulated equipment, over real sockets."""

import asyncio
import re
import shutil
import socket
import tempfile
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from pathlib import Path

from gateway.bus.authority import initialise
from gateway.diagnostics.entries import Entry
from gateway.diagnostics.logbook import CutOff
from gateway.node import Node, run_node
from gateway.sim.scenario import load_scenario
from gateway.sim.world import ScenarioFailed, World
from gateway.site import load_site
from gateway.tasks import Tasks

LINE = Path(__file__).with_name("line")


def copy_line(folder: Path) -> Path:
    """The line's files, moved to ports that are free. Returns the site file."""
    shutil.copytree(LINE, folder, dirs_exist_ok=True)
    with ExitStack() as held:
        ports: dict[str, str] = {}

        def free(match: re.Match[str]) -> str:
            if match[0] not in ports:
                probe = held.enter_context(socket.create_server(("127.0.0.1", 0)))
                ports[match[0]] = str(probe.getsockname()[1])
            return ports[match[0]]

        for path in folder.glob("*.yaml"):
            path.write_text(re.sub(r"(?<=127\.0\.0\.1:)17\d{3}", free, path.read_text("utf-8")), "utf-8")
    return folder / "site.yaml"


class Demo:
    def __init__(self, site_file: Path, emit: Callable[[Entry], None]) -> None:
        self.site = site = load_site(site_file)
        self.state_dir = site_file.with_name("state")
        initialise(site, self.state_dir)
        names = [name for name, spec in site.endpoints.items() if spec.adapter != "panel"]
        self.world = World(site, names, self.state_dir)
        self.world.say = self.say
        self.nodes: dict[str, Node] = {}
        self.tasks = Tasks()
        self._emit = emit
        self._journeys = [
            load_scenario(site_file.with_name(f"{n}.yaml"), site, names) for n in ("a-to-b", "b-to-a")
        ]
        self._train: asyncio.Task[None] | None = None

    def say(self, text: str) -> None:
        self._emit({"type": "narration", "text": text})

    def send_train(self) -> str:
        if self._train and not self._train.done():
            return "A train is already under way."
        self._train = self.tasks.spawn(self._run_train())
        return "The dispatchers prepare a train."

    async def _run_train(self) -> None:
        try:
            await self.world.play(self._journeys[0])
        except ScenarioFailed as failure:
            self.say(f"The train cannot run: {failure}")
        else:
            self._journeys.reverse()

    async def narrate(self, name: str) -> None:
        """A status is told for each endpoint that receives it, and a command where it is issued."""
        site, issued = self.site, set[str]()
        grants = [site.grants[each] for each in site.endpoints_on(name)]
        while True:
            try:
                with self.nodes[name].logbook.watch() as watch:
                    while True:
                        for entry in await watch.next():
                            if entry["type"] == "status":
                                for grant in filter(None, (each.get(entry["object"]) for each in grants)):
                                    self._emit(
                                        entry
                                        | {
                                            "interface": grant.interface,
                                            "link": grant.link,
                                            "to": grant.consumer,
                                        }
                                    )
                            elif entry["type"] == "command" and site.endpoints[entry["issuer"]].node == name:
                                issued.add(entry["id"])
                                self._emit(entry)
                            elif entry["type"] == "alarm" or entry.get("id") in issued:
                                issued.discard(entry.get("id", ""))
                                self._emit(entry)
            except CutOff:
                self.say("Some lines were left out, because the output was too slow.")


@asynccontextmanager
async def run_demo(emit: Callable[[Entry], None]) -> AsyncIterator[Demo]:
    async with AsyncExitStack() as stack:
        site_file = copy_line(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ixl-demo-"))))
        demo = Demo(site_file, emit)
        equipment = await stack.enter_async_context(Tasks())
        equipment.spawn(demo.world.run())
        for name in reversed(demo.site.nodes):  # The broker's node first.
            demo.nodes[name] = await stack.enter_async_context(run_node(site_file, name, demo.state_dir))
            demo.tasks.spawn(demo.narrate(name))
        async with demo.tasks:
            yield demo
