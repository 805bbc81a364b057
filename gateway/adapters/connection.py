"""One open way to equipment: a TCP or TLS connection, a UDP exchange, or a serial line."""

import asyncio
import socket
import struct
from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import Any

from cryptography import x509

from gateway import limits
from gateway.adapters.base import Tap

_READ_AHEAD_BYTES = 64 * 2**10
_READ_BYTES = (
    4 * 2**10
)  # What one turn of the loop translates. Heartbeats and commands get their turn between.


class Connection(asyncio.Protocol):
    def __init__(self, tap: Tap) -> None:
        self.transport: Any = None
        self._tap = tap
        self._loop = asyncio.get_running_loop()
        self._chunks: deque[bytes] = deque()
        self._buffered = 0
        self._paused = False
        self._waiter: asyncio.Future[None] | None = None
        self._ended: str | None = None

    @cached_property
    def certificate(self) -> x509.Certificate:
        """The far end's, on a TLS connection."""
        if not (tls := self.transport.get_extra_info("ssl_object")):
            raise ConnectionError("it left after the TLS handshake")
        return x509.load_der_x509_certificate(tls.getpeercert(binary_form=True))

    @property
    def closed(self) -> bool:
        return self._ended is not None

    async def read(self, timeout_s: float | None) -> bytes:
        """Some bytes, or one datagram. Raises TimeoutError or ConnectionError."""
        deadline = self._loop.time() + timeout_s if timeout_s is not None else float("inf")
        if self._chunks:
            await asyncio.sleep(0)  # Fast equipment must not keep the loop to itself.
        elif not self._ended:
            self._waiter = self._loop.create_future()
            timer = self._loop.call_at(deadline, self._wake) if timeout_s is not None else None
            try:
                await self._waiter
            finally:
                if timer:
                    timer.cancel()
        if not self._chunks and self._ended:
            raise ConnectionError(self._ended)
        # Bytes that are found after the deadline, as when the process was stalled, are of unknown age.
        if not self._chunks or self._loop.time() > deadline:
            raise TimeoutError(f"silent for {timeout_s:g} s")
        return self._take()

    def _take(self) -> bytes:
        data = self._chunks.popleft()
        if len(data) > _READ_BYTES:
            self._chunks.appendleft(data[_READ_BYTES:])
            data = data[:_READ_BYTES]
        self._buffered -= len(data)
        if self._paused and not self._chunks and not self._ended:
            self._paused = False
            self.transport.resume_reading()
        return data

    def discard(self) -> None:
        """Forget what has arrived and is not read."""
        while self._chunks:
            self._take()

    def write(self, data: bytes) -> None:
        """Never blocks, and never raises. Equipment that does not keep up is disconnected."""
        self._tap.outgoing(data, self._send)

    def _send(self, data: bytes) -> None:
        if not self._ended and not self.transport.is_closing():
            self.transport.write(data)
            if self.transport.get_write_buffer_size() > limits.WRITE_BUFFER_BYTES:
                self.abort("it does not read what it is sent")

    def abort(self, cause: str = "closed") -> None:
        """End it now, and take back whatever has not left the machine."""
        if not self._ended:
            self._end(cause)
            if self.transport.get_write_buffer_size():
                with suppress(OSError, AttributeError):
                    sock = self.transport.get_extra_info("socket")
                    sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.transport.abort()
        self._chunks.clear()

    def _end(self, cause: str) -> None:
        self._ended = self._ended or cause
        self._wake()

    def _wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    def connection_made(self, transport: Any) -> None:
        self.transport = transport
        self._tap.opened(self)

    def data_received(self, data: bytes) -> None:
        if not self._ended and (data := self._tap.incoming(data)):
            self._chunks.append(data)
            self._buffered += len(data)
            self._wake()
            if self._buffered > _READ_AHEAD_BYTES:
                self._overflow()

    def _overflow(self) -> None:
        if not self._paused:
            self._paused = True
            self.transport.pause_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        self._end(str(exc) if exc else "the far end closed the connection")


class DatagramConnection(Connection, asyncio.DatagramProtocol):
    """Unless it is connected, it belongs to whoever sends first."""

    _peer: Any = None

    def datagram_received(self, data: bytes, addr: Any) -> None:
        self._peer = self._peer or addr
        if addr == self._peer:
            self.data_received(data)

    def _overflow(self) -> None:
        self.abort("it sends faster than it can be read")

    def _send(self, data: bytes) -> None:
        if not self._ended and self.transport.get_write_buffer_size() < limits.WRITE_BUFFER_BYTES:
            if self.transport.get_extra_info("peername"):
                self.transport.sendto(data)
            elif self._peer:
                self.transport.sendto(data, self._peer)
