"""The object kinds and their fields, read from the schema. Nothing here names a kind.

A field is addressed by a path (`protection`, `tracks.2.sensor`), and an enum value by its name
without the prefix, in lower case (`protected`). Site files, profiles and JSON all use these words.
"""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from gateway import limits
from gateway.errors import suggest
from gateway.model.v1 import object_pb2, options_pb2

Scalar = str | int
UNKNOWN = "unknown"


@dataclass(frozen=True)
class Field:
    path: str
    type: Literal["enum", "number", "text"]
    numbers: Mapping[str, int] = field(default_factory=dict)
    restrictive: tuple[str, ...] = ()
    special: tuple[str, ...] = ()
    falls_to: Mapping[str, str] = field(default_factory=dict)

    @property
    def default(self) -> Scalar:
        return UNKNOWN if self.type == "enum" else 0 if self.type == "number" else ""

    def parse(self, value: Scalar) -> Scalar:
        """The value in its one spelling. Raises ValueError if this field cannot hold it."""
        text = str(value).strip()
        if self.type == "enum":
            if (word := text.lower()) not in self.numbers:
                raise ValueError(f"{self.path} cannot be {text!r}{suggest(word, self.numbers)}")
            return word
        if self.type == "number":
            if not (text.isdecimal() and int(text) < 2**32):
                raise ValueError(f"{self.path} must be a whole number from 0 to 4294967295, not {text!r}")
            return int(text)
        if len(text) > limits.TEXT_CHARS:
            raise ValueError(f"{self.path} is longer than {limits.TEXT_CHARS} characters")
        return text

    def fall(self, value: Scalar, to: Scalar) -> int | None:
        """How many steps more restrictive `to` is. None if it would promise something else."""
        steps = 0
        while value != to:
            if value not in self.falls_to:
                return None
            value, steps = self.falls_to[str(value)], steps + 1
        return steps

    def nearest(self, value: Scalar, expressible: Container[Scalar]) -> Scalar | None:
        """The value itself, or the next more restrictive one that a target can express."""
        while value not in expressible:
            if value not in self.falls_to:
                return None
            value = self.falls_to[str(value)]
        return value


def _enum_field(path: str, enum: Any) -> Field:
    prefix = enum.values[0].name.removesuffix("UNKNOWN")

    def word(name: str) -> str:
        return name.removeprefix(prefix).lower()

    def marked(option: Any) -> dict[str, Any]:
        return {word(v.name): mark for v in enum.values if (mark := v.GetOptions().Extensions[option])}

    numbers = {word(value.name): value.number for value in enum.values}
    restrictive = tuple(marked(options_pb2.restrictive))
    falls_to: dict[str, str] = {}
    if path != "action":  # An order is never swapped for another.
        falls_to = {name: restrictive[0] for name in numbers if name not in restrictive}
        falls_to |= {name: word(target) for name, target in marked(options_pb2.falls_to).items()}
    return Field(path, "enum", numbers, restrictive, tuple(marked(options_pb2.special)), falls_to)


def _fields(message: Any, prefix: str = "") -> Iterator[Field]:
    for each in message.fields:
        path = prefix + each.name
        if each.message_type:
            for index in range(1, limits.TRACKS + 1):
                yield from _fields(each.message_type, f"{path}.{index}.")
        elif each.enum_type:
            yield _enum_field(path, each.enum_type)
        else:
            yield Field(path, "text" if each.type == each.TYPE_STRING else "number")


class Fields(dict[str, Field]):
    """The fields of a kind's status, or of its command."""

    def __init__(self, kind: str, container: Any) -> None:
        member = container.DESCRIPTOR.fields_by_name.get(kind)
        super().__init__({each.path: each for each in _fields(member.message_type)} if member else {})
        self._kind = kind

    def __missing__(self, path: str) -> Field:
        known = dict.fromkeys(re.sub(r"\.\d+\.", ".1.", each) for each in self)
        raise ValueError(f"a {self._kind} has no field {path!r}{suggest(path, known)}")


class Kind:
    def __init__(self, name: str) -> None:
        self.name = name
        self.status = Fields(name, object_pb2.State)
        self.order = Fields(name, object_pb2.Order)
        self.main = next(iter(self.status))
        action = self.order.get("action", Field("action", "enum"))
        self.actions = tuple(word for word in action.numbers if word != UNKNOWN)
        self.restrictive_actions = action.restrictive
        self.special_actions = action.special


KINDS = {each.name: Kind(each.name) for each in object_pb2.State.DESCRIPTOR.fields}
