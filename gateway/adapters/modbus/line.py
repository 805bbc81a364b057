"""A client's line: one request at a time, over a connection that is opened whenever it is needed."""

import asyncio
from collections.abc import Callable, Mapping

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from gateway.adapters.base import Environment
from gateway.adapters.connection import Connection
from gateway.adapters.modbus.framing import Framing
from gateway.adapters.modbus.place import BIT_TABLES, Cell
from gateway.adapters.modbus.settings import ModbusSettings
from gateway.tasks import now

_READS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}


class ModbusRefusal(OSError):
    """The unit answered with an exception, so it did nothing."""


class Line:
    def __init__(self, settings: ModbusSettings, environment: Environment) -> None:
        self._settings = settings
        self._environment = environment
        self._framing = Framing(rtu=settings.rtu, server=False)
        self._connection: Connection | None = None
        self._turn = asyncio.Lock()
        self._transaction = 0
        self._closes_after_reply = False
        # RTU frames are told apart by a silence of 3.5 characters of 11 bits.
        self._silence_s = max(0.00175, 38.5 / settings.serial.baud) if settings.serial else 0

    async def read(self, run: list[Cell]) -> dict[Cell, int]:
        unit, table, address = run[0]
        request = _READS[table](dev_id=unit, address=address, count=len(run))
        try:
            reply = await self._exchange(request)
        except ConnectionError:
            # Some devices hang up after each reply. A read can safely be repeated; a write cannot.
            reply = await self._exchange(request)
            self._closes_after_reply = True
        values, expected = (
            (reply.bits, -(-len(run) // 8) * 8) if table in BIT_TABLES else (reply.registers, len(run))
        )
        if len(values) != expected:
            self.close()
            raise ConnectionError(f"it answered a read of {len(run)} with {len(values)} values")
        return dict(zip(run, map(int, values), strict=False))

    async def write(
        self, run: list[Cell], memory: Mapping[Cell, int], last_check: Callable[[], None] | None = None
    ) -> None:
        """`last_check` runs when the line is free, and may still change the memory or call the write off."""
        unit, table, address = run[0]

        def request() -> ModbusPDU:
            if last_check:
                last_check()
            values, single = [memory[cell] for cell in run], len(run) == 1
            if table == "coil":
                coils = (
                    bit_message.WriteSingleCoilRequest if single else bit_message.WriteMultipleCoilsRequest
                )
                return coils(dev_id=unit, address=address, bits=[bool(value) for value in values])
            if single:
                return register_message.WriteSingleRegisterRequest(
                    dev_id=unit, address=address, registers=values
                )
            return register_message.WriteMultipleRegistersRequest(
                dev_id=unit, address=address, registers=values
            )

        await self._exchange(request, fresh=self._closes_after_reply)

    async def _exchange(self, request: ModbusPDU | Callable[[], ModbusPDU], fresh: bool = False) -> ModbusPDU:
        async with self._turn:
            if self._silence_s:
                await asyncio.sleep(self._silence_s)
            if not self._connection or self._connection.closed or (fresh and not self._settings.serial):
                self._closes_after_reply |= bool(self._connection and self._connection.closed)
                self.close()
                self._connection = await self._settings.open(self._environment)
            request = request() if callable(request) else request
            if not self._settings.rtu:
                self._transaction = request.transaction_id = self._transaction % 0xFFFF + 1
            self._connection.discard()
            self._framing.reset()
            self._connection.write(self._framing.encode(request))
            try:
                reply = await self._reply(self._connection, request)
            except TimeoutError:
                if not self._settings.serial:
                    self.close()  # So that a late answer cannot pass for the next one.
                raise TimeoutError(f"no answer in {self._settings.response_ms} ms") from None
            except ConnectionError:
                self.close()
                raise
        if reply.isError():
            raise ModbusRefusal(f"it answered with Modbus exception {reply.exception_code}")
        return reply

    async def _reply(self, connection: Connection, request: ModbusPDU) -> ModbusPDU:
        deadline = now() + self._settings.response_ms / 1000
        expected = request.dev_id, request.transaction_id, request.function_code
        while True:
            for reply in self._framing.feed(await connection.read(max(0, deadline - now()))):
                if (reply.dev_id, reply.transaction_id, reply.function_code & 0x7F) == expected:
                    return reply

    def close(self) -> None:
        if self._connection:
            self._connection.abort()
        self._connection = None
