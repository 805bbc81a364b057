"""Whole states from telegrams that each hold a part of one."""

from gateway.adapters.telegram.catalogue import Meaning
from gateway.adapters.telegram.mapping import Piece
from gateway.core.port import Port
from gateway.model import State
from gateway.tasks import now


class Assembly:
    def __init__(self, port: Port, lifetime_s: float = float("inf")) -> None:
        """A part that is not repeated within its lifetime turns UNKNOWN, though the others keep coming."""
        self._port = port
        self._lifetime_s = lifetime_s
        self._parts: dict[str, dict[tuple[str, int], tuple[Meaning | str, float]]] = {}

    def add(self, piece: Piece) -> None:
        self._parts.setdefault(piece.object, {})[piece.part] = piece.fields, now()

    def report(self, name: str, uncertainty_ms: int = 0, device_time_us: int = 0) -> State | None:
        fields: Meaning = {}
        oldest = now() - self._lifetime_s
        for part, at in self._parts.get(name, {}).values():
            if at < oldest:
                continue
            if isinstance(part, str):
                self._port.unreadable(name, part)
                return None
            if part.get("valid", "1") != "1":
                self._port.lose(f"{name!r} is not marked valid", [name])
                return None
            fields |= part
        fields.pop("valid", None)
        state = State.of(self._port.view.owned[name].kind, fields)
        self._port.report(name, state, uncertainty_ms=uncertainty_ms, device_time_us=device_time_us)
        return state

    def clear(self) -> None:
        self._parts.clear()
