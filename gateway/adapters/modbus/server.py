"""The server role: a register image that a PLC reads and writes.

What the PLC reads of a status is worked out at that moment, so nothing old is ever stored.
"""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU

from gateway import limits
from gateway.adapters.base import Environment
from gateway.adapters.connection import Connection
from gateway.adapters.modbus.framing import Framing
from gateway.adapters.modbus.image import Image, OrderRow
from gateway.adapters.modbus.place import Cell
from gateway.adapters.modbus.settings import ModbusSettings, rest_value
from gateway.core.port import Port
from gateway.model import Command, Reason, Rejected, Status
from gateway.tasks import now, race

_TABLE_OF_FUNCTION = {1: "coil", 2: "discrete", 3: "holding", 4: "input", 5: "coil", 15: "coil"}
_TABLE_OF_FUNCTION |= dict.fromkeys((6, 16, 22, 23), "holding")
_IDLE_CONNECTION_S = 60
_RTU_GAP_S = 0.05


class Server:
    def __init__(self, settings: ModbusSettings, port: Port, environment: Environment) -> None:
        self._settings = settings
        self._port = port
        self._environment = environment
        self._image = image = Image(settings, port)
        self._memory: dict[Cell, int] = {}
        self._written_at: dict[Cell, float] = {}
        self._heard_at = now()
        self._lapsed = False
        self._awaited: dict[OrderRow, asyncio.Event] = {}
        self._shown: dict[Cell, list[str]] = defaultdict(list)
        self._reported: dict[Cell, list[str]] = defaultdict(list)
        self._ordered: dict[Cell, list[OrderRow]] = defaultdict(list)
        self._polled: list[OrderRow] = []
        for name in image.fields:
            for cell in image.status_cells(name):
                (self._reported if name in port.view.owned else self._shown)[cell].append(name)
        for row in (row for rows in image.orders.values() for row in rows):
            if row.object in port.view.owned:
                self._polled.append(row)
                self._rest(row)
            else:
                for cell in row.place.cells():
                    self._ordered[cell].append(row)
        self._cells = {*self._shown, *self._reported, *self._ordered, *self._memory}
        self._units = {cell.unit for cell in self._cells}

    async def run(self) -> None:
        serving = self._settings.maintain(
            self._environment, self._attend, lambda _: None, clients=limits.CONNECTIONS
        )
        await race(serving, self._watch_silence())

    def changed(self, statuses: Sequence[Status]) -> None:
        pass

    async def _attend(self, connection: Connection) -> None:
        framing, last = Framing(rtu=self._settings.rtu, server=True), now()
        while True:
            data = await connection.read(None if self._settings.serial else _IDLE_CONNECTION_S)
            if self._settings.rtu and now() - last > _RTU_GAP_S:
                framing.reset()
            last = now()
            for request in framing.feed(data):
                if reply := await self._answer(request):
                    reply.dev_id, reply.transaction_id = request.dev_id, request.transaction_id
                    connection.write(framing.encode(reply))

    async def _answer(self, request: ModbusPDU) -> ModbusPDU | None:
        if request.dev_id not in self._units:  # On a shared line, it is for somebody else.
            return (
                None
                if self._settings.rtu
                else ExceptionResponse(request.function_code, ExcCodes.GATEWAY_NO_RESPONSE)
            )
        if request.function_code not in _TABLE_OF_FUNCTION:
            return ExceptionResponse(request.function_code, ExcCodes.ILLEGAL_FUNCTION)
        store: Any = self
        reply = await request.datastore_update(store, request.dev_id)
        self._heard_at = now()
        if self._lapsed:
            self._read_demands(lapsed=False)
        return reply

    # The two methods that pymodbus asks of a data store

    async def async_getValues(self, unit: int, function: int, address: int, count: int = 1) -> Any:
        cells = [Cell(unit, _TABLE_OF_FUNCTION[function], address + index) for index in range(count)]
        if self._cells.isdisjoint(cells):
            return ExcCodes.ILLEGAL_ADDRESS
        for name in {name for cell in cells for name in self._shown.get(cell, ())}:
            self._image.show_status(name, self._memory)
        for row, fetched in self._awaited.items():
            if row.place.bits[0][0] in cells:
                fetched.set()
        return [self._memory.get(cell, 0) for cell in cells]

    async def async_setValues(self, unit: int, function: int, address: int, values: Sequence[int]) -> Any:
        cells = [Cell(unit, _TABLE_OF_FUNCTION[function], address + index) for index in range(len(values))]
        if not all(cell in self._reported or cell in self._ordered for cell in cells):
            return ExcCodes.ILLEGAL_ADDRESS
        previous = min(self._written_at.get(cell, now()) for cell in cells)
        self._memory.update(zip(cells, map(int, values), strict=True))
        self._written_at.update(dict.fromkeys(cells, now()))
        oldest = now() - self._port.view.timeout_s
        for name in dict.fromkeys(name for cell in cells for name in self._reported.get(cell, ())):
            if all(self._written_at.get(cell, oldest) > oldest for cell in self._image.status_cells(name)):
                self._image.take_status(name, self._memory, int((now() - previous) * 20 + 1) * 50)
        for row in dict.fromkeys(row for cell in cells for row in self._ordered.get(cell, ())):
            if self._is_written(row):
                self._image.take_order(row, self._memory)
        return None

    def _is_written(self, row: OrderRow) -> bool:
        """After a start, a coil demands nothing until the PLC has written it."""
        return all(cell in self._written_at for cell in row.place.cells())

    async def _watch_silence(self) -> None:
        while True:
            await asyncio.sleep(self._port.view.timeout_s / 4)
            silent_s = now() - self._heard_at
            if silent_s > self._port.view.timeout_s:
                for row in self._polled:
                    if row not in self._awaited:
                        self._rest(row)  # An order is not kept for a PLC that comes back later.
            if silent_s > self._settings.demand_lapse_ms / 1000 and not self._lapsed:
                self._read_demands(lapsed=True)

    def _read_demands(self, lapsed: bool) -> None:
        self._lapsed = lapsed
        for row in {row for rows in self._ordered.values() for row in rows}:
            if row.style == "held" and self._is_written(row):
                self._image.take_order(row, self._memory, only_restrictive=lapsed)

    def _rest(self, row: OrderRow) -> None:
        row.place.write(self._memory, rest_value(row.orders) or 0)

    async def execute(self, command: Command) -> None:
        """The PLC has taken a command when it has read it."""
        row, number = self._image.find_order(command)
        before = row.place.read(self._memory)
        if not await self._offer(row, number, command.deadline, before):
            raise Rejected("the PLC did not read it before its deadline", Reason.EXPIRED)
        if row.style == "pulse":
            try:
                await asyncio.sleep(self._settings.pulse_ms / 1000)
            finally:
                self._rest(row)
            await self._offer(row, 0, now() + self._port.view.timeout_s / 2, 0)

    async def _offer(self, row: OrderRow, number: int, deadline: float, otherwise: int) -> bool:
        fetched = self._awaited[row] = asyncio.Event()
        row.place.write(self._memory, number)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await fetched.wait()
        finally:
            del self._awaited[row]
            if not fetched.is_set():
                row.place.write(self._memory, otherwise)
        return fetched.is_set()
