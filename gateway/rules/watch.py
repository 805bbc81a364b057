"""The rules that monitors apply."""

from collections.abc import Iterator

from gateway.model import State
from gateway.rules import aspects, crossing
from gateway.rules.crossing import HOLD_AFTER_TRAIN_S, REGULATION, Design
from gateway.rules.monitor import Change, Condition, Rule, Violation

_CONFIGURED = "the site's setting; unconfirmed as a rule"
HOLD = Rule("hold-after-train", f"{REGULATION} §69")
START = Rule("train-starts-warning", f"{REGULATION} §69")
LIGHTS = Rule("lights-until-up", f"{REGULATION} §69")
BELLS = Rule("bells-until-train", f"{REGULATION} §69")
CLOSED = Rule("closed-before-train", f"{REGULATION} §58")
WARNING_TIME = Rule("warning-time", _CONFIGURED)
PRE_WARNING = Rule("pre-warning", _CONFIGURED)
ACTIVATED = Rule("open-while-activated", "a crossing opens only when no activation is left")
PROTECTED = Rule("protected-too-soon", "protected means closed and working")
DIRECTION = Rule("one-direction", "only one end of a block holds the direction")
PROMISE = Rule("promise", "a signal announces no more than the next one shows")
_REACTION_S = 2  # This project's allowance for equipment to respond to an input.


def _tracks(state: State, design: Design, field: str) -> list[object]:
    return [state[f"tracks.{number}.{field}"] for number in range(1, design.tracks + 1)]


def _opening(state: State) -> bool:
    return state["protection"] == "open" or state["barriers"] == "raising"


def crossing_conditions(name: str, design: Design) -> Iterator[Condition]:
    def activated_but_open(state: State) -> bool:
        return _opening(state) and "active" in (*_tracks(state, design, "activation"), state["emergency"])

    def unwarned(state: State) -> bool:
        return state["protection"] == "open" and "occupied" in _tracks(state, design, "approach")

    def silent(state: State) -> bool:
        zones = zip(_tracks(state, design, "approach"), _tracks(state, design, "sensor"), strict=True)
        return (
            state["bells"] == "inactive"
            and state["road_lights"] == "active"
            and ("occupied", "clear") in zones
        )

    def dark(state: State) -> bool:
        return state["road_lights"] == "inactive" and state["barriers"] in ("lowering", "down", "raising")

    def boastful(state: State) -> bool:
        unclosed = state["barriers"] in ("up", "lowering", "raising") and crossing.has_barriers(design)
        return state["protection"] == "protected" and (unclosed or state["fault"] in ("barrier", "lights"))

    one = (name,)
    yield Condition(
        ACTIVATED,
        one,
        activated_but_open,
        "it is open, or opening, with a track still activated",
        _REACTION_S,
    )
    yield Condition(
        PROTECTED, one, boastful, "it reports protected with its barriers not down, or with a fault"
    )
    if design.category == "B":
        yield Condition(LIGHTS, one, dark, "the road lights are out, and the booms are not up")
    if design.category in ("B", "C"):
        yield Condition(
            START, one, unwarned, "a train approaches, and the warning has not started", _REACTION_S
        )
        yield Condition(BELLS, one, silent, "the bells are silent with a train still to come", _REACTION_S)


class CrossingTimes:
    """The intervals of one crossing. A start that was not seen is None, and judges nothing."""

    def __init__(self, name: str, design: Design) -> None:
        self._name = name
        self._design = design
        self._warned: Change | None = None
        self._closed: Change | None = None
        self._left: Change | None = None

    def follow(self, before: State, change: Change) -> Iterator[Violation]:
        state, design = change.state, self._design
        if not (before.known and state.known):
            self._warned = self._closed = self._left = None
            return
        sensors = list(zip(_tracks(before, design, "sensor"), _tracks(state, design, "sensor"), strict=True))
        if ("occupied", "clear") in sensors:
            self._left = change
        if _opening(before) and not _opening(state):
            self._warned, self._left = change, None
        if state["barriers"] != "down":
            self._closed = None
        elif before["barriers"] in ("up", "lowering", "raising"):
            self._closed = change
        if before["barriers"] == "up" and state["barriers"] in ("lowering", "down"):
            yield from self._least(
                PRE_WARNING, self._warned, change, design.pre_warning_s, "barriers fell {} after the lights"
            )
        if ("clear", "occupied") in sensors:
            yield from self._train_arrives(change)
        if _opening(state) and not _opening(before) and design.category in ("B", "C"):
            what = "barriers rose" if design.category == "B" else "the lights went out"
            if any(now == "occupied" for _, now in sensors):
                yield Violation(HOLD, self._name, f"{what} with a train on the crossing", 0)
            else:
                yield from self._least(
                    HOLD, self._left, change, HOLD_AFTER_TRAIN_S, what + " {} after the last axle"
                )

    def _train_arrives(self, change: Change) -> Iterator[Violation]:
        state, design = change.state, self._design
        if not crossing.is_automatic(design):
            if _opening(state) or state["barriers"] in ("up", "lowering"):
                yield Violation(CLOSED, self._name, "a train arrived with the barriers not closed", 0)
            least_s = crossing.least_closed_s(design)
            yield from self._least(
                CLOSED, self._closed, change, least_s, "the barriers closed {} before the train"
            )
        elif _opening(state):
            yield Violation(WARNING_TIME, self._name, "a train arrived with no warning", 0)
        elif warned := self._warned:
            least_s = crossing.least_warning_s(design)
            yield from self._least(
                WARNING_TIME, warned, change, least_s, "the warning began {} before the train"
            )
            if not self._left and change.earliest - warned.latest > design.max_warning_s:
                text = f"the warning began {change.latest - warned.latest:.0f} s before the train"
                yield Violation(WARNING_TIME, self._name, f"{text}; at most {design.max_warning_s:g} s", 0)

    def _least(
        self, rule: Rule, start: Change | None, end: Change, least_s: float, text: str
    ) -> Iterator[Violation]:
        if start and end.latest - start.earliest < least_s:
            seen = f"{end.latest - start.latest:.1f} s"
            yield Violation(rule, self._name, f"{text.format(seen)}; at least {least_s:g} s", 0)


def one_direction(end: str, far_end: str) -> Condition:
    def both(*ends: State) -> bool:
        return all(each["direction"] == "outgoing" or each["departure"] == "granted" for each in ends)

    return Condition(DIRECTION, (end, far_end), both, f"both it and {far_end} hold the direction")


def promise(rear: str, ahead: str, route: str | None = None) -> Condition:
    """With `route`, `ahead` is the next signal only while that route is locked."""

    def broken(signal: State, next_signal: State, *routes: State) -> bool:
        return all(each["phase"] == "locked" for each in routes) and aspects.overpromises(signal, next_signal)

    objects = (rear, ahead, route) if route else (rear, ahead)
    return Condition(PROMISE, objects, broken, f"it promises more than {ahead} shows", _REACTION_S)
