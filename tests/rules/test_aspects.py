import itertools

import pytest

from gateway.model import KINDS, State
from gateway.rules.aspects import (
    STOP,
    SYSTEMS,
    Aspect,
    allowed,
    announce,
    block_aspects,
    degrade,
    meaning,
    name,
    proceed,
    rank,
    translate,
)

NEW_COLUMNS = ("line", "two_sections", "80", "40", "stop")
TABLES = {
    "today": (
        ("line", "100", "40", "stop"),
        {"line": "S2 S3 S4 S5", "100": "S6 S7 S8 S9", "60": "S10a S11a S12a S13a", "40": "S10 S11 S12 S13"},
    ),
    "transitional": (
        NEW_COLUMNS,
        {"line": "S2 S3a S4a S4 S5", "120": "S6a S7a S8b S8a S9a", "40": "S10 S11 S12b S12 S13"},
    ),
    "target": (
        NEW_COLUMNS,
        {"line": "S2 S3a S4a S4 S5", "120": "S6b S7b S8c S8d S9b", "40": "S6b S7b S8c S8d S9b"},
    ),
}
CELLS = [
    (system, speed, ahead, cell)
    for system, (columns, rows) in TABLES.items()
    for speed, names in rows.items()
    for ahead, cell in zip(columns, names.split(), strict=True)
]
SPEEDS = list(KINDS["signal"].status["speed"].numbers)


@pytest.mark.parametrize(("system", "speed", "ahead", "cell"), CELLS)
def test_every_cell(system, speed, ahead, cell):
    aspect = name(proceed(speed, ahead), system)
    assert aspect.name == cell
    assert meaning(aspect, system) == proceed(speed, ahead)


def test_the_number_of_aspects_with_s1():
    shown = [
        {name(proceed(*pair), system).name for pair in itertools.product(SPEEDS, SPEEDS)}
        for system in SYSTEMS
    ]
    assert [len(each) for each in shown] == [17, 16, 11]
    assert {name(state, system).name for state in (STOP, State.of("signal")) for system in SYSTEMS} == {"S1"}


@pytest.mark.parametrize(
    ("system", "ahead", "distant", "repeater", "last_block_signal"),
    [
        ("today", "line", "Os2", "Sp2", "S2"),
        ("today", "100", "Os3", "Sp3", "S3"),
        ("today", "60", "Os4", "Sp4", "S4"),
        ("today", "stop", "Os1", "Sp1", "S5"),
        ("transitional", "line", "Os2", "Sp2", "S2"),
        ("transitional", "90", "Os4a", "Sp4", "S4a"),
        ("transitional", "40", "Os4", "Sp4", "S4"),
        ("transitional", "stop", "Os1", "Sp1", "S5"),
        ("target", "line", "Os2", "Sp2", "S2"),
        ("target", "150", "Os4a", "Sp4", "S4a"),
        ("target", "40", "Os4", "Sp4", "S4"),
    ],
)
def test_distants_and_repeaters(system, ahead, distant, repeater, last_block_signal):
    names = [name(proceed("line", ahead), system, each).name for each in ("distant", "repeater", "main")]
    assert names == [distant, repeater, last_block_signal]


def test_a_translation_never_raises_a_speed():
    for speed, ahead, source, target in itertools.product(SPEEDS, SPEEDS, SYSTEMS, SYSTEMS):
        read = meaning(translate(name(proceed(speed, ahead), source), source, target), target)
        assert rank(allowed(read)) <= rank(speed) and rank(read["next_speed"]) <= rank(ahead)
    assert translate(Aspect("S3"), "today", "transitional") == Aspect("S4a", None, 10)
    assert name(proceed("line", "two_sections"), "today").name == "S3"


def test_failures_of_the_numerals():
    dark_speed = State.of("signal", proceed("100", "80").fields, speed_indicator="faulty")
    assert name(dark_speed, "transitional") == Aspect("S12b", None, 8)
    assert name(dark_speed, "target") == Aspect("S1")
    for system in SYSTEMS[1:]:
        assert name(proceed("line", announce(degrade(dark_speed, system))), system).pre_indicator is None
        dark_pre = State.of("signal", proceed("100", "80").fields, pre_indicator="faulty")
        assert name(dark_pre, system) == name(proceed("100", "80"), system)._replace(pre_indicator=None)
        assert name(dark_pre, system, "distant") == Aspect("Os4")


@pytest.mark.parametrize(("four", "expected"), [(False, "S2 S2 S5 S1"), (True, "S2 S3 S5 S1")])
def test_the_automatic_block(four, expected):
    assert [
        name(each, "today").name for each in block_aspects([True, True, True, False], STOP, four)
    ] == expected.split()
