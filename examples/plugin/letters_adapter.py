"""An example adapter, for an invented crossing that keeps sending one letter: O, W or P.

It takes `A` to activate and `D` to deactivate, and answers `+` or `-`.
"""

import asyncio
from collections.abc import Iterator

from gateway.adapters import Adapter, Connection, EndpointView, Problem, Wired
from gateway.model import Command, Reason, Rejected, State
from gateway.tasks import now

MEANINGS = {"O": "open", "W": "warning", "P": "protected"}
ORDERS = {"activate": b"A", "deactivate": b"D"}


class LettersSettings(Wired):
    crossing: str
    """The object that this device is."""

    def check(self, view: EndpointView) -> Iterator[Problem]:
        if list(view.owned) != [self.crossing] or view.owned[self.crossing].kind != "crossing":
            yield Problem(("crossing",), "the endpoint must own this crossing, and nothing else")


class LettersAdapter(Adapter[LettersSettings]):
    Settings = LettersSettings
    connection: Connection | None = None
    answer: asyncio.Future[bool] | None = None

    async def run(self) -> None:
        # `maintain` reconnects with backoff. Each time that a connection ends, the crossing turns UNKNOWN.
        await self.settings.maintain(self.environment, self.listen, self.port.lose)

    async def listen(self, connection: Connection) -> None:
        self.connection = connection
        while True:
            for letter in (await connection.read(self.port.view.timeout_s)).decode("latin-1"):
                if letter in MEANINGS:
                    self.port.report(
                        self.settings.crossing, State.of("crossing", protection=MEANINGS[letter])
                    )
                elif letter in "+-" and self.answer and not self.answer.done():
                    self.answer.set_result(letter == "+")
                else:
                    self.port.unreadable(self.settings.crossing, f"it sent {letter!r}")

    async def execute(self, command: Command) -> None:
        if command.order.action not in ORDERS or command.order["track"]:
            raise Rejected("it knows only activate and deactivate, for every track", Reason.UNSUPPORTED)
        if not self.connection or self.connection.closed:
            raise Rejected("it is not connected", Reason.UNREACHABLE)
        command.require_fresh(now())
        self.answer = asyncio.Future()
        self.connection.write(ORDERS[command.order.action])
        if not await self.answer:
            raise Rejected("it said no")
