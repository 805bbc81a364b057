"""The redundancy layer: every frame on every channel, and each delivered once, in order."""

from dataclasses import dataclass

from gateway.protocols.rasta.messages import MODULUS, Frame, ahead

_FRAMES_COMPARED = 32


@dataclass
class ChannelHealth:
    received: int = 0
    missed: int = 0  # Frames that came over another channel only.
    lag_ms: int = 0  # Its latest frame, behind the first copy.
    heard_ms: int | None = None


class Redundancy:
    def __init__(self, channels: int, t_seq_ms: int, queue_size: int) -> None:
        self.channels = [ChannelHealth() for _ in range(channels)]
        self._t_seq_ms = t_seq_ms
        self._queue_size = queue_size
        self.reset()

    def reset(self) -> None:
        self._sent = self._expected = 0
        self._started = False
        self._waiting: dict[int, tuple[bytes, int]] = {}
        self._copies: dict[int, tuple[int, set[int]]] = {}

    def frame(self, message: bytes) -> Frame:
        self._started = True
        frame, self._sent = Frame(self._sent, message), (self._sent + 1) % MODULUS
        return frame

    def receive(self, frame: Frame, channel: int, now: int) -> list[bytes]:
        if frame.sequence and not self._started:
            return []
        self._started = True
        distance = ahead(frame.sequence, self._expected)
        wanted = distance <= 10 * self._queue_size
        if wanted or frame.sequence in self._copies:
            self._compare(frame.sequence, channel, now)
        if wanted and (not distance or len(self._waiting) < self._queue_size):
            self._waiting.setdefault(frame.sequence, (frame.message, now))
        return self._release()

    def _compare(self, sequence: int, channel: int, now: int) -> None:
        first, carriers = self._copies.setdefault(sequence, (now, set()))
        health = self.channels[channel]
        if channel not in carriers:
            carriers.add(channel)
            health.received += 1
            health.lag_ms, health.heard_ms = ahead(now, first), now
        if len(self._copies) > _FRAMES_COMPARED:
            _, carriers = self._copies.pop(next(iter(self._copies)))
            for index, each in enumerate(self.channels):
                each.missed += index not in carriers

    def _release(self) -> list[bytes]:
        messages = []
        while self._expected in self._waiting:
            messages.append(self._waiting.pop(self._expected)[0])
            self._expected = (self._expected + 1) % MODULUS
        return messages

    def wait_ms(self, now: int) -> int | None:
        return min(
            (max(0, self._t_seq_ms - ahead(now, since)) for _, since in self._waiting.values()), default=None
        )

    def tick(self, now: int) -> list[bytes]:
        """Give up on gaps that have lasted T_seq."""
        messages = []
        while self.wait_ms(now) == 0:
            self._expected = min(self._waiting, key=lambda sequence: ahead(sequence, self._expected))
            messages += self._release()
        return messages
