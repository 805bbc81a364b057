"""One connection's exchange of telegrams: sequence numbers, heartbeats, polls and acknowledgements."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

from gateway import limits
from gateway.adapters.connection import Connection
from gateway.adapters.telegram.assembly import Assembly
from gateway.adapters.telegram.catalogue import Telegram
from gateway.adapters.telegram.mapping import Incoming, Mapper, Outgoing
from gateway.adapters.telegram.profile import Profile
from gateway.core.port import Port
from gateway.model import KINDS, AlarmCode, Command, Reason, Rejected, Result, State, Status
from gateway.protocols.telegram.framing import Deframer, Framing
from gateway.protocols.telegram.layout import Malformed, Values
from gateway.tasks import now, race

_VARYING = {"sequence", "time_ms"}


@lru_cache(maxsize=limits.CACHED_VALUES)
def _has_number_or_text(state: State) -> bool:
    return any(KINDS[state.kind].status[path].type != "enum" for path in state.fields)


class Dialogue:
    def __init__(
        self, profile: Profile, mapper: Mapper, port: Port, connection: Connection, *, datagrams: bool
    ) -> None:
        self._profile = profile
        self._mapper = mapper
        self._port = port
        self._connection = connection
        self._datagrams = datagrams
        self._framing: Framing = profile.build_framing()
        self._on_change = profile.reporting == "on_change"
        self._uncertainty_ms = 0 if self._on_change else profile.period_ms
        self._assembly = Assembly(port, float("inf") if self._on_change else port.view.timeout_s)
        self._sequence = 0
        self._expected: int | None = None
        self._heard_at = now()
        self._heard = False
        self._poll_unanswered = False
        self._doubts = 0
        self._commanding = asyncio.Lock()
        self._awaited: tuple[int, asyncio.Future[bool]] | None = None
        # Most equipment says the same few things again and again. Where a telegram is a whole state and
        # has no counter or time stamp, it is translated only once in either direction.
        self._read: dict[bytes, tuple[str, State]] = {}
        self._written: dict[tuple[str, bytes], bytes] = {}
        statuses = [each for each in mapper.telegrams if each.carries == "status"]
        self._plain = {
            each.kind: each
            for each in statuses
            if len(mapper.of("status", each.kind)) == 1
            and not (
                each.lists_objects or each.roles.keys() & {*_VARYING, "track"} or profile.acknowledge_statuses
            )
        }

    async def run(self) -> None:
        try:
            if self._on_change:
                self._poll()
                self._present_all()
            await race(self._listen(), self._speak())
        finally:
            if self._awaited and not self._awaited[1].done():
                self._awaited[1].set_exception(ConnectionError("the connection ended"))

    # Receiving

    async def _listen(self) -> None:
        port, deframer = self._port, Deframer(self._framing)
        talks = port.view.owned or self._profile.has("heartbeat") or self._profile.reporting == "polled"
        while True:
            try:
                patience_s = max(0, self._heard_at + port.view.timeout_s - now()) if talks else None
                payloads = deframer.feed(await self._connection.read(patience_s))
            except TimeoutError:
                raise TimeoutError(f"no good telegram for {port.view.timeout_s:g} s") from None
            if self._datagrams and deframer.reset():
                payloads.append(None)
            if self._take_all(payloads):
                self._heard_at, self._heard = now(), True
                if self._on_change:
                    port.confirm()
            await port.ready()

    def _take_all(self, payloads: list[bytes | None]) -> bool:
        """Whether any was good."""
        good, known, report, uncertainty_ms = False, self._read.get, self._port.report, self._uncertainty_ms
        for payload in payloads:
            if payload and (seen := known(payload)):
                report(seen[0], seen[1], uncertainty_ms=uncertainty_ms)
                good, self._poll_unanswered = True, False
                continue
            try:
                if payload is None:
                    raise Malformed("there is garbage between the telegrams")
                good |= self._take(payload)
            except Malformed as error:
                self._doubt(str(error))
        return good

    def _doubt(self, cause: str) -> None:
        """Something was lost. Where nothing is repeated, it may have been the change to danger."""
        if self._on_change and self._port.view.owned:
            self._assembly.clear()
            self._port.lose(cause)
            if not self._profile.has("poll"):
                raise ConnectionError(cause)
            # Only the first doubt of a period asks at once, or garbage and polls would chase each other.
            self._doubts += 1
            if self._doubts == 1:
                self._poll()

    def _take(self, payload: bytes) -> bool:
        incoming = self._mapper.read(payload)
        if not self._in_sequence(incoming):
            return False
        match incoming.telegram.carries:
            case "status":
                self._take_status(incoming, payload)
            case "command" if incoming.pieces:
                self._take_command(incoming)
            case "poll":
                self._present_all(incoming)
            case "ack" | "nak" as answer:
                if self._awaited and not self._awaited[1].done():
                    named = incoming.telegram.roles.get("acknowledges")
                    if not named or incoming.held("acknowledges") == self._awaited[0] % 2**named.field.bits:
                        self._awaited[1].set_result(answer == "ack")
        return True

    def _in_sequence(self, incoming: Incoming) -> bool:
        if not (counter := incoming.telegram.roles.get("sequence")):
            return True
        number, modulus = incoming.held("sequence"), 2**counter.field.bits
        ahead = 0 if self._expected is None else (number - self._expected) % modulus
        if ahead >= modulus // 2:
            return False  # A repeat, or a straggler.
        if self._expected is None and self._datagrams and self._on_change:
            self._poll()  # Only from now on does a loss show.
        self._expected = number + 1
        if ahead:
            self._doubt(f"{ahead} telegram(s) were lost")
        return True

    def _take_status(self, incoming: Incoming, payload: bytes) -> None:
        self._poll_unanswered = False
        for piece in incoming.pieces:
            self._assembly.add(piece)
            state = self._assembly.report(
                piece.object, self._uncertainty_ms, (incoming.held("time_ms") or 0) * 1000
            )
            if state and state.kind in self._plain and len(self._read) < limits.CACHED_VALUES:
                self._read[payload] = piece.object, state
        if self._profile.acknowledge_statuses:
            self._answer("ack", incoming)

    def _take_command(self, incoming: Incoming) -> None:
        def answer(task: "asyncio.Task[Result]") -> None:
            # An unknown outcome has no telegram: to the equipment it is an answer that never came.
            if not task.cancelled() and task.result().outcome:
                self._answer("ack" if task.result().accepted else "nak", incoming)

        subject = f"{incoming.pieces[0].object}: {incoming.telegram.name}"
        try:
            self._port.command(*incoming.order()).add_done_callback(answer)
            self._port.clear_alarm(AlarmCode.VALUE_UNREADABLE, subject)
        except ValueError as error:
            self._port.raise_alarm(AlarmCode.VALUE_UNREADABLE, subject, str(error))
            self._answer("nak", incoming)

    # Sending

    def _frame(self, telegram: Telegram, values: Values) -> bytes:
        if counter := telegram.roles.get("sequence"):
            values = values | {counter.name: (self._sequence + 1) % 2**counter.field.bits}
        if stamp := telegram.roles.get("time_ms"):
            values = values | {stamp.name: time.time_ns() // 10**6}
        frame = self._framing.wrap(telegram.layout.encode(values))
        self._sequence += bool(counter)
        return frame

    def _write(self, frames: list[bytes]) -> None:
        for data in frames if self._datagrams else [b"".join(frames)] * bool(frames):
            self._connection.write(data)

    def _send(self, telegrams: Iterable[Outgoing]) -> None:
        self._write([self._frame(*each) for each in telegrams])

    def _answer(self, carries: str, incoming: Incoming) -> None:
        for telegram in self._mapper.of(carries)[:1]:
            named = telegram.roles.get("acknowledges")
            self._send(
                [
                    (
                        telegram,
                        {named.name: (incoming.held("sequence") or 0) % 2**named.field.bits} if named else {},
                    )
                ]
            )

    def _poll(self) -> None:
        view = self._port.view
        for telegram in (each for each in self._mapper.telegrams if each.carries == "poll" and view.owned):
            names = [name for name, spec in view.owned.items() if telegram.kind in ("", spec.kind)]
            self._poll_unanswered = True
            asked = names if "object" in telegram.roles else names[:1]
            self._send((telegram, self._mapper.addressed(telegram, name)) for name in asked)

    def present(self, statuses: Sequence[Status]) -> None:
        if self._profile.reporting != "polled":
            self._show(statuses)

    def _present_all(self, poll: Incoming | None = None) -> None:
        view = self._port.view
        names = [
            name for name, spec in view.consumed.items() if not poll or poll.telegram.kind in ("", spec.kind)
        ]
        if poll and "object" in poll.telegram.roles:
            names = [
                n for n in names if self._mapper.addressed(poll.telegram, n).items() <= poll.values.items()
            ]
        self._show([self._port.status(name) for name in names])

    def _show(self, statuses: Sequence[Status]) -> None:
        frames, written = list[bytes](), self._written
        last: Outgoing | None = None
        for name, state, _, _, _ in statuses:
            if frame := written.get((name, state.wire)):
                frames.append(frame)
            elif state.kind in self._plain and not _has_number_or_text(state):
                telegram = self._plain[state.kind]
                frames.append(
                    self._framing.wrap(telegram.layout.encode(self._mapper.whole(telegram, name, state)))
                )
                if len(written) < limits.CACHED_VALUES:
                    written[name, state.wire] = frames[-1]
            else:
                for outgoing in self._telegrams_for(name, state):
                    if outgoing != last:  # One telegram may hold many objects.
                        frames.append(self._frame(*outgoing))
                    last = outgoing
        self._write(frames)

    def _telegrams_for(self, name: str, state: State) -> list[Outgoing]:
        def telegrams(shown: State) -> list[Outgoing]:
            return list(
                self._mapper.statuses(name, lambda n: shown if n == name else self._port.status(n).state)
            )

        found = telegrams(state)
        if _has_number_or_text(state):
            try:
                for telegram, values in found:
                    self._framing.wrap(telegram.layout.encode(values))
                self._port.clear_alarm(AlarmCode.VALUE_UNREADABLE, f"{name}: to {self._port.view.name}")
            except ValueError as error:  # A number or a text that does not fit is never cut.
                self._port.raise_alarm(
                    AlarmCode.VALUE_UNREADABLE, f"{name}: to {self._port.view.name}", str(error)
                )
                return telegrams(State.of(state.kind))
        return found

    async def _speak(self) -> None:
        while True:
            if self._profile.reporting == "polled":
                self._poll()
            elif self._profile.reporting == "cyclic":
                self._present_all()
            self._send((telegram, {}) for telegram in self._mapper.of("heartbeat")[:1])
            await asyncio.sleep(self._profile.period_ms / 1000)
            doubts, self._doubts = self._doubts, 0
            if self._on_change and (self._poll_unanswered or doubts > 1):
                self._poll()

    async def execute(self, command: Command) -> None:
        outgoing = self._mapper.command(command)
        async with self._commanding:
            command.require_fresh(now())
            # It would wait in the socket of frozen equipment, and run whenever that thaws.
            if not self._heard or now() - self._heard_at > 2 * self._profile.period_ms / 1000:
                raise Rejected("the equipment has fallen silent", Reason.UNREACHABLE)
            try:
                self._send([outgoing])
            except ValueError as error:
                raise Rejected(str(error), Reason.UNSUPPORTED) from None
            if not self._profile.has("ack"):
                raise ConnectionError("it was sent; this protocol has no acknowledgement")
            self._awaited = self._sequence, asyncio.Future()
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(self._port.view.timeout_s):
                        if not await self._awaited[1]:
                            raise Rejected("the equipment answered with a negative acknowledgement")
                        return
            finally:
                self._awaited = None
            if not any("acknowledges" in each.roles for each in self._mapper.of("ack")):
                self._connection.abort("a late acknowledgement would pass for the next one")
            raise TimeoutError("no acknowledgement came")
