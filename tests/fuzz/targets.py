"""Each target returns a function that may raise nothing, and some good inputs to start from."""

from collections import Counter
from contextlib import suppress
from functools import partial

from gateway.adapters.telegram.mapping import Mapper
from gateway.conformance.self_test import laboratory
from gateway.conformance.specification.vectors import make_vectors
from gateway.model import KINDS, State, wire
from gateway.model.v1.session_pb2 import Envelope
from gateway.protocols import etcs, ntp, rasta
from gateway.protocols.rasta.messages import split_frames
from gateway.protocols.sci import SciError, Telegram
from gateway.protocols.session.stream import Stream, StreamClosed, Timing
from gateway.protocols.telegram.framing import Deframer
from gateway.protocols.telegram.layout import Malformed
from gateway.sim.bench import turned_round

APART = b"\xfe\xfd"  # One input may hold several messages.


def envelope():
    def target(data):
        stream = Stream(Timing(), 0, Counter(), speaks_first=True)
        stream.envelopes(0.6, 0)
        with suppress(StreamClosed):
            for number, part in enumerate(data.split(APART)):
                for item in stream.receive(part, 0.7 + number / 10):
                    for status in wire.decode_statuses(item.statuses, {"lx": "crossing", "s": "signal"})[0]:
                        assert status.state.known == (status.quality == 1)
                    wire.decode_result(item.result)
                    with suppress(ValueError):
                        wire.encode_command(wire.decode_command(item.command, 0), stream.peer_clock_us(3))
                for answer in stream.envelopes(0.7 + number / 10, 0):
                    Envelope.FromString(answer)

    seeds = [bytes.fromhex(data) for _, data in make_vectors().values()]
    return target, [*seeds, APART.join(seeds)]


def rasta_and_sci():
    codes = rasta.Codes("a", "none")  # So that a changed byte gets past the codes.

    def pair():
        ends = [
            rasta.Connection(rasta.Config(a, 3 - a, codes, channels=1), first_sequence=100 * a)
            for a in (1, 2)
        ]
        for end in ends:
            end.open(0)
        return ends

    def sent(end):
        return [event.datagram for event in end.events() if isinstance(event, rasta.Send)]

    def target(data):
        with suppress(rasta.DecodeError):
            split_frames(data)
        for end in pair():
            for number, part in enumerate(data.split(APART)):
                end.receive(part, 0, 40 * number)
                end.tick(40 * number + 20)
                for event in end.events():
                    with suppress(SciError):
                        Telegram.decode(getattr(event, "telegram", b""))

    ends, heard = pair(), ([], [])
    for turn in range(8):
        if turn > 3:
            ends[turn % 2].submit(Telegram(0xC0, 0x10, "A", "B", b"\x03").encode(), 0)
        for datagram in sent(ends[turn % 2]):
            heard[turn % 2].append(datagram)
            ends[1 - turn % 2].receive(datagram, 0, 0)
    return target, [APART.join(each) for each in heard]


def telegrams():
    readers, seeds = [], []
    with laboratory() as lab:
        for name, endpoint in lab.site.endpoints.items():
            settings, view = endpoint.settings, lab.site.view(name)
            if endpoint.adapter == "telegram":
                framing = settings.profile.build_framing()
                mapper = partial(Mapper, settings.profile.telegrams_compiled, addresses=settings.addresses)
            elif endpoint.adapter == "sci":
                framing, mapper = None, settings.mapper
            else:
                continue
            for each, spec in view.owned.items():
                for telegram, values in mapper(turned_round(view)).statuses(
                    each, lambda _, kind=spec.kind: State.of(kind)
                ):
                    seeds.append(bytes([len(readers)]) + telegram.layout.encode(values))
            readers.append((framing, mapper(view)))

    def target(data):
        framing, mapper = readers[data[0] % len(readers)] if data else readers[0]
        payloads = [data[1:]]
        if framing:
            deframer = Deframer(framing)
            payloads += deframer.feed(data[1:9]) + deframer.feed(data[9:])
        for payload in filter(None, payloads):
            with suppress(Malformed):
                incoming = mapper.read(payload, ("LX",) if data[0] % 2 else ("OC",))
                for piece in incoming.pieces:
                    if incoming.telegram.carries == "status" and not isinstance(piece.fields, str):
                        kind = incoming.telegram.kind
                        State.of(
                            kind,
                            {
                                path: value
                                for path, value in piece.fields.items()
                                if path in KINDS[kind].status
                            },
                        )
                    elif incoming.telegram.carries == "command":
                        with suppress(ValueError):
                            incoming.order()

    return target, seeds


def etcs_language():
    def target(data):
        for form in ("packet", "balise", "radio"):
            try:
                decoded = etcs.decode(data, form)
            except etcs.EtcsError:
                continue
            list(decoded.rows())
            assert etcs.decode(etcs.encode(decoded.variables, form), form).variables == decoded.variables

    crossing = etcs.packet(88, NID_LX=1, D_LX=2, L_LX=3, Q_LXSTATUS=1, V_LX=4)
    header = [(name, 32 * (name == "M_VERSION")) for name in etcs.layouts.BALISE_HEADER]
    general = [("NID_MESSAGE", 24), ("T_TRAIN", 1), ("M_ACK", 0), ("NID_LRBG", 2)]
    forms = {"packet": crossing, "balise": header + crossing + etcs.packet(255), "radio": general + crossing}
    return target, [etcs.encode(variables, form) for form, variables in forms.items()]


def ntp_replies():
    nonce, source = b"12345678", ntp.Sample(0, 0, 0.01, 0, 2)

    def target(data):
        ntp.answer(data, 1.8e9, source, 1)
        with suppress(ntp.BadReply):
            sample = ntp.read_reply(data, nonce, 1, 1.01, 1.8e9)
            assert 0 < sample.error_s <= 1.5 and 0 < sample.stratum < 16

    return target, [ntp.request(nonce), ntp.answer(ntp.request(nonce), 1.8e9, source, 1)]


TARGETS = {each.__name__: each for each in (envelope, rasta_and_sci, telegrams, etcs_language, ntp_replies)}
