"""Who controls an area, and the two steps of a special command."""

from typing import NamedTuple

from gateway.model import Command, Reason, Rejected, State, Step


class AreaControl(NamedTuple):
    """One value, kept in one place: there is no moment at which it names two centres."""

    controller: str = ""
    offered_to: str = ""

    def require(self, centre: str) -> None:
        if centre != self.controller:
            holder = repr(self.controller) if self.controller else "nobody"
            raise Rejected(f"{holder} controls the area", Reason.NOT_IN_CONTROL)

    def after(self, centre: str, action: str, to: str = "") -> "AreaControl":
        if action == "take_over":
            return AreaControl(centre)
        if action == "accept":
            if centre != self.offered_to:
                raise Rejected(f"control is not offered to {centre!r}")
            return AreaControl(centre)
        self.require(centre)
        return AreaControl(centre, to if action == "offer" else "")

    @property
    def state(self) -> State:
        control = "offered" if self.offered_to else "held" if self.controller else "vacant"
        return State.of("area", control=control, controller=self.controller, offered_to=self.offered_to)


class SpecialCommands:
    """The first steps that await their second: at most one for each issuer and object."""

    def __init__(self) -> None:
        self._prepared: dict[tuple[str, str], tuple[Command, float]] = {}

    def step(self, command: Command, now: float, limit_s: float) -> bool:
        """Whether to execute the command now. A second step uses up the first, even if it is wrong."""
        if not command.operator:
            raise Rejected("a special command needs the operator's name", Reason.NOT_PREPARED)
        key = command.issuer, command.object
        first, at = self._prepared.pop(key, (None, 0.0))
        if command.step is Step.PREPARE:
            self._prepared[key] = command, now
            return False
        if command.step is not Step.CONFIRM or first is None:
            raise Rejected("a special command is prepared first, then confirmed", Reason.NOT_PREPARED)
        if (first.order, first.operator) != (command.order, command.operator):
            raise Rejected("the order or the operator differs from the first step", Reason.NOT_PREPARED)
        if now - at > limit_s:
            raise Rejected(f"the first step is more than {limit_s:g} s old", Reason.NOT_PREPARED)
        return True
