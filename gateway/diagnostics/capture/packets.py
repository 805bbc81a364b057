"""RaSTA frames from a pcap or pcapng file, read as a stream."""

import socket
import struct
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import dpkt

from gateway import limits
from gateway.errors import InputError
from gateway.protocols.rasta.messages import FRAME_HEADER, MESSAGE_HEADER, Type

_LINKS = {0: dpkt.loopback.Loopback, 1: dpkt.ethernet.Ethernet, 113: dpkt.sll.SLL, 276: dpkt.sll2.SLL2}
_LINKS |= dict.fromkeys((12, 101, 228), dpkt.ip.IP)
_RECORD_HEADERS = (8, 16)
_LONGEST_RECORD = 2**24
_SHORTEST = FRAME_HEADER.size + MESSAGE_HEADER.size
_EARLY_SEGMENTS = 64


class CutOff(Exception):
    """The file ends, or is damaged, in the middle of a record."""


class Captured(NamedTuple):
    number: int  # Of the packet in the file, from 1.
    time: float
    source: str
    destination: str
    data: bytes


class _Strict:
    """dpkt takes a short read for the end of the file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.seek = file.seek

    def read(self, size: int) -> bytes:
        data = self._file.read(size) if 0 <= size <= _LONGEST_RECORD else b""
        if len(data) != size and (data or size not in _RECORD_HEADERS):
            raise CutOff
        return data


def _starts_frame(data: bytes) -> bool:
    if len(data) < 12:
        return False
    length, reserved, _, inner, kind = struct.unpack_from("<HHIHH", data)
    return not reserved and length - inner - FRAME_HEADER.size in (0, 2, 4) and kind in list(Type)


class _Stream:
    """One direction of a TCP connection, put back in order."""

    def __init__(self, position: int) -> None:
        self._position = position
        self._early: dict[int, bytes] = {}
        self._buffer = b""

    def add(self, position: int, data: bytes) -> Iterator[bytes]:
        self._early[position] = data
        if len(self._early) > _EARLY_SEGMENTS:  # The capture missed a segment.
            yield from self.skip_gap()
        yield from self._drain()

    def skip_gap(self) -> Iterator[bytes]:
        if self._early:
            self._position, self._buffer = min(self._early, key=lambda p: (p - self._position) % 2**32), b""
            yield from self._drain()

    def _drain(self) -> Iterator[bytes]:
        while due := [p for p in self._early if (self._position - p) % 2**32 < 2**31]:
            fresh = self._early.pop(due[0])[(self._position - due[0]) % 2**32 :]
            self._position = (self._position + len(fresh)) % 2**32
            self._buffer += fresh
        while len(self._buffer) >= _SHORTEST:
            size = int.from_bytes(self._buffer[:2], "little")
            if not _starts_frame(self._buffer) or size < _SHORTEST:
                mark = self._buffer.find(b"\x18", 12)  # The high byte of every type.
                self._buffer = self._buffer[mark - 11 if mark > 0 else -11 :]
            elif len(self._buffer) < size:
                return
            else:
                frame, self._buffer = self._buffer[:size], self._buffer[size:]
                yield frame


def read_capture(file: BinaryIO) -> Iterator[Captured]:
    """Raises InputError at once for a file of another kind, and CutOff after all that could be read."""
    try:
        reader = dpkt.pcap.UniversalReader(_Strict(file))
    except (ValueError, CutOff, dpkt.Error, struct.error):
        raise InputError(f"{file.name}: not a pcap or pcapng file") from None
    if not (link := _LINKS.get(reader.datalink())):
        raise InputError(
            f"{file.name}: link type {reader.datalink()} is not one of Ethernet, Linux cooked and raw IP"
        )
    flows: dict[tuple[str, str, bool], Any] = {}
    number, time, whole = 0, 0.0, True
    try:
        for number, (time, packet) in enumerate(reader, 1):
            if found := _segment(link, packet):
                source, destination, segment = found
                for frame in _frames(flows, source, destination, segment):
                    yield Captured(number, float(time), source, destination, frame)
    except (CutOff, dpkt.Error, ValueError, struct.error):
        whole = False
    for (source, destination, tcp), stream in flows.items():
        yield from (
            Captured(number, float(time), source, destination, f) for f in (stream.skip_gap() if tcp else ())
        )
    if not whole:
        raise CutOff(f"the file is cut off or damaged after packet {number}")


def _segment(link: Any, packet: bytes) -> tuple[str, str, Any] | None:
    try:
        ip = link(packet)
    except (dpkt.Error, IndexError, AttributeError, struct.error):
        return None
    ip = ip if isinstance(ip, dpkt.ip.IP) else ip.data
    if not isinstance(ip, dpkt.ip.IP | dpkt.ip6.IP6) or not isinstance(ip.data, dpkt.udp.UDP | dpkt.tcp.TCP):
        return None
    family, form = (socket.AF_INET, "{}:{}") if len(ip.src) == 4 else (socket.AF_INET6, "[{}]:{}")
    source, destination = (
        (socket.inet_ntop(family, ip.src), ip.data.sport),
        (socket.inet_ntop(family, ip.dst), ip.data.dport),
    )
    return form.format(*source), form.format(*destination), ip.data


def _frames(
    flows: dict[tuple[str, str, bool], Any], source: str, destination: str, segment: Any
) -> Iterator[bytes]:
    data, tcp = bytes(segment.data), isinstance(segment, dpkt.tcp.TCP)
    key = source, destination, tcp
    if len(flows) > limits.CACHED_VALUES:
        del flows[next(iter(flows))]
    if tcp and segment.flags & dpkt.tcp.TH_SYN:
        flows[key] = _Stream(segment.seq + 1)
    elif tcp and data:
        yield from flows.setdefault(key, _Stream(segment.seq)).add(segment.seq, data)
    elif data and (key in flows or _starts_frame(data)):  # On a RaSTA flow, anything else is a damaged frame.
        flows[key] = None
        yield data
