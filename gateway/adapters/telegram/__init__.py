"""Any vendor's telegram protocol, as a profile file describes it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated

from pydantic import BeforeValidator, WithJsonSchema

from gateway.adapters.base import Adapter, Environment
from gateway.adapters.connection import Connection
from gateway.adapters.telegram.dialogue import Dialogue
from gateway.adapters.telegram.mapping import Addresses, Mapper
from gateway.adapters.telegram.profile import Profile, from_file
from gateway.adapters.transport import Wired
from gateway.config.faults import Problem
from gateway.config.site import EndpointView
from gateway.core.port import Port
from gateway.model import Command, Reason, Rejected, Status


def _profile(value: object, info: object) -> object:
    return from_file(Profile, value, info)  # type: ignore[arg-type]


class TelegramSettings(Wired):
    profile: Annotated[Profile, BeforeValidator(_profile), WithJsonSchema({"type": ["string", "object"]})]
    """The profile file."""
    addresses: Addresses = {}
    """Each object's address in the telegrams. By default it is the object's name."""

    @property
    def lossy(self) -> bool:
        return bool(self.serial) or self.transport == "udp"

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        profile = self.profile
        yield from (problem.under("profile") for problem in profile.problems() if not problem.warning)
        counted = any(field.role == "sequence" for field in profile.header)
        if self.lossy and profile.reporting == "on_change" and not (counted and profile.has("poll")):
            text = "a change can be lost on UDP or a serial line, so on_change needs a sequence in the header, and a poll"
            yield Problem(("profile",), text)
        if not profile.checksum and (self.serial or profile.framing.type in ("fixed", "length")):
            yield Problem(("profile",), "without a checksum, garbage can pass for a telegram", warning=True)

    def check(self, view: EndpointView) -> Iterator[Problem]:
        if any(not problem.warning for problem in self.profile.problems()):
            return
        yield from Mapper(self.profile.telegrams_compiled, view, self.addresses).problems(
            self.profile.build_framing().wrap
        )
        if 2 * self.profile.period_ms > view.timeout_s * 1000:
            yield Problem(
                ("profile",), f"timeout_ms must be at least twice its period of {self.profile.period_ms} ms"
            )

    def address_table(self) -> list[dict[str, str]]:
        return [
            {"object": name, f"address in {self.profile.name}": address}
            for name, address in self.addresses.items()
        ]


class TelegramAdapter(Adapter[TelegramSettings]):
    Settings = TelegramSettings

    def __init__(self, settings: TelegramSettings, port: Port, environment: Environment) -> None:
        super().__init__(settings, port, environment)
        mapper = Mapper(settings.profile.telegrams_compiled, port.view, settings.addresses)
        self._begin = partial(Dialogue, settings.profile, mapper, port, datagrams=settings.transport == "udp")
        self._dialogue: Dialogue | None = None

    async def run(self) -> None:
        await self.settings.maintain(self.environment, self._attend, self._ended)

    async def _attend(self, connection: Connection) -> None:
        self._dialogue = self._begin(connection)
        try:
            await self._dialogue.run()
        finally:
            self._dialogue = None

    def _ended(self, cause: str) -> None:
        # A polled device may hang up after each reply. If it stays away, its objects expire by themselves.
        if self.settings.profile.reporting != "polled":
            self.port.lose(cause)

    def present(self, statuses: Sequence[Status]) -> None:
        if self._dialogue:
            self._dialogue.present(statuses)

    async def execute(self, command: Command) -> None:
        if not self._dialogue:
            raise Rejected("the equipment is not connected", Reason.UNREACHABLE)
        await self._dialogue.execute(command)
