"""What the core tells the world. Only `command` is ever waited for, and none of these raises."""

from collections.abc import Sequence
from typing import Protocol

from gateway.config.site import Grant
from gateway.model import Command, Result, Status
from gateway.model.alarms import Alarms


class Recorder(Alarms, Protocol):
    def statuses(self, statuses: Sequence[Status]) -> None: ...
    def result(self, command: Command, grant: Grant | None, result: Result) -> None: ...
    def event(self, name: str, subject: str, detail: str = "") -> None: ...

    async def command(self, command: Command, grant: Grant | None) -> bool:
        """Record a command. Whether it became durable, within a bounded wait."""
