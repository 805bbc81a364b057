"""One simulated object."""

from collections.abc import Mapping
from typing import ClassVar, Generic, Protocol, TypeVar

from gateway.config.objects import ObjectSpec
from gateway.errors import suggest
from gateway.model import Order, Rejected, State

S = TypeVar("S", bound=ObjectSpec)
Details = Mapping[str, str]


class Surroundings(Protocol):
    """The equipment that a part belongs to."""

    @property
    def parts(self) -> Mapping[str, "Part[ObjectSpec]"]:
        """Its own objects."""

    @property
    def now(self) -> float:
        """Railway time, in seconds."""

    def nearby(self, name: str) -> "Part[ObjectSpec] | None":
        """An object of any equipment that is simulated here, for what is wired or seen directly."""

    def see(self, name: str) -> State:
        """An own object, or what the gateway says of another."""

    def ask(self, name: str, order: str) -> None:
        """Command an object. Asking again and again is harmless: it is sent only now and then."""


class Part(Generic[S]):
    EVENTS: ClassVar[tuple[str, ...]] = ()  # What the physical world can do to it.

    def __init__(self, name: str, spec: S, around: Surroundings) -> None:
        self.name = name
        self.spec = spec
        self.around = around
        self.setup()

    def setup(self) -> None:
        pass

    def state(self) -> State:
        raise NotImplementedError

    def advance(self) -> None:
        pass

    def obey(self, order: Order) -> None:
        raise Rejected(f"this {self.spec.kind} does not take {order.action}")

    def happen(self, event: str, details: Details) -> None:
        pass

    def undergo(self, text: str) -> None:
        """An event as people write it: `approach track=2`. Raises ValueError."""
        self.happen(*self.parse_event(text))

    @classmethod
    def parse_event(cls, text: str) -> tuple[str, Details]:
        event, *pairs = text.split() or [""]
        if (event := event.lower()) not in cls.EVENTS:
            raise ValueError(f"{event!r} cannot happen to it{suggest(event, cls.EVENTS)}")
        return event, dict(pair.partition("=")[::2] for pair in pairs)
