"""The node's own UTC. It never runs backwards, and the system clock is never touched."""

import time
from collections.abc import Callable

from gateway.model.v1 import record_pb2 as pb
from gateway.protocols.ntp import Sample

_SLOWEST_RATE = 0.5  # A clock that is ahead runs at this rate until the true time has caught up.


class Clock:
    def __init__(self, monotonic: Callable[[], float], system: Callable[[], float] = time.time) -> None:
        self.source: Sample | None = None
        self.holding_over = False
        self.max_error_s = 0.1
        self._monotonic = monotonic
        self._system = system
        self._last = (float("-inf"), monotonic())
        self._ahead_s = 0.0

    def utc_us(self) -> int:
        now = self._monotonic()
        target = now + self.source.offset_s if self.source else self._system()
        utc = max(target, self._last[0] + (now - self._last[1]) * _SLOWEST_RATE)
        self._last, self._ahead_s = (utc, now), utc - target
        return int(utc * 1e6)

    @property
    def error_s(self) -> float | None:
        """The bound on its error, if there is one."""
        return self.source.error_at(self._monotonic()) + self._ahead_s if self.source else None

    @property
    def quality(self) -> "pb.TimeQuality":
        if (error_s := self.error_s) is None:
            return pb.TIME_QUALITY_SYSTEM if self._ahead_s < self.max_error_s else pb.TIME_QUALITY_UNKNOWN
        if error_s > self.max_error_s:
            return pb.TIME_QUALITY_UNKNOWN
        return pb.TIME_QUALITY_HOLDOVER if self.holding_over else pb.TIME_QUALITY_SYNCHRONIZED
