"""Finds frames in a stream of bytes, however it is cut, and finds the next one after garbage."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

from gateway import limits
from gateway.protocols.telegram.checksum import Checksum

GARBAGE = None
_Found = tuple[int, bytes | None] | None  # The bytes used, and the payload or GARBAGE. None: wait for more.


@dataclass(frozen=True, kw_only=True)
class Framing(ABC):
    start: bytes = b""
    end: bytes = b""
    checksum: Checksum = Checksum()  # noqa: RUF009
    covers_start: bool = False

    @abstractmethod
    def wrap(self, payload: bytes) -> bytes:
        """Raises ValueError if the frame cannot carry it."""

    @abstractmethod
    def take(self, buffer: bytes, at: int) -> _Found:
        """Look at the frame whose start mark is at this position."""

    def _sealed(self, body: bytes) -> bytes:
        return body + self.checksum.of(self.start + body if self.covers_start else body)

    def _opened(self, sealed: bytes) -> bytes | None:
        if not self.checksum.size:
            return sealed
        body, written = sealed[: -self.checksum.length], sealed[-self.checksum.length :]
        return (
            body
            if self.checksum.proves(self.start + body if self.covers_start else body, written)
            else GARBAGE
        )


@dataclass(frozen=True, kw_only=True)
class Counted(Framing):
    """The payload has a fixed length, or its length comes first."""

    fixed: int = 0
    length_bytes: int = 0
    length_order: Literal["big", "little"] = "big"
    length_adds: int = 0  # What the length field counts beyond the payload.
    longest: int = limits.FRAME_BYTES

    def wrap(self, payload: bytes) -> bytes:
        count = len(payload) + self.length_adds if self.length_bytes else 0
        if (
            count >= 256**self.length_bytes
            or len(payload) > self.longest
            or self.fixed not in (0, len(payload))
        ):
            raise ValueError(f"a frame cannot carry {len(payload)} bytes")
        return (
            self.start
            + self._sealed(count.to_bytes(self.length_bytes, self.length_order) + payload)
            + self.end
        )

    def take(self, buffer: bytes, at: int) -> _Found:
        body_at = at + len(self.start)
        payload_at = body_at + self.length_bytes
        if len(buffer) < payload_at:
            return None
        size = self.fixed or int.from_bytes(buffer[body_at:payload_at], self.length_order) - self.length_adds
        if not 0 < size <= self.longest:
            return 1, GARBAGE
        end_at = payload_at + size + self.checksum.length
        if len(buffer) < end_at + len(self.end):
            return None
        body = self._opened(buffer[body_at:end_at]) if buffer.startswith(self.end, end_at) else GARBAGE
        return (1, GARBAGE) if body is None else (end_at + len(self.end) - at, body[self.length_bytes :])


@dataclass(frozen=True, kw_only=True)
class Delimited(Framing):
    """Between two marks. A byte that could begin a mark is sent after `escape`, XORed with `mask`."""

    escape: int
    mask: int = 0

    def wrap(self, payload: bytes) -> bytes:
        special = {self.escape, *self.start[:1], *self.end[:1]}
        stuffed = (
            bytes([self.escape, b ^ self.mask] if b in special else [b]) for b in self._sealed(payload)
        )
        return self.start + b"".join(stuffed) + self.end

    def take(self, buffer: bytes, at: int) -> _Found:
        body, position = bytearray(), at + len(self.start)
        while len(body) <= limits.FRAME_BYTES:
            if buffer.startswith(self.end, position):
                payload = self._opened(bytes(body))
                # A mark that both ends and starts frames may be the start of the next one.
                used = position - at + (0 if self.start == self.end else len(self.end))
                return used, payload if body else b""
            if self.start and buffer.startswith(self.start, position):
                break
            rest = buffer[position : position + 8]
            if rest == bytes([self.escape]) or self.end.startswith(rest) or self.start.startswith(rest):
                return None
            escaped = rest[0] == self.escape
            body.append(rest[1] ^ self.mask if escaped else rest[0])
            position += 1 + escaped
        return position - at, GARBAGE


@dataclass(frozen=True, kw_only=True)
class Lines(Framing):
    def wrap(self, payload: bytes) -> bytes:
        if (
            b"\r" in payload
            or b"\n" in payload
            or self.end in payload
            or (self.start and self.start in payload)
        ):
            raise ValueError("a line cannot carry its own marks")
        return self.start + self._sealed(payload) + self.end

    def take(self, buffer: bytes, at: int) -> _Found:
        body_at = at + len(self.start)
        end_at = buffer.find(self.end[-1:], body_at, body_at + limits.FRAME_BYTES)
        if end_at < 0:
            return (limits.FRAME_BYTES, GARBAGE) if len(buffer) >= body_at + limits.FRAME_BYTES else None
        if self.start and (restart := buffer.find(self.start, body_at, end_at)) >= 0:
            return restart - at, GARBAGE
        return end_at + 1 - at, self._opened(buffer[body_at:end_at].removesuffix(self.end[:-1] or b"\r"))


class Deframer:
    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._buffer = b""
        # Without a start mark, the tail of an overlong frame would look like a frame.
        self._skips_tails = not framing.start and not isinstance(framing, Counted)
        self._in_tail = False

    @property
    def buffered(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> list[bytes | None]:
        """Payloads, with one GARBAGE wherever something had to be thrown away."""
        buffer, at, found = self._buffer + data, 0, list[bytes | None]()
        start, take = self._framing.start, self._framing.take
        while at < len(buffer):
            if start and not buffer.startswith(start, at):
                if (mark := buffer.find(start, at)) < 0:
                    mark = len(buffer) - len(start) + 1  # The tail may be the beginning of a mark.
                taken: _Found = (mark - at, GARBAGE) if mark > at else None
            else:
                taken = take(buffer, at)
            if not taken:
                break
            at += taken[0]
            payload = GARBAGE if self._in_tail else taken[1]
            if payload is GARBAGE:
                self._in_tail = self._skips_tails and not buffer.endswith(self._framing.end[-1:], 0, at)
            if payload or (payload is GARBAGE and found[-1:] != [GARBAGE]):
                found.append(payload)
        self._buffer = buffer[at:]
        return found

    def reset(self) -> bool:
        """Forget an unfinished frame. Whether there was one."""
        unfinished, self._buffer, self._in_tail = self._buffer, b"", False
        return unfinished not in (b"", self._framing.start)
