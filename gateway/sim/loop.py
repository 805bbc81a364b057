"""An event loop on simulated time, with real loopback sockets.

When nothing is ready, the clock jumps to the next timer. The kernel delivers loopback traffic within
the call that sends it, so an idle loop really has nothing on its way. Minutes of railway time pass in
a moment, and in the same order every time. Everything must be in this one thread.
"""

import asyncio
import selectors
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")
_STEP_S = 1e-6  # Each turn takes some time, as it does on a real clock.


class _Selector(selectors.DefaultSelector):
    now = 1000.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(1 if timeout is None else 0)
        if timeout is None and not ready:
            raise RuntimeError("every task waits for something that cannot happen")
        self.now += _STEP_S if ready else (timeout or 0) + _STEP_S
        return ready


class SimulatedLoop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        self._clock = _Selector()
        self.epoch_s = time.time() - self._clock.now
        super().__init__(self._clock)

    def time(self) -> float:
        return self._clock.now

    def stall(self, seconds: float) -> None:
        """Let time pass while nothing runs, as when the process is frozen."""
        self._clock.now += seconds

    def run_in_executor(self, executor: Any, func: Callable[..., T], *args: Any) -> "asyncio.Future[T]":  # type: ignore[override]
        future: asyncio.Future[T] = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future


def utc_s() -> float:
    """The system clock, or on a simulated loop, a clock that keeps pace with it."""
    loop = asyncio.get_running_loop()
    return loop.epoch_s + loop.time() if isinstance(loop, SimulatedLoop) else time.time()


def simulate(work: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=SimulatedLoop) as runner:
        return runner.run(work)
