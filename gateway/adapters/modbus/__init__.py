"""Modbus TCP and RTU, as the client that polls a device or as the server that a PLC polls."""

from collections.abc import Sequence

from gateway.adapters.base import Adapter, Environment
from gateway.adapters.modbus.client import Poller
from gateway.adapters.modbus.server import Server
from gateway.adapters.modbus.settings import ModbusSettings
from gateway.core.port import Port
from gateway.model import Command, Status


class ModbusAdapter(Adapter[ModbusSettings]):
    Settings = ModbusSettings

    def __init__(self, settings: ModbusSettings, port: Port, environment: Environment) -> None:
        super().__init__(settings, port, environment)
        self._side = (Server if settings.serves else Poller)(settings, port, environment)

    async def run(self) -> None:
        await self._side.run()

    def present(self, statuses: Sequence[Status]) -> None:
        self._side.changed(statuses)

    async def execute(self, command: Command) -> None:
        await self._side.execute(command)
