import heapq
import itertools
import json
import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.protocols.rasta import (
    Codes,
    Config,
    Connection,
    DecodeError,
    Delivered,
    Frame,
    Message,
    Reason,
    Send,
    State,
    StateChanged,
    Type,
)
from gateway.protocols.rasta.codes import md4

TRACES = """burst clean-crc-a clean-crc-b-full clean-crc-c-iv clean-crc-d-none clean-crc-e corrupted counters-wrap
data-lost-both-ways data-lost duplicated one-channel-lost reordered silence""".split()  # noqa: SIM905


def test_md4_against_rfc_1320():
    assert md4(b"").hex() == "31d6cfe0d16ae931b73c59d7e0c089c0"
    assert md4(b"1234567890" * 8).hex() == "e33b4ddc9c38f2199c3e7b164fcc0536"


@pytest.mark.parametrize(
    ("option", "value"), [("b", 0x0E7C650A), ("c", 0xE3069283), ("d", 0x2189), ("e", 0xBB3D)]
)
def test_check_codes(option, value):
    assert int.from_bytes(Codes(option).checksum.of(b"123456789"), "little") == value


def replay(path, side):
    head, *events = map(json.loads, path.read_text().splitlines())
    other = "server" if side == "client" else "client"
    codes = Codes(
        head["check_code"].lower(), head["safety_code"], tuple(int(word, 16) for word in head["md4_iv"])
    )
    same = {key: head[key] for key in ("t_max_ms", "t_h_ms", "t_seq_ms", "n_send_max", "mwa", "defer_queue")}
    connection = Connection(
        Config(head[f"{side}_id"], head[f"{other}_id"], codes, **same), head[f"{side}_first_sequence"]
    )
    start, own, ours = events[0]["t"], [event for event in events if event["side"] == side], []
    for elapsed in range(0, (events[-1]["t"] - start) % 2**32 + 1000, 5):
        now = (start + elapsed) % 2**32
        for event in (event for event in own if event["t"] == now):
            if event["event"] == "receive":
                connection.receive(bytes.fromhex(event["hex"]), event["channel"], now)
            elif event["event"] == "submit":
                connection.submit(bytes.fromhex(event["hex"]), now)
            elif event["event"] in ("open", "close"):
                getattr(connection, event["event"])(now)
        connection.tick(now)
        ours += connection.events()
    return own, ours


@pytest.mark.parametrize("side", ["client", "server"])
@pytest.mark.parametrize("name", TRACES)
def test_a_trace_of_sbbs_stack_replays(vectors, name, side):
    """Beyond the clean traces, what is sent may differ, for two reasons. The recorded stack hands up one
    message in each 5 ms poll, so its confirmations come later. And it times out one round trip early."""
    theirs, ours = replay(vectors / "rasta/traces" / f"{name}.jsonl", side)

    def recorded(kind, key="hex"):
        return [event[key] for event in theirs if event["event"] == kind and not event.get("channel")]

    assert [event.telegram.hex() for event in ours if isinstance(event, Delivered)] == recorded("deliver")
    assert [event.state.value for event in ours if isinstance(event, StateChanged)] == recorded(
        "state", "state"
    )
    if name.startswith("clean"):
        assert [event.datagram.hex() for event in ours if isinstance(event, Send)] == recorded("send")


def test_every_trace_is_replayed(vectors):
    assert sorted(TRACES) == sorted(path.stem for path in (vectors / "rasta/traces").glob("*.jsonl"))


@pytest.mark.parametrize("seed", range(40))
def test_two_stacks_over_a_faulty_network(seed):
    rng, order = random.Random(seed), itertools.count()
    loss, codes = (0, 0.03, 0.2, 0.6)[seed % 4], Codes(rng.choice("abcde"), rng.choice(("half", "full")))
    ends = [
        Connection(Config(a, b, codes, telegrams_per_message=rng.choice((1, 3))), 2**32 - 50)
        for a, b in ((1, 2), (2, 1))
    ]
    start, flight, sent, got, closes = 2**32 - 2000, [], ([], []), ([], []), []
    for end in ends:
        end.open(start)
    for now in range(start, start + 9000, 5):
        while flight and flight[0][0] <= now:
            _, _, to, channel, data = heapq.heappop(flight)
            ends[to].receive(data, channel, now)
        for index, end in enumerate(ends):
            for _ in range(
                rng.choice((1, 1, 30)) if end.connected and now < start + 5000 and rng.random() < 0.03 else 0
            ):
                sent[index].append(rng.randbytes(rng.randint(1, 60)))
                end.submit(sent[index][-1], now)
            end.tick(now)
            for event in end.events():
                if isinstance(event, Delivered):
                    got[1 - index].append(event.telegram)
                elif isinstance(event, StateChanged) and event.state is State.CLOSED:
                    closes.append(event.reason)
                elif isinstance(event, Send):
                    for channel in rng.choice(((0, 1), (0, 1), (0, 1, 1))):
                        data = bytearray(event.datagram)
                        data[rng.randrange(8, len(data))] ^= rng.random() < loss / 4
                        if now < start + 100 or rng.random() >= loss:
                            heapq.heappush(
                                flight,
                                (
                                    now + (rng.randint(1, 20) if loss else 3 + channel),
                                    next(order),
                                    1 - index,
                                    channel,
                                    bytes(data),
                                ),
                            )
    for index in (0, 1):
        assert got[index] == (sent[index][: len(got[index])] if closes else sent[index])
    assert set(closes) <= {Reason.TIMEOUT, Reason.UNEXPECTED_TYPE, Reason.SEQUENCE_ERROR_WHILE_CONNECTING}
    assert loss or (not closes and got[0] and ends[0].confirmed == len(sent[0]))


def joined(**options):
    client, server = Connection(Config(1, 2, **options), 100), Connection(Config(2, 1), 500)
    server.open(0), client.open(0)
    for a, b in ((client, server), (server, client), (client, server)):
        for event in a.events():
            if isinstance(event, Send):
                b.receive(event.datagram, 0, 0)
    server.events()
    return client, server


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ({"sender": 9}, "address"),
        ({"sequence": 101}, "sequence"),
        ({"sequence": 400}, "sequence"),
        ({"confirmed_sequence": 501}, "confirmed_sequence"),
        ({"timestamp": 1800}, "timestamp"),
        ({"confirmed_timestamp": 2**32 - 1}, Reason.PROTOCOL_SEQUENCE_ERROR),
        ({"confirmed_timestamp": 900}, Reason.PROTOCOL_SEQUENCE_ERROR),
        ({"type": Type.RETRANSMISSION_RESPONSE}, Reason.UNEXPECTED_TYPE),
        ({"type": Type.DATA}, "length"),
    ],
)
def test_a_wrong_message_is_counted_or_closes(change, outcome):
    _, server = joined()
    message = Message(Type.HEARTBEAT, 2, 1, 102, 500, 10, 0)._replace(**change)
    server.receive(Frame(2, message.encode(Codes())).encode(Codes()), 0, 10)
    if isinstance(outcome, str):
        assert (server.counters, server.state) == ({outcome: 1}, State.UP)
    else:
        assert server.events()[-1] == StateChanged(State.CLOSED, outcome)


def test_flow_control_an_old_version_and_the_deadline():
    client, _ = joined()
    for _ in range(50):
        client.submit(b"x", 0)
    assert (len(client.events()), client.backlog) == (19, 31)  # The heartbeat is unconfirmed too.
    client.tick(1799)
    assert client.connected
    client.tick(1800)
    assert client.events()[-1] == StateChanged(State.CLOSED, Reason.TIMEOUT)
    server = Connection(Config(2, 1))
    server.open(0)
    server.receive(
        Frame(
            0, Message(Type.CONNECTION_REQUEST, 2, 1, 7, 0, 0, 0, b"0301" + bytes(10)).encode(Codes())
        ).encode(Codes()),
        0,
        0,
    )
    assert server.events()[-1] == StateChanged(State.CLOSED, Reason.VERSION_ERROR)


@given(st.binary(max_size=80), st.sampled_from(Type))
def test_arbitrary_bytes_raise_only_the_decoders_error(data, kind):
    codes = Codes("a", "none")
    for decode in (Frame.decode, Message.decode):
        with suppress(DecodeError):
            assert decode(data, codes).encode(codes)[4:] == data[4:]
    _, server = joined()
    server.receive(data, 0, 1)
    server.receive(Frame(2, Message(kind, 2, 1, 102, 500, 1, 0, data).encode(Codes())).encode(Codes()), 0, 1)
    assert server.state in State
