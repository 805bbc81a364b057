"""For each rule, a trace that fires it and a near miss that does not."""

import pytest

from gateway.config.objects import SPECS
from gateway.diagnostics.monitors import build_monitor
from gateway.model import Quality, State, Status
from gateway.rules import watch

OPEN = "protection=open barriers=up road_lights=inactive bells=inactive activation=inactive approach=clear sensor=clear"
LIGHTS = "protection=warning road_lights=active bells=active activation=active approach=occupied"
DOWN = "protection=protected barriers=down"
LEFT = "sensor=clear approach=clear activation=inactive"
RISE = "protection=warning barriers=raising"


def judge(objects, trace, uncertainty_ms=0, late=()):
    """Each step is a time, an object, and what changes. The objects in `late` arrive a second late."""
    specs = {name: SPECS[spec["kind"]](owner="x", **spec) for name, spec in objects.items()}
    monitor, fields, arrivals, found = (
        build_monitor(specs, specs, 1.8, 1),
        {name: {} for name in objects},
        [],
        [],
    )
    for time, name, change in trace:
        for key, value in (pair.split("=") for pair in change.split()):
            fields[name][f"tracks.1.{key}" if key in ("activation", "approach", "sensor") else key] = value
        state = State.of(specs[name].kind, fields[name] if change else {})
        arrivals.append(
            (time + (name in late), Status(name, state, Quality.GOOD, int(time * 1e6), uncertainty_ms))
        )
    for time, status in sorted(arrivals, key=lambda each: each[0]):
        found += monitor.judge(time)
        monitor.feed([status], time)
    return found + monitor.judge(trace[-1][0] + 60)


def crossing(category, *steps, **options):
    trace = [(time, "lx", change) for time, change in ((0, OPEN), *steps)]
    return judge({"lx": {"kind": "crossing", "category": category, "tracks": 2}}, trace, **options)


def passage(rise_after_s=6.0, train_at=50):
    left = train_at + 5
    return (
        (10, LIGHTS),
        (23, "barriers=lowering"),
        (30, DOWN),
        (train_at, "sensor=occupied"),
        (left, LEFT),
        (left + rise_after_s, RISE),
    )


BLOCK = {"a": {"kind": "block", "far_end": "b"}, "b": {"kind": "block", "far_end": "a"}}
SIGNALS = {"a": {"kind": "signal", "next": "b"}, "b": {"kind": "signal"}}
GO = "indication=proceed speed=line next_speed=line"
CASES = {
    watch.HOLD: lambda bad: crossing("B", *passage(4 if bad else 6)),
    watch.WARNING_TIME: lambda bad: crossing("B", *passage(train_at=39.5 if bad else 40)),
    watch.CLOSED: lambda bad: crossing("A", *passage(train_at=149 if bad else 150)),
    watch.PRE_WARNING: lambda bad: crossing("B", (10, LIGHTS), (22.5 if bad else 23, "barriers=lowering")),
    watch.ACTIVATED: lambda bad: crossing(
        "A", (5, "tracks.2.activation=active"), (9 if bad else 6, "protection=warning")
    ),
    watch.START: lambda bad: crossing("C", (5, "approach=occupied"), (8 if bad else 6.9, LIGHTS)),
    watch.PROTECTED: lambda bad: crossing(
        "B", (10, LIGHTS), (29 if bad else 29.9, "protection=protected"), (30, DOWN)
    ),
    watch.LIGHTS: lambda bad: crossing(
        "B", *passage(), (64 if bad else 66.9, "road_lights=inactive"), (67, OPEN)
    ),
    watch.BELLS: lambda bad: crossing(
        "B", *passage()[:3], (45 if bad else 49.9, "bells=inactive"), (50, "sensor=occupied")
    ),
    watch.DIRECTION: lambda bad: judge(
        BLOCK,
        [
            (0, "a", "direction=outgoing"),
            (5, "b", "direction=outgoing"),
            (5.5 if bad else 4.9, "a", "direction=neutral"),
        ],
        late="a",
    ),
    watch.PROMISE: lambda bad: judge(
        SIGNALS,
        [(0, "a", GO), (0, "b", GO), (5, "b", "speed=40"), (8 if bad else 6.9, "a", "next_speed=40")],
        late="a",
    ),
}


def test_every_rule_has_a_case():
    assert set(CASES) == {each for each in vars(watch).values() if isinstance(each, watch.Rule)}


@pytest.mark.parametrize("rule", CASES, ids=lambda rule: rule.id)
def test_it_fires_once_and_spares_a_near_miss(rule):
    assert [violation.rule for violation in CASES[rule](True)] == [rule]
    assert CASES[rule](False) == []


def test_the_alarm_cites_the_rule():
    (violation,) = crossing("B", *passage(4))
    assert (
        str(violation) == "barriers rose 4.0 s after the last axle; at least 6 s (Dz.U. 2015 poz. 1744 §69)"
    )


def test_polling_uncertainty_goes_in_the_equipments_favour():
    assert crossing("B", *passage(5.5))
    assert not crossing("B", *passage(5.5), uncertainty_ms=500)


def test_nothing_is_concluded_across_unknown():
    *before, rise = passage(4)
    assert not crossing("B", *before, (56, ""), (57, LEFT), rise)
    assert not judge(SIGNALS, [(0, "a", GO), (0, "b", GO), (5, "b", "")])
