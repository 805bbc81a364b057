"""Judges statuses against railway rules, by source time.

Statuses from different sources arrive in any order, so each waits until nothing older can still come.
Every doubt goes in the equipment's favour: a change counts from whichever end of its uncertainty suits
the equipment, and nothing is concluded from or across UNKNOWN.
"""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from gateway import limits
from gateway.model import State, Status


class Rule(NamedTuple):
    id: str
    source: str


class Violation(NamedTuple):
    rule: Rule
    object: str
    text: str
    time_s: float

    def __str__(self) -> str:
        return f"{self.text} ({self.rule.source})"


class Change(NamedTuple):
    """It happened somewhere between two moments, in railway seconds."""

    state: State
    earliest: float
    latest: float


class Sequel(Protocol):
    """A rule about how one object's changes follow each other."""

    def follow(self, before: State, change: Change) -> Iterable[Violation]: ...


class Condition(NamedTuple):
    """A combination of states that may not last."""

    rule: Rule
    objects: tuple[str, ...]
    broken: Callable[..., bool]
    text: str
    reaction_s: float = 0


class Monitor:
    def __init__(
        self,
        conditions: Iterable[Condition],
        sequels: dict[str, Sequel],
        *,
        wait_s: float,
        tolerance_s: float = 0.15,
        speed: float = 1,
    ) -> None:
        """`wait_s` is the longest that a status can be on its way. `speed` is railway time over real time."""
        self._sequels = sequels
        self._conditions: dict[str, list[Condition]] = defaultdict(list)
        for condition in conditions:
            for name in condition.objects:
                self._conditions[name].append(condition)
        self.watched = frozenset({*self._conditions, *sequels})
        self._wait_s = wait_s
        self._tolerance_s = tolerance_s
        self._speed = speed
        self._waiting: list[tuple[float, int, Status]] = []
        self._order = itertools.count()
        self._turn: dict[str, float] = {}
        self._latest: dict[str, Change] = {}
        self._standing: dict[Condition, float | None] = {}  # Since when; None once it is reported.

    def feed(self, statuses: Sequence[Status], arrival_s: float) -> None:
        for status in statuses:
            if (name := status.object) in self.watched:
                if len(self._waiting) >= limits.MONITOR_QUEUE:
                    self.forget()
                # A wrong source clock may not hold a status back, nor reorder an object's own changes.
                turn = min(max(status.source_time_us / 1e6, arrival_s - self._wait_s), arrival_s)
                turn = self._turn[name] = max(turn, self._turn.get(name, turn))
                heapq.heappush(self._waiting, (turn, next(self._order), status))

    def could_judge(self, name: str, rule: Rule, seen: Container[str]) -> bool:
        """Whether a rule about an object had all that it compares."""
        conditions = (each for each in self._conditions.get(name, ()) if each.rule == rule)
        return name in self._sequels or any(
            all(other in seen for other in each.objects) for each in conditions
        )

    def forget(self) -> None:
        """There is a gap in what was fed."""
        self._waiting, self._latest, self._standing = [], {}, {}

    def judge(self, now_s: float, most: int = 2**31) -> list[Violation]:
        """Look at up to `most` of the statuses whose turn has come."""
        found: list[Violation] = []
        for _ in range(most):
            if not self._waiting or self._waiting[0][0] > now_s - self._wait_s:
                for condition in list(self._standing):
                    doubt = max(
                        self._latest[name].latest - self._latest[name].earliest for name in condition.objects
                    )
                    found += self._overstayed(condition, (now_s - self._wait_s) * self._speed - doubt)
                break
            turn, _, status = heapq.heappop(self._waiting)
            found += self._take(status, turn)
        return found

    def _take(self, status: Status, turn: float) -> Iterator[Violation]:
        name, doubt_s = status.object, status.uncertainty_ms / 1000 + self._tolerance_s
        source = status.source_time_us / 1e6
        before = self._latest[name].state if name in self._latest else State.of(status.state.kind)
        if sequel := self._sequels.get(name):
            change = Change(status.state, (source - doubt_s) * self._speed, source * self._speed)
            yield from (violation._replace(time_s=source) for violation in sequel.follow(before, change))
        change = self._latest[name] = Change(status.state, (turn - doubt_s) * self._speed, turn * self._speed)
        for condition in self._conditions.get(name, ()):
            states = [self._latest[each].state for each in condition.objects if each in self._latest]
            known = len(states) == len(condition.objects) and all(state.known for state in states)
            if known and condition.broken(*states):
                self._standing.setdefault(condition, change.latest)
            elif condition in self._standing:
                if known:
                    yield from self._overstayed(condition, change.earliest)
                del self._standing[condition]

    def _overstayed(self, condition: Condition, until: float) -> Iterator[Violation]:
        if (since := self._standing[condition]) is not None and until - since > condition.reaction_s:
            self._standing[condition] = None
            yield Violation(condition.rule, condition.objects[0], condition.text, since / self._speed)
