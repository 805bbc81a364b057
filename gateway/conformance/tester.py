"""The gateway's end of one endpoint's wire, on a bench, with a tap for faults."""

import asyncio
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from gateway import limits
from gateway.adapters.base import Adapter, AdapterSettings, Environment, Tap
from gateway.adapters.registry import find_adapter
from gateway.bus.credentials import KeyFiles
from gateway.config.site import Site
from gateway.errors import InputError
from gateway.model import Command
from gateway.sim.bench import Bench
from gateway.tasks import Tasks, now


class Chunk(NamedTuple):
    at: float
    sent: bool
    data: bytes


class Wire(Tap):
    def __init__(self) -> None:
        self.chunks: deque[Chunk] = deque(maxlen=limits.REPORT_CHUNKS)
        self.fault: Callable[[bytes], bytes | None] | None = None  # What becomes of outgoing bytes.
        self.on_chunk: Callable[[Chunk], None] = lambda chunk: None
        self._write: Callable[[bytes], None] = lambda data: None

    def outgoing(self, data: bytes, write: Any) -> None:
        self._write = write
        if changed := self.fault(data) if self.fault else data:
            self.inject(changed)

    def inject(self, data: bytes) -> None:
        self._record(True, data)
        self._write(data)

    def incoming(self, data: bytes) -> bytes:
        self._record(False, data)
        return data

    def opened(self, connection: Any) -> None:
        self._write = connection._send

    def _record(self, sent: bool, data: bytes) -> None:
        self.chunks.append(chunk := Chunk(now(), sent, data))
        self.on_chunk(chunk)

    def since(self, moment: float, *, sent: bool) -> list[Chunk]:
        return [each for each in self.chunks if each.at >= moment and each.sent == sent]


class Tester:
    def __init__(self, site: Site, name: str, state_dir: Path | None) -> None:
        self.site = site
        self.view = site.view(name)
        self.endpoint = site.endpoints[name]
        self.settings: Any = self.endpoint.settings
        if self.endpoint.adapter.lower() in ("panel", "leu"):
            raise InputError(
                f"{name!r} has the adapter {self.endpoint.adapter}, whose far end says nothing to judge"
            )
        if self.settings.uses_site_certificates() and not state_dir:
            raise InputError(f"{name!r} uses the site's certificates; give --state-dir")
        self.wire = Wire()
        self.commands: deque[tuple[float, Command]] = deque(
            maxlen=limits.REPORT_CHUNKS
        )  # From the equipment.
        self.adapter: Any = None
        self.connected_at = now()
        self.running: AdapterSettings | None = None
        self.bench = Bench(self.view)
        self.bench.on_command = self._commanded
        keys = KeyFiles(state_dir, "node", self.endpoint.node) if state_dir else None
        self._environment = Environment(keys, ("endpoint", name), self.wire)
        self._tasks = Tasks()

    async def _commanded(self, command: Command) -> None:
        self.commands.append((now(), command))

    async def connect(self, settings: AdapterSettings | None = None) -> None:
        await self.disconnect()
        kind = find_adapter(self.endpoint.adapter)

        def make(*arguments: Any) -> Adapter[Any]:
            self.adapter = made = kind(*arguments)
            return made

        self.running, self.connected_at = settings or self.settings, now()
        self._tasks.spawn(self.bench.run(make, self.running, self._environment))
        await asyncio.sleep(0)

    async def disconnect(self) -> None:
        self.running = None
        await self._tasks.close()

    def unreported(self) -> list[str]:
        return [name for name in self.view.owned if not self.bench.state(name).known]

    @property
    def in_contact(self) -> bool:
        heard = self.wire.since(max(self.connected_at, now() - self.view.timeout_s), sent=False)
        return bool(heard or self.view.owned) and not self.unreported() and not self.bench.active_alarms

    @property
    def trouble(self) -> str:
        alarms = [
            f"{subject}: {detail or code.name}"
            for (code, subject), detail in self.bench.active_alarms.items()
        ]
        missing = [f"no status of {', '.join(names[:5])}"] if (names := self.unreported()) else []
        return "; ".join(missing + alarms[:2]) or "nothing from the equipment"
