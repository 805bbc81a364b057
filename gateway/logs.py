"""Logs on standard error: one line for each message, as text or as JSON, written off the event loop."""

import atexit
import datetime
import json
import logging
import os
import queue
import threading
from contextlib import suppress

from gateway import limits
from gateway.errors import printable


class _Handler(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._lines: queue.Queue[str | None] = queue.Queue(limits.LOG_LINES)
        self._dropped = 0
        self._thread = threading.Thread(target=self._write, name="log", daemon=True)
        self._thread.start()
        atexit.register(self._finish)

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.datetime.fromtimestamp(record.created, datetime.UTC).isoformat(
            timespec="milliseconds"
        )
        fields = {"time": time[:-6] + "Z", "level": record.levelname.lower(), "message": record.getMessage()}
        if self._dropped:
            fields["message"] += f" ({self._dropped} earlier lines were dropped)"
        trace = logging.Formatter().formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            line = json.dumps(getattr(record, "entry", {}) | fields | ({"traceback": trace} if trace else {}))
        else:
            line = "\n  ".join(map(printable, [" ".join(fields.values()), *trace.splitlines()]))
        try:
            self._lines.put_nowait(line)
            self._dropped = 0
        except queue.Full:  # Nobody reads standard error. That must not stop the node.
            self._dropped += 1

    def _write(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError):
                os.write(2, f"{line}\n".encode(errors="backslashreplace"))

    def _finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put_nowait(None)
        self._thread.join(1)


def configure_logs(level: str, as_json: bool) -> None:
    logging.basicConfig(level=logging.WARNING, handlers=[_Handler(as_json)], force=True)
    logging.getLogger("gateway").setLevel(level.upper())
