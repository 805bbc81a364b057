"""The redundancy layer's frame, and the safety layer's message inside it."""

import struct
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from gateway.protocols.rasta.codes import Codes

FRAME_HEADER = struct.Struct("<HHI")
MESSAGE_HEADER = struct.Struct("<HH6I")
LONGEST_TELEGRAM = 1055
_TWO_LENGTHS = struct.Struct("<H6xH")  # The frame's, and its message's.
_CHECK_CODE_BYTES = (0, 2, 4)
MODULUS = 2**32


def ahead(a: int, b: int) -> int:
    """How far `a` is after `b`, for numbers that wrap. Something earlier is very far after."""
    return (a - b) % MODULUS


class DecodeError(ValueError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"wrong {cause.replace('_', ' ')}")
        self.cause = cause


class Type(IntEnum):
    CONNECTION_REQUEST = 6200
    CONNECTION_RESPONSE = 6201
    RETRANSMISSION_REQUEST = 6212
    RETRANSMISSION_RESPONSE = 6213
    DISCONNECTION_REQUEST = 6216
    HEARTBEAT = 6220
    DATA = 6240
    RETRANSMITTED_DATA = 6241


class Reason(IntEnum):
    USER_REQUEST = 0
    UNEXPECTED_TYPE = 2
    SEQUENCE_ERROR_WHILE_CONNECTING = 3
    TIMEOUT = 4
    SERVICE_NOT_ALLOWED = 5
    VERSION_ERROR = 6
    RETRANSMISSION_FAILED = 7
    PROTOCOL_SEQUENCE_ERROR = 8

    @classmethod
    def describe(cls, number: int) -> str:
        return cls(number).name.lower().replace("_", " ") if number in list(cls) else f"reason {number}"


CONNECTION_BODY = struct.Struct("<4sH8x")
DISCONNECTION_BODY = struct.Struct("<HH")
_BODY_BYTES = {
    Type.CONNECTION_REQUEST: CONNECTION_BODY.size,
    Type.CONNECTION_RESPONSE: CONNECTION_BODY.size,
    Type.RETRANSMISSION_REQUEST: 0,
    Type.RETRANSMISSION_RESPONSE: 0,
    Type.DISCONNECTION_REQUEST: DISCONNECTION_BODY.size,
    Type.HEARTBEAT: 0,
}


class Frame(NamedTuple):
    sequence: int
    message: bytes

    def encode(self, codes: Codes) -> bytes:
        length = FRAME_HEADER.size + len(self.message) + codes.checksum.size
        covered = FRAME_HEADER.pack(length, 0, self.sequence) + self.message
        return covered + codes.checksum.of(covered)

    @classmethod
    def decode(cls, data: bytes, codes: Codes) -> "Frame":
        end = len(data) - codes.checksum.size
        if end < FRAME_HEADER.size + MESSAGE_HEADER.size or FRAME_HEADER.unpack_from(data)[0] != len(data):
            raise DecodeError("length")
        if not codes.checksum.proves(data[:end], data[end:]):
            raise DecodeError("check_code")
        return cls(FRAME_HEADER.unpack_from(data)[2], data[FRAME_HEADER.size : end])


class Message(NamedTuple):
    type: Type
    receiver: int
    sender: int
    sequence: int
    confirmed_sequence: int
    timestamp: int
    confirmed_timestamp: int
    body: bytes = b""

    def encode(self, codes: Codes) -> bytes:
        covered = (
            MESSAGE_HEADER.pack(MESSAGE_HEADER.size + len(self.body) + codes.safety_bytes, *self[:-1])
            + self.body
        )
        return covered + codes.safety(covered)

    @classmethod
    def decode(cls, data: bytes, codes: Codes) -> "Message":
        end = len(data) - codes.safety_bytes
        if end < MESSAGE_HEADER.size or MESSAGE_HEADER.unpack_from(data)[0] != len(data):
            raise DecodeError("length")
        if codes.safety(data[:end]) != data[end:]:
            raise DecodeError("safety_code")
        return cls.unchecked(data[:end])

    @classmethod
    def unchecked(cls, data: bytes) -> "Message":
        """From a header and a body, with no safety code after them."""
        _, number, receiver, sender, sequence, confirmed, stamp, confirmed_stamp = MESSAGE_HEADER.unpack_from(
            data
        )
        try:
            kind = Type(number)
        except ValueError:
            raise DecodeError("type") from None
        message = cls(
            kind, receiver, sender, sequence, confirmed, stamp, confirmed_stamp, data[MESSAGE_HEADER.size :]
        )
        if not (len(message.body) == _BODY_BYTES[kind] if kind in _BODY_BYTES else message.telegrams):
            raise DecodeError("length")
        return message

    @property
    def telegrams(self) -> list[bytes]:
        found, rest = [], b"" if self.type in _BODY_BYTES else self.body
        while rest:
            size = int.from_bytes(rest[:2], "little")
            if not 0 < size <= min(LONGEST_TELEGRAM, len(rest) - 2):
                raise DecodeError("length")
            found.append(rest[2 : 2 + size])
            rest = rest[2 + size :]
        return found


def data_body(telegrams: Iterable[bytes]) -> bytes:
    return b"".join(len(telegram).to_bytes(2, "little") + telegram for telegram in telegrams)


def split_frames(stream: bytes) -> tuple[list[bytes], bytes]:
    """Over TCP the length field delimits frames. Returns the whole ones, and the rest."""
    frames = []
    while len(stream) >= _TWO_LENGTHS.size:
        size, inner = _TWO_LENGTHS.unpack_from(stream)
        # Waiting for the rest of a frame that is none would swallow the good ones behind it.
        if inner < MESSAGE_HEADER.size or size - FRAME_HEADER.size - inner not in _CHECK_CODE_BYTES:
            raise DecodeError("length")
        if len(stream) < size:
            break
        frames.append(stream[:size])
        stream = stream[size:]
    return frames, stream
