"""What a node must remember across restarts: who controls each area, and the counts of special commands."""

import asyncio
import json
import time
from pathlib import Path

from gateway.config.objects import AreaSpec
from gateway.model import AlarmCode, Reason, Rejected
from gateway.model.alarms import Alarms
from gateway.rules.control import AreaControl
from gateway.storage import write_atomically

FORMAT_VERSION = 1


class ControlStore:
    """A change is on the disk before it takes effect."""

    def __init__(self, path: Path, alarms: Alarms) -> None:
        self._path = path
        self._areas: dict[str, AreaControl] = {}
        self._counts: dict[str, dict[str, int]] = {}
        self._was_lost = False  # Then the site's first controller may no longer be the right one.
        self._writing = asyncio.Lock()
        if path.exists():
            try:
                self._load()
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                self._areas, self._counts, self._was_lost = {}, {}, True
                aside = path.with_name(f"{path.name}.damaged-{time.time_ns()}")
                write_atomically(aside, path.read_bytes())
                write_atomically(path, self._dump(self._areas, self._counts))
                alarms.raise_alarm(AlarmCode.STATE_DAMAGED, path.name, f"{error!r}; kept as {aside.name}")

    def _load(self) -> None:
        stored = json.loads(self._path.read_bytes())
        if stored["version"] != FORMAT_VERSION:
            raise ValueError(f"format version {stored['version']}")
        self._areas = {name: AreaControl(**entry) for name, entry in stored["areas"].items()}
        self._counts = {name: {a: int(n) for a, n in each.items()} for name, each in stored["counts"].items()}
        self._was_lost = bool(stored["was_lost"])

    def _dump(self, areas: dict[str, AreaControl], counts: dict[str, dict[str, int]]) -> bytes:
        entries = {name: control._asdict() for name, control in areas.items()}
        stored = {"version": FORMAT_VERSION, "areas": entries, "counts": counts, "was_lost": self._was_lost}
        return json.dumps(stored, indent=1).encode()

    def area(self, name: str, spec: object) -> AreaControl:
        first = spec.controller if isinstance(spec, AreaSpec) and not self._was_lost else None
        return self._areas.get(name) or AreaControl(first or "")

    async def set_area(self, name: str, control: AreaControl) -> None:
        async with self._writing:
            await self._commit(self._areas | {name: control}, self._counts)

    async def count(self, name: str, action: str) -> int:
        async with self._writing:
            counts = self._counts.get(name, {})
            counts = counts | {action: counts.get(action, 0) + 1}
            await self._commit(self._areas, self._counts | {name: counts})
            return counts[action]

    async def _commit(self, areas: dict[str, AreaControl], counts: dict[str, dict[str, int]]) -> None:
        try:
            await asyncio.to_thread(write_atomically, self._path, self._dump(areas, counts))
        except OSError as error:
            raise Rejected(f"cannot write {self._path.name}: {error.strerror}", Reason.NOT_RECORDED) from None
        self._areas, self._counts = areas, counts
