"""The map at work: from cells to states and commands, and back. It is the same for both roles."""

from collections import defaultdict
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass

from gateway.adapters.modbus.place import Cell, Place
from gateway.adapters.modbus.settings import HEARTBEAT, VALID, ModbusSettings
from gateway.core.port import Port
from gateway.model import KINDS, AlarmCode, Command, Order, Reason, Rejected, Scalar, State
from gateway.tasks import now


@dataclass
class FieldRow:
    path: str
    place: Place
    meanings: dict[int, Scalar]
    numbers: dict[Scalar, int]
    last: int | None = None  # For a heartbeat: its last value, and when that came.
    changed_at: float = float("-inf")


@dataclass(eq=False)
class OrderRow:
    object: str
    style: str
    place: Place
    orders: dict[int, Order | None]
    last: int | None = None


class Image:
    def __init__(self, settings: ModbusSettings, port: Port) -> None:
        self.fields: dict[str, list[FieldRow]] = defaultdict(list)
        self.orders: dict[str, list[OrderRow]] = defaultdict(list)
        self._port = port
        self._beat_s = min(port.view.timeout_s / 4, 0.25)
        for row in settings.map:
            kind, place = port.view.objects[row.object].kind, settings.place(row)
            if row.command:
                self.orders[row.object].append(OrderRow(row.object, row.command, place, row.orders(kind)))
                continue
            meanings = {
                number: KINDS[kind].status[row.path].parse(word) for number, word in row.values.items()
            }
            numbers = {word: number for number, word in reversed(meanings.items())}
            self.fields[row.object].append(FieldRow(row.path, place, meanings, numbers))

    def status_cells(self, name: str) -> set[Cell]:
        return {cell for row in self.fields.get(name, ()) for cell in row.place.cells()}

    def take_status(self, name: str, memory: Mapping[Cell, int], uncertainty_ms: int) -> None:
        """Report an owned object from its cells."""
        port, fields = self._port, {}
        try:
            for row in self.fields[name]:
                if row.path in (VALID, HEARTBEAT) and (doubt := self._doubt(row, row.place.read(memory))):
                    return port.lose(f"{name!r} {doubt}", [name])
            for row in self.fields[name]:
                if row.path not in (VALID, HEARTBEAT):
                    number = row.place.read(memory)
                    if row.meanings and number not in row.meanings:
                        raise ValueError(f"{row.place.bits[0][0]} is {number}, which the map does not have")
                    fields[row.path] = row.meanings.get(number, number)
        except ValueError as error:
            return port.unreadable(name, str(error))
        return port.report(name, State.of(port.view.owned[name].kind, fields), uncertainty_ms=uncertainty_ms)

    def _doubt(self, row: FieldRow, number: int) -> str | None:
        if row.path == VALID:
            return None if number == 1 else "is not marked valid"
        if row.last is not None and number != row.last:
            row.changed_at = now()
        row.last = number
        return (
            None
            if now() - row.changed_at < self._port.view.timeout_s
            else "has a heartbeat that stands still"
        )

    def show_status(self, name: str, memory: MutableMapping[Cell, int]) -> None:
        """Write a consumed object's present state into its cells."""
        state = self._port.status(name).state
        for row in self.fields.get(name, ()):
            if row.path == VALID:
                number = int(state.known)
            elif row.path == HEARTBEAT:
                number = int(now() / self._beat_s) & row.place.largest
            elif row.numbers:
                word = KINDS[state.kind].status[row.path].nearest(state[row.path], row.numbers)
                assert word is not None  # `check` has seen to it.
                number = row.numbers[word]
            else:
                number = int(state[row.path]) if int(state[row.path]) <= row.place.largest else 0
            row.place.write(memory, number)

    def take_order(
        self, row: OrderRow, memory: Mapping[Cell, int], *, only_restrictive: bool = False
    ) -> None:
        """Act on a command's cells, as the equipment has just set them."""
        subject = f"{row.object}: {row.place.bits[0][0]}"
        try:
            number: int | None = row.place.read(memory)
            if number not in row.orders:
                raise ValueError(f"it is {number}, which the map does not have")
            self._port.clear_alarm(AlarmCode.VALUE_UNREADABLE, subject)
        except ValueError as error:
            self._port.raise_alarm(AlarmCode.VALUE_UNREADABLE, subject, str(error))
            number = None
        order = None if number is None else row.orders[number]
        # A pulse counts only from rest: one that is already there may have been acted on before.
        rose, row.last = row.last == 0, number
        if row.style == "held":
            stands = order and (order.restrictive or not only_restrictive)
            self._port.demand(row.object, row, order if stands else None)
        elif order and (rose or row.style == "write"):
            self._port.command(row.object, order)

    def find_order(self, command: Command) -> tuple[OrderRow, int]:
        # With one track, "track 1" and "every track" are the same order.
        wanted = [command.order]
        if getattr(self._port.view.owned[command.object], "tracks", 0) == 1:
            wanted += [Order.of(command.order.kind, command.order.fields, track=track) for track in (0, 1)]
        for order in wanted:
            for row in self.orders.get(command.object, ()):
                for number in (number for number, mapped in row.orders.items() if mapped == order):
                    return row, number
        raise Rejected(f"the Modbus map has no `{command.order}`", Reason.UNSUPPORTED)
