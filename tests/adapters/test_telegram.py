import asyncio
import binascii
import random
from contextlib import closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway import limits
from gateway.adapters.telegram.profile import Profile
from gateway.config.reader import read_file
from gateway.model import Outcome
from gateway.protocols.telegram.checksum import Checksum
from gateway.protocols.telegram.framing import Counted, Deframer, Delimited, Lines
from gateway.protocols.telegram.layout import Field, Group, Layout, Malformed
from tests.support.fabric import simulated, until
from tests.support.processes import free_port
from tests.support.rig import PROFILES, crossing_behind, rig, telegram

CRC = Checksum(binascii.crc32, 4, "little")
FRAMINGS = {
    path.stem: read_file(Profile, path).build_framing() for path in sorted(PROFILES.glob("*.yaml"))
} | {
    "dle": Delimited(start=b"\x10\x02", end=b"\x10\x03", escape=0x10, checksum=CRC),
    "slip": Delimited(end=b"\xc0", escape=0xDB, mask=0x1C, checksum=CRC),
    "bare length": Counted(length_bytes=1, length_adds=1, longest=20, checksum=CRC),
    "marked line": Lines(start=b">>", end=b"\n"),
}
payloads = st.lists(st.binary(min_size=5, max_size=5) | st.just(b"\x10\x02\x7e\x7d\xc0"), max_size=6)


def carried(framing, payload):
    return payload.hex().encode() if isinstance(framing, Lines) else payload


def frames(deframer, *pieces):
    return [payload for piece in pieces for payload in deframer.feed(piece) if payload]


@pytest.mark.parametrize("name", FRAMINGS)
@given(payloads, st.binary(max_size=30))
def test_a_stream_cut_at_any_byte_gives_the_same_telegrams(name, sent, garbage):
    framing = FRAMINGS[name]
    sent = [carried(framing, payload) for payload in sent]
    clean = b"".join(map(framing.wrap, sent))
    assert frames(Deframer(framing), clean) == sent
    for stream in (clean, clean[:7] + garbage + clean):
        whole = frames(Deframer(framing), stream)
        assert all(
            frames(Deframer(framing), stream[:cut], stream[cut:]) == whole for cut in range(len(stream))
        )
        assert frames(Deframer(framing), *(bytes([byte]) for byte in stream)) == whole


@pytest.mark.parametrize("name", FRAMINGS)
def test_the_buffer_is_bounded_and_the_next_frame_is_found(name):
    framing, rng = FRAMINGS[name], random.Random(name)
    deframer, payload = Deframer(framing), carried(framing, b"hello")
    for garbage in (rng.randbytes(20_000), framing.start + b"A" * 20_000, framing.start * 5000):
        for at in range(0, len(garbage), 1000):
            deframer.feed(garbage[at : at + 1000])
            assert deframer.buffered < 2 * limits.FRAME_BYTES + 20
        assert frames(deframer, framing.wrap(payload) * 200)[-50:] == [payload] * 50


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("CRC-8/SMBUS", "f4"),
        ("CRC-16/MODBUS", "4b37"),
        ("CRC-24/OPENPGP", "21cf02"),
        ("crc-32/iso-hdlc", "cbf43926"),
    ],
)
def test_any_checksum_length_either_byte_order_and_the_shortest_telegram(name, check, order):
    settings = {
        "framing": {"type": "length", "bytes": 2},
        "checksum": {"type": "crc", "crc": name},
        "byte_order": order,
    }
    framing = Profile(name="x", reporting="cyclic", telegrams={}, **settings).build_framing()
    assert framing.checksum.of(b"123456789") == bytes.fromhex(check)[:: 1 if order == "big" else -1]
    assert framing.wrap(b"\x07")[:3] == (1).to_bytes(2, order) + b"\x07"
    assert Deframer(framing).feed(framing.wrap(b"\x07")) == [b"\x07"]


def test_fields_against_bytes_worked_out_by_hand():
    fields = (
        Field("a", bits=3),
        Field("b", "int", 5),
        Field("c", "bcd", 16),
        Field("d", bits=16, order="little"),
    )
    layout = Layout(
        (
            *fields,
            Field("e", "text", 24, encoding="cp1250"),
            Field("n"),
            Group("g", (Field("x", "int", 16),), "n"),
        )
    )
    values = {"a": 5, "b": -2, "c": 1207, "d": 0x1234, "e": "Łó", "n": 2, "g": [{"x": -1}, {"x": 256}]}
    data = bytes.fromhex("be 1207 3412 a3f320 02 ffff 0100")
    assert (layout.decode(data), layout.encode(values)) == (values, data)
    assert Layout(fields[:2], low_bit_first=True).encode(values) == bytes([0b11110_101])
    for wrong in (data[:-1], data + b"\0", b"\xbe\x1a" + data[2:]):
        with pytest.raises(Malformed):
            layout.decode(wrong)


class Device:
    """The binary example's far end, byte by byte."""

    def __init__(self):
        self.counter, self.heard, self.writer = 0, b"", None

    async def attend(self, reader, writer):
        self.writer = writer
        with closing(writer), suppress(ConnectionError):
            while data := await reader.read(999):
                self.heard += data

    def frame(self, body, skip=0):
        self.counter += 1 + skip
        return FRAMINGS["binary-crossing"].wrap(bytes([self.counter % 256]) + bytes.fromhex(body))

    def state(self, protection, **options):
        return self.frame(f"10 0012 {protection << 6:02x} 00", **options)


def behind(port):
    return crossing_behind(telegram("binary-crossing", connect=port, addresses={"lx": 12}))


@pytest.mark.parametrize("seed", range(5))
@simulated
async def test_garbage_never_becomes_permissive(tmp_path, seed):
    device, rng, port = Device(), random.Random(seed), free_port()
    async with (
        await asyncio.start_server(device.attend, "127.0.0.1", port),
        rig(tmp_path, behind(port), simulate=[]) as r,
    ):
        await until(lambda: device.writer)
        shown = r.record("ixl")
        for _ in range(300):
            damaged = bytearray(device.state(3))
            damaged[rng.randrange(1, len(damaged) - 1)] ^= 1 << rng.randrange(8)
            device.writer.write(
                device.state(1) + rng.choice((bytes(damaged), rng.randbytes(rng.randrange(40))))
            )
            await asyncio.sleep(0.02)
        assert {status.state["protection"] for status in shown} == {"open", "unknown"}


@pytest.mark.parametrize("mishap", ["lost", "damaged", "unmapped"])
@simulated
async def test_a_change_that_did_not_arrive_whole_ends_the_old_state(tmp_path, mishap):
    device, port = Device(), free_port()
    async with (
        await asyncio.start_server(device.attend, "127.0.0.1", port),
        rig(tmp_path, behind(port), simulate=[]) as r,
    ):
        await until(lambda: device.writer)
        device.writer.write(protected := device.state(3))
        await r.until("ixl", "lx", protection="protected")
        device.writer.write(
            {
                "lost": lambda: device.frame("01", skip=1),
                "damaged": lambda: b"~abc~",
                "unmapped": lambda: device.state(0),
            }[mishap]()
        )
        await r.unknown("ixl", "lx", 0.05)
        device.writer.write(protected + device.frame("01"))  # A repeat of the old telegram revives nothing.
        await asyncio.sleep(0.2)
        assert not r.sees("ixl", "lx").known
        device.writer.write(device.state(1))
        await r.until("ixl", "lx", 0.1, protection="open")
        assert (await r.net.command("ixl", "lx", "activate track=1")).outcome is Outcome.UNKNOWN
        assert device.heard.count(bytes.fromhex("20 0012 a5 01")) == 1
