"""What is wrong with a file, and where."""

from collections.abc import Iterable
from typing import NamedTuple

from gateway.errors import InputError, printable

KeyPath = tuple[str | int, ...]


class Place(NamedTuple):
    file: str
    line: int = 1

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Problem(NamedTuple):
    """What a check finds: the keys that lead to the wrong value, and the cause."""

    path: KeyPath
    text: str
    warning: bool = False

    def under(self, *keys: str | int) -> "Problem":
        return self._replace(path=(*keys, *self.path))


class Fault(NamedTuple):
    place: Place
    text: str
    warning: bool = False

    def __str__(self) -> str:
        return printable(f"{self.place}: {'warning' if self.warning else 'error'}: {self.text}")


class ConfigError(InputError):
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(set(faults))
        super().__init__("\n".join(map(str, self.faults)))

    @classmethod
    def at(cls, place: Place, text: str) -> "ConfigError":
        return cls([Fault(place, text)])
