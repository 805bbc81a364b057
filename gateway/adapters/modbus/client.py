"""The client role: poll each unit in turn, and write to it."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gateway import limits
from gateway.adapters.base import Environment
from gateway.adapters.modbus.image import Image, OrderRow
from gateway.adapters.modbus.line import Line, ModbusRefusal
from gateway.adapters.modbus.place import Cell, runs
from gateway.adapters.modbus.settings import ModbusSettings
from gateway.core.port import Port
from gateway.model import AlarmCode, Command, Reason, Rejected, Status
from gateway.tasks import now


@dataclass
class _Unit:
    owned: list[str] = field(default_factory=list)
    consumed: list[str] = field(default_factory=list)
    demands: list[OrderRow] = field(default_factory=list)
    pulses: list[OrderRow] = field(default_factory=list)
    reads: list[list[Cell]] = field(default_factory=list)
    writes: list[list[Cell]] = field(default_factory=list)
    polled_at: float | None = None  # None while it does not answer.
    retry_at: float = float("-inf")
    pause_s: float = 0


class Poller:
    def __init__(self, settings: ModbusSettings, port: Port, environment: Environment) -> None:
        self._settings = settings
        self._port = port
        self._image = image = Image(settings, port)
        self._line = Line(settings, environment)
        self._commanding = asyncio.Lock()
        self._news = asyncio.Event()
        self._units: dict[int, _Unit] = defaultdict(_Unit)
        for name, rows in image.fields.items():
            unit = self._units[rows[0].place.bits[0][0].unit]
            (unit.owned if name in port.view.owned else unit.consumed).append(name)
        for row in (row for each in image.orders.values() for row in each):
            unit = self._units[row.place.bits[0][0].unit]
            if row.object not in port.view.owned:
                unit.demands.append(row)
            elif row.style == "pulse":
                unit.pulses.append(row)
        for unit in self._units.values():
            wanted = {cell for row in unit.demands for cell in row.place.cells()}
            unit.reads = runs(wanted.union(*map(image.status_cells, unit.owned)), 2000, 125, settings.max_gap)
            unit.writes = runs(set[Cell]().union(*map(image.status_cells, unit.consumed)), 1968, 123)

    async def run(self) -> None:
        try:
            while True:
                next_poll = now() + self._settings.poll_ms / 1000
                self._news.clear()
                for number, unit in self._due():
                    await self._visit(number, unit)
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(next_poll):
                        await self._news.wait()
        finally:
            self._line.close()

    def changed(self, statuses: Sequence[Status]) -> None:
        self._news.set()

    def _due(self) -> list[tuple[int, _Unit]]:
        """Every unit that is not known to be silent, and at most one that is."""
        units = self._units.items()
        silent = sorted(
            (e for e in units if e[1].pause_s and e[1].retry_at <= now()), key=lambda e: e[1].retry_at
        )
        return [each for each in units if not each[1].pause_s] + silent[:1]

    async def _visit(self, number: int, unit: _Unit) -> None:
        subject = f"{self._port.view.name}, unit {number}"
        try:
            await self._poll(unit)
        except OSError as error:
            self._port.lose(str(error), unit.owned, alarm=False)
            self._port.raise_alarm(AlarmCode.EQUIPMENT_LOST, subject, str(error) or "no answer")
            for row in unit.demands:
                row.last = None
                self._port.demand(row.object, row, None)
            longest_s = limits.RETRY_MAX_S if len(self._units) > 1 else 0.5
            unit.pause_s = min(longest_s, max(unit.pause_s * 2, self._settings.response_ms / 1000))
            unit.polled_at, unit.retry_at = None, now() + unit.pause_s
        else:
            if unit.pause_s:
                self._port.clear_alarm(AlarmCode.EQUIPMENT_LOST, subject)
            unit.pause_s = 0

    async def _poll(self, unit: _Unit) -> None:
        started, memory = now(), dict[Cell, int]()
        for run in unit.reads:
            memory |= await self._line.read(run)
        if now() - started >= self._port.view.timeout_s:
            raise TimeoutError("one poll took longer than the endpoint's timeout")
        if unit.polled_at is None and unit.pulses:
            async with self._commanding:
                for row in unit.pulses:  # One may have been left standing when contact was lost.
                    await self._write(row, 0)
            unit.polled_at = started
            return await self._poll(unit)
        # Rounded up, so that equal statuses share their encoding.
        uncertainty_ms = -(-int((now() - (unit.polled_at or started)) * 1000) // 50) * 50
        unit.polled_at = started
        for name in unit.owned:
            self._image.take_status(name, memory, uncertainty_ms)
        for row in unit.demands:
            self._image.take_order(row, memory)

        def show() -> None:
            for name in unit.consumed:
                self._image.show_status(name, memory)

        for run in unit.writes:
            await self._line.write(run, memory, show)
        return None

    async def execute(self, command: Command) -> None:
        row, number = self._image.find_order(command)
        unit = self._units[row.place.bits[0][0].unit]
        async with self._commanding:
            try:
                # A write to a frozen device would wait in its socket, and run whenever it thaws.
                if unit.polled_at is None:
                    raise ConnectionError("it does not answer")
                await self._line.read(unit.reads[0])
                if row.style == "pulse":
                    await self._write(row, 0)
            except OSError as error:
                raise Rejected(f"the unit is not ready: {error}", Reason.UNREACHABLE) from None
            try:
                await self._write(row, number, command)
            except ModbusRefusal as refusal:
                raise Rejected(str(refusal)) from None
            if row.style == "pulse":
                await self._end_pulse(row, unit)
        self._news.set()

    async def _end_pulse(self, row: OrderRow, unit: _Unit) -> None:
        polled_at = unit.polled_at
        try:
            await asyncio.sleep(self._settings.pulse_ms / 1000)
            await self._write(row, 0)
        except BaseException as error:
            if polled_at is not None:
                unit.polled_at = None  # The next poll ends it.
            if not isinstance(error, OSError):
                raise

    async def _write(self, row: OrderRow, number: int, command: Command | None = None) -> None:
        cells, memory = runs(set(row.place.cells()), 1968, 123), dict[Cell, int]()
        if cells[0][0].table == "holding" and len(row.place.bits) < 16:
            memory = await self._line.read(cells[0])  # Its other bits stay as they are.
        row.place.write(memory, number)
        await self._line.write(cells[0], memory, (lambda: command.require_fresh(now())) if command else None)
        for run in cells[1:]:
            await self._line.write(run, memory)
