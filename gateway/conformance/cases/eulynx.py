"""RaSTA and the SCI connection, judged from the frames on the wire."""

import asyncio
import itertools
from collections.abc import Callable, Iterator
from functools import partial

from gateway.conformance.equipment import START_S, EquipmentTrial
from gateway.conformance.requirements import requirement
from gateway.conformance.tester import Chunk
from gateway.protocols.rasta import Codes
from gateway.protocols.rasta.messages import Frame, Message, Reason, Type, ahead
from gateway.protocols.sci import HEADER_BYTES, Control, Telegram
from gateway.sim.wire import rasta_messages
from gateway.tasks import now

_SLACK_S = 0.15


def _codes(t: EquipmentTrial) -> Codes:
    """Every case starts here. From now on each message is in the chart."""
    t.only_if(t.protocol == "sci", "the protocol is not RaSTA")
    codes: Codes = t.tester.settings.rasta.config().codes
    logged: set[bytes] = set()

    def log(chunk: Chunk) -> None:
        if chunk.data not in logged:
            logged.add(chunk.data)
            names = [
                f"{each.type.name.lower()} {each.sequence}" for each in rasta_messages(chunk.data, codes)
            ]
            t.log("sent" if chunk.sent else "received", ", ".join(names) or "a damaged frame", chunk.data)

    t.wire.on_chunk = log
    return codes


def _heard(t: EquipmentTrial, codes: Codes, since: float) -> Iterator[tuple[float, Message]]:
    seen = set()
    for chunk in t.wire.since(since, sent=False):
        for message in rasta_messages(chunk.data, codes):
            if message not in seen:
                seen.add(message)
                yield chunk.at, message


def _telegrams(t: EquipmentTrial, codes: Codes, since: float) -> list[Telegram]:
    found = (
        data
        for _, message in _heard(t, codes, since)
        for data in message.telegrams
        if len(data) >= HEADER_BYTES
    )
    return [Telegram.decode(data, t.tester.settings.config().order) for data in found]


def _types(t: EquipmentTrial, codes: Codes, since: float) -> list[Type]:
    return [message.type for _, message in _heard(t, codes, since)]


@requirement("RST-001", "equipment")
async def heartbeats(t: EquipmentTrial) -> None:
    """The equipment sends a message at least every T_h."""
    codes, start, limit_s = _codes(t), now(), t.tester.settings.rasta.t_h_ms / 1000
    await asyncio.sleep(10 * limit_s)
    gap_s = max(
        b - a for a, b in itertools.pairwise([start, *(at for at, _ in _heard(t, codes, start)), now()])
    )
    t.check(
        gap_s <= limit_s + _SLACK_S,
        "no gap longer than T_h",
        f"{gap_s:.3f} s",
        gap_s,
        f"at most {limit_s:g} s",
    )


@requirement("RST-002", "equipment")
async def times_out(t: EquipmentTrial) -> None:
    """When its peer falls silent, the equipment disconnects within T_max, with the reason "timeout"."""
    codes, start = _codes(t), now()
    t.wire.fault = lambda data: None

    def disconnected() -> bool:
        last = (each for _, each in _heard(t, codes, start) if each.type is Type.DISCONNECTION_REQUEST)
        return any(int.from_bytes(each.body[2:], "little") == Reason.TIMEOUT for each in last)

    await t.soon(
        disconnected, t.tester.settings.rasta.t_max_ms / 1000 + _SLACK_S, "a disconnection for timeout"
    )


async def _ignores(t: EquipmentTrial, codes: Codes, damage: Callable[[bytes], bytes]) -> None:
    start, damaged = now(), list[int]()

    def fault(data: bytes) -> bytes:
        damaged.extend(each.sequence for each in rasta_messages(data, codes))
        return damage(data)

    def confirmed() -> bool:
        numbers = (each.confirmed_sequence for _, each in _heard(t, codes, start))
        return bool(damaged) and any(ahead(number, damaged[0]) < len(damaged) for number in numbers)

    t.wire.fault = fault
    await t.never(
        confirmed, t.tester.settings.rasta.t_max_ms / 1000, "no damaged message is confirmed", "one was"
    )
    t.check(damaged, "damaged messages were sent", f"{len(set(damaged))} were")


def _last_bit_flipped(data: bytes) -> bytes:
    return data[:-1] + bytes([data[-1] ^ 1])


@requirement("RST-003", "equipment")
async def checks_the_safety_code(t: EquipmentTrial) -> None:
    """A message with a wrong safety code is discarded."""
    codes = _codes(t)
    t.only_if(codes.safety_bytes, "there is no safety code")

    def damage(data: bytes) -> bytes:
        frame = Frame.decode(data, codes)
        return Frame(frame.sequence, _last_bit_flipped(frame.message)).encode(codes)

    await _ignores(t, codes, damage)


@requirement("RST-004", "equipment")
async def checks_the_check_code(t: EquipmentTrial) -> None:
    """A frame with a wrong check code is discarded."""
    codes = _codes(t)
    t.only_if(codes.checksum.size, "there is no check code")
    await _ignores(t, codes, _last_bit_flipped)


@requirement("RST-005", "equipment")
async def asks_again(t: EquipmentTrial) -> None:
    """After a lost message the equipment asks for a retransmission, and the connection goes on."""
    codes, start, lost, limit_s = _codes(t), now(), list[bytes](), t.tester.settings.rasta.t_max_ms / 1000

    def lose_one(data: bytes) -> bytes | None:
        lost.append(lost[0] if lost else data)
        return None if data == lost[0] else data

    t.log("note", "the next message is lost on every channel")
    t.wire.fault = lose_one
    await t.soon(
        lambda: Type.RETRANSMISSION_REQUEST in _types(t, codes, start), limit_s, "a retransmission request"
    )
    await t.never(lambda: not t.tester.in_contact, limit_s, "the connection goes on", "it ended")


@requirement("RST-006", "equipment")
async def either_channel_serves(t: EquipmentTrial) -> None:
    """The connection goes on when either of two channels is lost."""
    codes, start = _codes(t), now()
    t.only_if(len(t.tester.settings.rasta.channels) == 2, "there is one channel")

    def ended() -> bool:
        return Type.DISCONNECTION_REQUEST in _types(t, codes, start) or bool(t.tester.unreported())

    def lose(passes: Iterator[bool], data: bytes) -> bytes | None:
        return data if next(passes) else None  # Each frame is written to one channel after the other.

    for cut in (1, 2):
        t.log("note", f"channel {cut} is cut")
        t.wire.fault = partial(lose, itertools.cycle((cut != 1, cut != 2)))
        await t.never(
            ended, 1.5 * t.tester.settings.rasta.t_max_ms / 1000, "the connection goes on", "it ended"
        )


async def _again(t: EquipmentTrial, *, as_secondary: bool, **changes: object) -> tuple[Codes, float]:
    """Connect anew, with other settings. `as_secondary` is the equipment's role."""
    codes, settings = _codes(t), t.tester.settings
    t.only_if(settings.config().handshake, "this dialect has no connection procedure")
    t.only_if(
        settings.primary == as_secondary,
        f"the equipment is not the {'secondary' if as_secondary else 'primary'}",
    )
    await t.tester.connect(settings.model_copy(update=changes))
    return codes, now()


@requirement("SCI-001", "equipment")
async def initialises(t: EquipmentTrial) -> None:
    """A secondary answers the version check, and sends its statuses between "start" and "completed"."""
    codes, start = await _again(t, as_secondary=True)

    def types() -> list[int]:
        return [
            each.type for each in _telegrams(t, codes, start) if each.type != Control.STATUS_REPORT_COMPLETED
        ]

    await t.soon(lambda: Control.COMPLETED in types(), START_S, "the initialisation completes")
    seen = types()[: types().index(Control.COMPLETED) + 1]
    in_order = seen[:2] == [Control.VERSION_ANSWER, Control.START] and len(seen) > 3
    t.check(in_order, "0x25, 0x22, statuses, 0x23", ", ".join(f"{each:#04x}" for each in seen[:20]))


@requirement("SCI-002", "equipment")
async def checks_the_version(t: EquipmentTrial) -> None:
    """A secondary that is asked for another version answers that it does not match, and reports nothing."""
    codes, start = await _again(t, as_secondary=True, version=getattr(t.tester.settings, "version", 0) ^ 0x40)
    await t.soon(lambda: _telegrams(t, codes, start), START_S, "an answer")
    await asyncio.sleep(t.view.timeout_s)
    seen = {
        (each.type, each.body[:1].hex()) for each in _telegrams(t, codes, start) if each.type != Control.RESET
    }
    t.check(seen == {(Control.VERSION_ANSWER, "01")}, "only version answers that say 01", sorted(seen))


@requirement("SCI-003", "equipment")
async def checks_the_checksum(t: EquipmentTrial) -> None:
    """A primary closes the connection when the secondary's checksum is not the configured one."""
    codes, start = await _again(
        t, as_secondary=False, checksum=f"{getattr(t.tester.settings, 'checksum', '')}5a"
    )

    def answers() -> list[int]:
        return [each.type for each in _telegrams(t, codes, start) if each.type != Control.VERSION_CHECK]

    await t.soon(answers, START_S, "a reaction")
    t.check(answers()[0] == Control.CLOSE, "close, 0x27", f"{answers()[0]:#04x}")


@requirement("SCI-004", "equipment")
async def reacts_to_nonsense(t: EquipmentTrial) -> None:
    """A malformed telegram makes a primary close the connection, and a secondary reset it."""
    codes, start, config = _codes(t), now(), t.tester.settings.config()
    t.only_if(config.handshake, "this dialect has no connection procedure")
    t.tester.adapter.link.submit(
        Telegram(config.protocol, 0x7F7F, config.local, config.remote, b"?").encode(config.order)
    )
    wanted = Control.RESET if config.primary else Control.CLOSE
    await t.soon(
        lambda: wanted in [each.type for each in _telegrams(t, codes, start)],
        2,
        f"{wanted.name.lower()}, {wanted:#04x}",
    )
