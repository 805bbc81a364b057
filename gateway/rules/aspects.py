"""Signal aspects. A state carries the meaning, two speeds; each Polish system gives it a name.

Where a system has no aspect for a meaning, the next slower one is shown. So naming an aspect, reading
it back, or going from one system to another never raises a speed.
"""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.model import KINDS, State

SYSTEMS = ("today", "transitional", "target")
_SPEED = KINDS["signal"].status["speed"]
_NUMERIC = tuple(word for word in _SPEED.numbers if word.isdigit())
STOP = State.of("signal", indication="stop")

# A row is the speed from this signal, and a column what the next one allows. Each stands for every
# speed from its own up to the next faster row or column. A tuple of speeds is shown as a numeral.
_ABOVE_40 = _NUMERIC[1:]
_NEW_COLUMNS = (("line",), ("two_sections",), _ABOVE_40, ("40",), ("stop",))
_LINE_SPEED_ROW = ("S2", "S3a", "S4a", "S4", "S5")
_TABLES: dict[str, tuple[Sequence[tuple[str, ...]], dict[tuple[str, ...], tuple[str, ...]]]] = {
    "today": (
        (("line",), ("100",), ("40",), ("stop",)),
        {
            ("line",): ("S2", "S3", "S4", "S5"),
            ("100",): ("S6", "S7", "S8", "S9"),
            ("60",): ("S10a", "S11a", "S12a", "S13a"),
            ("40",): ("S10", "S11", "S12", "S13"),
        },
    ),
    "transitional": (
        _NEW_COLUMNS,
        {
            ("line",): _LINE_SPEED_ROW,
            _ABOVE_40: ("S6a", "S7a", "S8b", "S8a", "S9a"),
            ("40",): ("S10", "S11", "S12b", "S12", "S13"),
        },
    ),
    "target": (_NEW_COLUMNS, {("line",): _LINE_SPEED_ROW, _NUMERIC: ("S6b", "S7b", "S8c", "S8d", "S9b")}),
}
# What a distant signal shows for each column. The target system's are assumed to be the transitional ones.
_DISTANT = {"today": ("Os2", "Os3", "Os4", "Os1")} | dict.fromkeys(
    SYSTEMS[1:], ("Os2", "Os2", "Os4a", "Os4", "Os1")
)
_REPEATER = {"today": ("Sp2", "Sp3", "Sp4", "Sp1")} | dict.fromkeys(
    SYSTEMS[1:], ("Sp2", "Sp2", "Sp4", "Sp4", "Sp1")
)
_OTHER = {"stop": "S1", "substitute": "Sz", "shunt": "Ms2", "dark": "dark"}


class Aspect(NamedTuple):
    name: str
    speed_signal: int | None = None  # The numerals, in tens of km/h.
    pre_indicator: int | None = None

    def __str__(self) -> str:
        numerals = (self.speed_signal, self.pre_indicator)
        return f"{self.name} ({'/'.join(str(n or '-') for n in numerals)})" if any(numerals) else self.name


def rank(speed: object) -> int:
    """Faster is greater. UNKNOWN ranks as stop."""
    return max(_SPEED.numbers[str(speed)], _SPEED.numbers["stop"])


def proceed(speed: str, next_speed: str) -> State:
    return State.of("signal", indication="proceed", speed=speed, next_speed=next_speed)


def allowed(state: State) -> str:
    """The speed at which a train may pass a signal on its main aspect."""
    return (
        str(state["speed"])
        if state["indication"] == "proceed" and rank(state["speed"]) > rank("stop")
        else "stop"
    )


def _choose(speed: object, groups: Sequence[tuple[str, ...]]) -> tuple[int, int | None] | None:
    """The index of the fastest group that does not exceed the speed, and the numeral to show."""
    shown = _SPEED.nearest(str(speed), {word for group in groups for word in group})
    for index, group in enumerate(groups):
        if shown in group:
            return index, int(shown) // 10 if len(group) > 1 else None
    return None


def degrade(state: State, system: str) -> State:
    """What a signal still allows once a faulty speed signal has gone dark. Its rear signal announces this."""
    if system == "today" or state["speed_indicator"] != "faulty" or allowed(state) in ("line", "stop"):
        return state
    return State.of("signal", state.fields, speed="40") if system == "transitional" else STOP


def name(state: State, system: str, signal_type: str = "main") -> Aspect:
    """UNKNOWN is named as the most restrictive aspect."""
    columns, rows = _TABLES[system]
    state = degrade(state, system)
    dark_numeral = state["pre_indicator"] == "faulty"
    announced = state["next_speed"] if state["indication"] == "proceed" else "stop"
    column, pre_indicator = _choose(announced, columns) or (len(columns) - 1, None)
    if state["indication"] == "dark":
        return Aspect("dark")
    if signal_type == "repeater":
        return Aspect(_REPEATER[system][column])
    if signal_type == "distant":
        dimmed = dark_numeral and pre_indicator
        return Aspect("Os4") if dimmed else Aspect(_DISTANT[system][column], None, pre_indicator)
    if not (row := _choose(allowed(state), list(rows))):
        return Aspect(_OTHER.get(str(state["indication"]), "S1"))
    return Aspect(list(rows.values())[row[0]][column], row[1], None if dark_numeral else pre_indicator)


def meaning(aspect: Aspect, system: str) -> State:
    """What a main signal's aspect promises. Of an ambiguous one, the slower reading is taken."""

    def speed(group: tuple[str, ...], numeral: int | None, without: str) -> str:
        if len(group) == 1:
            return group[0]
        return f"{numeral}0" if f"{numeral}0" in group else without

    columns, rows = _TABLES[system]
    for row, names in rows.items():
        if aspect.name in names:
            own = speed(row, aspect.speed_signal, "40" if system == "transitional" else "stop")
            announced = speed(columns[names.index(aspect.name)], aspect.pre_indicator, "40")
            return STOP if own == "stop" else proceed(own, announced)
    for indication, other in _OTHER.items():
        if other == aspect.name:
            return State.of("signal", indication=indication)
    raise ValueError(f"the {system} system has no aspect {aspect.name!r}")


def translate(aspect: Aspect, source: str, target: str) -> Aspect:
    return name(meaning(aspect, source), target)


def announce(ahead: State, four_aspects: bool = False) -> str:
    """The next speed that a signal in rear of `ahead` shows."""
    if four_aspects and allowed(ahead) == "line" and rank(ahead["next_speed"]) == rank("stop"):
        return "two_sections"
    return allowed(ahead)


def block_aspects(sections_clear: Sequence[bool], entry: State, four_aspects: bool) -> list[State]:
    """The automatic block's signal before each section, given the entry signal at the line's end."""
    aspects, ahead = list[State](), entry
    for clear in reversed(sections_clear):
        ahead = proceed("line", announce(ahead, four_aspects)) if clear else STOP
        aspects.insert(0, ahead)
    return aspects


def overpromises(rear: State, ahead: State) -> bool:
    promised = "line" if rear["next_speed"] == "two_sections" else rear["next_speed"]
    return rear["indication"] == "proceed" and rank(promised) > rank(allowed(ahead))
