"""One walk through the tables serves both directions: a reader or a writer gives it each next value."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from gateway.protocols.etcs import layouts
from gateway.protocols.etcs.layouts import END, FROM_TRAIN, MESSAGES, TO_TRAIN, Layout, Repeat, When
from gateway.protocols.etcs.variables import VARIABLES

Form = Literal["packet", "balise", "radio"]
RAW = "RAW"  # The body of a packet that has no layout here, as a text of noughts and ones.
Pair = tuple[str, int | str]


class EtcsError(ValueError):
    def __init__(self, variable: str, bit: int, cause: str) -> None:
        super().__init__(f"{variable} at bit {bit}: {cause}")
        self.variable = variable
        self.bit = bit


class Decoded(NamedTuple):
    variables: list[Pair]
    notes: list[str]
    bits: int

    def rows(self) -> Iterator[tuple[str, int | str, str]]:
        """Each variable with its meaning."""
        scale, following = 1, [name for name, _ in self.variables[1:]] + [""]
        for (name, value), after in zip(self.variables, following, strict=True):
            if isinstance(value, str):
                yield name, value, "not decoded"
            elif name == "NID_PACKET":
                yield (
                    name,
                    value,
                    (FROM_TRAIN if after == "L_PACKET" else TO_TRAIN).get(value, ["unknown"])[0],
                )
            else:
                scale = value if name == "Q_SCALE" else scale
                yield (
                    name,
                    value,
                    MESSAGES[value].name if name == "NID_MESSAGE" else VARIABLES[name].meaning(value, scale),
                )


def _walk(layout: Layout, take: Callable[[str], int], latest: dict[str, int]) -> None:
    for item in layout:
        if isinstance(item, When):
            if latest[item.qualifier] in item.values:
                _walk(item.body, take, latest)
        elif isinstance(item, Repeat):
            for _ in range(take(item.counter)):
                _walk(item.body, take, latest)
        else:
            latest[item] = take(item)


class _Tape(ABC):
    def __init__(self) -> None:
        self.at = 0
        self.notes: list[str] = []
        self.room: int | None = None  # A telegram's capacity.

    @abstractmethod
    def value(self, name: str, bits: int) -> int: ...
    @abstractmethod
    def raw(self, bits: int) -> None:
        """`bits` is what the stated length leaves."""

    @abstractmethod
    def close(self, name: str, at: int, stated: int, actual: int) -> None:
        """The end of what a length covers."""

    @abstractmethod
    def more_packets(self) -> bool: ...

    def take(self, name: str) -> int:
        variable = VARIABLES[name]
        self.require_room(name, variable.bits)
        value = self.value(name, variable.bits)
        if variable.is_spare(value):
            raise EtcsError(name, self.at, f"{value} is a spare value")
        self.at += variable.bits
        return value

    def require_room(self, name: str, bits: int) -> None:
        if self.room and self.at + bits > self.room:
            raise EtcsError(name, self.at, f"the telegram is overfull; it holds {self.room} bits")

    def packet(self, from_train: bool, version_1: bool = False) -> int:
        start, number = self.at, self.take("NID_PACKET")
        known = (FROM_TRAIN if from_train else TO_TRAIN).get(number)
        if version_1 and number not in layouts.SAME_IN_VERSION_1:
            known = None
        if known and not from_train and number in layouts.WITHOUT_LENGTH:
            _walk(known[1], self.take, {})
            return number
        if not from_train:
            self.take("Q_DIR")
        length_at, length = self.at, self.take("L_PACKET")
        if known:
            _walk(known[1], self.take, {})
        else:
            why = "its layout in version 1 is not confirmed" if version_1 else "it has no layout here"
            self.notes.append(f"packet {number} at bit {start} is kept as raw bits: {why}")
            self.raw(start + length - self.at)
        self.close("L_PACKET", length_at, length, self.at - start)
        return number

    def balise(self) -> None:
        header: dict[str, int] = {}
        _walk(layouts.BALISE_HEADER, self.take, header)
        if (major := header["M_VERSION"] >> 4) not in (1, 2):
            raise EtcsError("M_VERSION", 1, f"{header['M_VERSION']} is neither system version 1 nor 2")
        first = self.at
        while True:
            start, number = self.at, self.packet(from_train=False, version_1=major == 1)
            if number == END:
                return
            if number == 0 and major == 2 and start != first:
                raise EtcsError("NID_PACKET", start, "packet 0 may only come first")

    def radio(self) -> None:
        if not (message := MESSAGES.get(number := self.take("NID_MESSAGE"))):
            raise EtcsError("NID_MESSAGE", 0, f"message {number} has no layout here")
        length_at, length = self.at, self.take("L_MESSAGE")
        _walk(message.layout, self.take, {})
        from_train = number >= layouts.FIRST_FROM_TRAIN
        for choice in message.needs:
            start = self.at
            if not self.more_packets() or self.packet(from_train) not in choice:
                raise EtcsError(
                    "NID_PACKET", start, f"message {number} needs packet {' or '.join(map(str, choice))} here"
                )
        while self.more_packets():
            self.packet(from_train)
        self.close("L_MESSAGE", length_at, length, -(-self.at // 8))


class _Reader(_Tape):
    def __init__(self, data: bytes) -> None:
        super().__init__()
        self.bits = "".join(f"{byte:08b}" for byte in data)
        self.variables: list[Pair] = []

    def _next(self, name: str, bits: int) -> str:
        if self.at + bits > len(self.bits):
            raise EtcsError(name, self.at, f"the data ends at bit {len(self.bits)}")
        return self.bits[self.at : self.at + bits]

    def value(self, name: str, bits: int) -> int:
        value = int(self._next(name, bits), 2)
        if name == "L_MESSAGE" and 8 * value != len(self.bits):
            raise EtcsError(name, self.at, f"it says {value} bytes, and there are {len(self.bits) // 8}")
        self.variables.append((name, value))
        return value

    def raw(self, bits: int) -> None:
        if bits < 0 or self.at + bits > len(self.bits):
            raise EtcsError(
                "L_PACKET", self.at - VARIABLES["L_PACKET"].bits, "the packet cannot have this length"
            )
        self.require_room(RAW, bits)
        self.variables.append((RAW, self._next(RAW, bits)))
        self.at += bits

    def close(self, name: str, at: int, stated: int, actual: int) -> None:
        if stated != actual:
            raise EtcsError(name, at, f"it says {stated}, and the content takes {actual}")

    def more_packets(self) -> bool:
        return len(self.bits) - self.at >= 8


class _Writer(_Tape):
    def __init__(self, variables: Iterable[Sequence[object]]) -> None:
        super().__init__()
        self.bits = ""
        self.waiting = deque(variables)
        self._left_out: set[int] = set()

    def _next(self, name: str) -> object:
        if not self.waiting or self.waiting[0][0] != name:
            found = repr(self.waiting[0][0]) if self.waiting else "nothing"
            raise EtcsError(name, self.at, f"it belongs here, and the list has {found}")
        return self.waiting.popleft()[1]

    def value(self, name: str, bits: int) -> int:
        if name in ("L_PACKET", "L_MESSAGE") and not (self.waiting and self.waiting[0][0] == name):
            self._left_out.add(self.at)
            self.waiting.appendleft((name, 0))
        if type(value := self._next(name)) is not int or not 0 <= value < 2**bits:
            raise EtcsError(name, self.at, f"{value!r} is not a whole number from 0 to {2**bits - 1}")
        self.bits += f"{value:0{bits}b}"
        return value

    def raw(self, bits: int) -> None:
        if not isinstance(text := self._next(RAW), str) or text.strip("01"):
            raise EtcsError(RAW, self.at, "it must be a text of noughts and ones")
        self.require_room(RAW, len(text))
        self.bits += text
        self.at += len(text)

    def close(self, name: str, at: int, stated: int, actual: int) -> None:
        bits = VARIABLES[name].bits
        if actual >= 2**bits or (at not in self._left_out and stated != actual):
            raise EtcsError(name, at, f"the content takes {actual}, which this length does not say")
        self.bits = f"{self.bits[:at]}{actual:0{bits}b}{self.bits[at + bits :]}"

    def more_packets(self) -> bool:
        return bool(self.waiting)


def decode(data: bytes, form: Form) -> Decoded:
    """Raises EtcsError, and nothing else."""
    reader = _Reader(data)
    if form == "radio":
        reader.radio()
    elif form == "balise":
        reader.room = layouts.SHORT_BITS if len(data) == -(-layouts.SHORT_BITS // 8) else layouts.LONG_BITS
        if len(reader.bits) >= layouts.LONG_BITS + 8:
            raise EtcsError(
                "the telegram", layouts.LONG_BITS, f"it is overfull; there are {len(reader.bits)} bits"
            )
        reader.balise()
        if "0" in reader.bits[reader.at : min(reader.room, len(reader.bits) - 7)]:
            reader.notes.append(f"the filling after bit {reader.at} is not all ones")
    else:
        # The two directions share only the number 0, and from the track that packet fits in two bytes.
        reader.packet(from_train=bool(data) and data[0] in FROM_TRAIN and (data[0] != 0 or len(data) > 2))
        if reader.more_packets():
            raise EtcsError(
                "L_PACKET", reader.at, f"the packet ends here, and the data at bit {len(reader.bits)}"
            )
    return Decoded(reader.variables, reader.notes, reader.at)


def encode(variables: Iterable[Sequence[object]], form: Form, *, short: bool = False) -> bytes:
    """From pairs of a name and a raw value. A length that is left out is worked out. Raises EtcsError."""
    writer = _Writer(variables)
    if form == "radio":
        writer.radio()
    elif form == "balise":
        writer.room = layouts.SHORT_BITS if short else layouts.LONG_BITS
        writer.balise()
        writer.bits = writer.bits.ljust(writer.room, "1")
    else:
        writer.packet(
            from_train=len(writer.waiting) > 1 and writer.waiting[1][0] not in ("Q_DIR", "NID_VBCMK")
        )
    if writer.waiting:
        raise EtcsError(str(writer.waiting[0][0]), writer.at, "it comes after the end")
    size = -(-len(writer.bits) // 8)
    return int(writer.bits.ljust(8 * size, "0"), 2).to_bytes(size, "big")


def packet(number: int, from_train: bool = False, /, **values: int | Sequence[int]) -> list[Pair]:
    """A packet's variables in wire order. A list serves a variable that occurs more than once.

    The direction is nominal, and a qualifier or a count that is not given is zero.
    """
    pairs: list[Pair] = [("NID_PACKET", number)]
    lists = {name: iter(value) for name, value in values.items() if not isinstance(value, int)}

    def take(name: str) -> int:
        value = (
            next(lists[name]) if name in lists else values.get(name, 0 if name[:2] in ("Q_", "N_") else None)
        )
        if not isinstance(value, int):
            raise KeyError(name)
        pairs.append((name, value))
        return value

    if not from_train and number not in layouts.WITHOUT_LENGTH:
        pairs.append(("Q_DIR", 1))
    _walk((FROM_TRAIN if from_train else TO_TRAIN)[number][1], take, {})
    return pairs
