"""A lineside electronic unit's logic: it picks each group's telegram, and sends it to a balise encoder.

A frame has 120 bytes, most significant first. docs/etcs.md says what the encoder must do with it.

    "LE" | version 1 (1) | sequence (2) | NID_C (2) | NID_BG (2) | N_PIG (1) | valid for, in ms (2) | user data (104) | CRC-32 (4)
"""

import asyncio
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Annotated, Self

from pydantic import Field

from gateway.adapters.base import Adapter, AdapterSettings, Environment
from gateway.adapters.transport import Connection, Wired
from gateway.config.faults import Problem
from gateway.config.site import EndpointView
from gateway.config.types import Int, Many, Name
from gateway.core.port import Port
from gateway.errors import suggest
from gateway.model import AlarmCode, State, Status
from gateway.tasks import race
from gateway.trackside import telegrams

_HEAD = struct.Struct(">2sBHHHBH")
_FRAME_BYTES, _VERSION = 120, 1


class LeuSettings(Wired):
    groups: Annotated[Many[Name], Field(min_length=1)]
    """The groups of the site's `etcs` section whose first balise this encoder switches."""
    cycle_ms: Annotated[Int, Field(ge=20, le=10_000)] = 250
    """Each telegram is sent this often, and at once when it changes."""

    def check(self, view: EndpointView) -> Iterator[Problem]:
        known = view.etcs.groups if view.etcs else {}
        for name in self.groups:
            if not (group := known.get(name)):
                yield Problem(("groups",), f"`etcs` has no group {name!r}{suggest(name, known)}")
            elif group.variant == "W1" or not (needed := telegrams.inputs(group, view.consumed)):
                yield Problem(("groups",), f"{name!r} is fixed; `etcs telegrams` prints its telegram")
            elif missing := [each for each in (*needed, group.signal) if each and each not in view.consumed]:
                yield Problem(
                    ("groups",), f"no link gives this endpoint {missing[0]!r}, which {name!r} needs"
                )
        if 2 * self.cycle_ms > view.timeout_s * 1000:
            yield Problem(("cycle_ms",), "two cycles must fit in the endpoint's timeout")
        if self.serial and len(self.groups) * _FRAME_BYTES * 11_000 / self.serial.baud > self.cycle_ms / 2:
            yield Problem(
                ("cycle_ms",), f"at {self.serial.baud} baud, the frames take more than half a cycle"
            )

    def mirrored(self) -> Self:
        return AdapterSettings.mirrored(self)

    def address_table(self) -> list[dict[str, str]]:
        return [{"balise group": name, "N_PIG": "0"} for name in self.groups]


class LeuAdapter(Adapter[LeuSettings]):
    Settings = LeuSettings

    def __init__(self, settings: LeuSettings, port: Port, environment: Environment) -> None:
        super().__init__(settings, port, environment)
        self._changed = asyncio.Event()

    async def run(self) -> None:
        def lost(cause: str) -> None:
            self.port.raise_alarm(AlarmCode.EQUIPMENT_LOST, self.port.view.name, cause)

        await self.settings.maintain(self.environment, lambda c: race(self._send(c), _ignore(c)), lost)

    def present(self, statuses: Sequence[Status]) -> None:
        self._changed.set()

    def _see(self, name: str) -> State:
        return telegrams.as_shown(self.port.status(name).state, self.port.view.consumed[name])

    async def _send(self, connection: Connection) -> None:
        view, sequence = self.port.view, 0
        assert view.etcs
        self.port.clear_alarm(AlarmCode.EQUIPMENT_LOST, view.name)
        while True:
            self._changed.clear()
            for name in self.settings.groups:
                group = view.etcs.groups[name]
                data = telegrams.telegram(
                    view.etcs, group, telegrams.packets_of(view.etcs, group, view.consumed, self._see)
                )
                sequence = (sequence + 1) % 2**16
                frame = (
                    _HEAD.pack(
                        b"LE",
                        _VERSION,
                        sequence,
                        view.etcs.country,
                        group.id,
                        0,
                        min(int(view.timeout_s * 1000), 65535),
                    )
                    + data
                )
                connection.write(frame + zlib.crc32(frame).to_bytes(4, "big"))
            # A frame that waits in a buffer would arrive as if it were fresh.
            await asyncio.sleep(self.settings.cycle_ms / 2000 if self.settings.serial else 0.01)
            if connection.transport.get_write_buffer_size():
                raise ConnectionError("the encoder does not take its frames in time")
            with suppress(TimeoutError):
                async with asyncio.timeout(self.settings.cycle_ms / (2000 if self.settings.serial else 1000)):
                    await self._changed.wait()


async def _ignore(connection: Connection) -> None:
    """Reading is how the end of a connection shows."""
    while True:
        await connection.read(None)
