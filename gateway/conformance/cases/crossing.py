"""IXL-LX: level crossings and keepers' posts."""

from gateway.conformance.equipment import EquipmentTrial, matches
from gateway.conformance.requirements import declare, requirement
from gateway.rules.crossing import HOLD_AFTER_TRAIN_S, has_barriers
from gateway.tasks import now

WARNED, PROTECTED, OPEN = "protection=warning|protected", "protection=protected", "protection=open"
CLOSING_S, OPENING_S = 60, 30


def _tracks(t: EquipmentTrial) -> range:
    return range(1, t.spec.tracks + 1)


def _automatic(t: EquipmentTrial) -> None:
    t.only_if(t.spec.category in ("B", "C"), "it is not of category B or C")


def _with_barriers(t: EquipmentTrial) -> None:
    t.only_if(has_barriers(t.spec), "it has no barriers")
    t.carries("barriers")


async def _close(t: EquipmentTrial, track: int = 0) -> None:
    await t.do(f"activate track={track}", PROTECTED, CLOSING_S)


@requirement("LX-001", "crossing")
async def activates(t: EquipmentTrial) -> None:
    """An activation for any one track starts the warning within 2 s, and protects the crossing within 60 s."""
    for track in _tracks(t):
        await t.come_to_rest()
        await t.do(f"activate track={track}", WARNED)
        await t.expect(PROTECTED, CLOSING_S)


@requirement("LX-002", "crossing", optional=True)
async def warns_first(t: EquipmentTrial) -> None:
    """The barriers start to fall no sooner after the warning than the site's pre-warning time."""
    _with_barriers(t)
    await _close(t)
    t.at_least(
        "the fall of the barriers",
        t.first(WARNED) or 0,
        t.first("barriers=lowering|down") or now(),
        t.spec.pre_warning_s,
    )


@requirement("LX-003", "crossing")
async def protected_means_closed(t: EquipmentTrial) -> None:
    """A crossing with barriers reports protected only while they are down."""
    _with_barriers(t)
    await _close(t)
    await t.do("deactivate", OPEN, OPENING_S)
    seen = {str(status.state["barriers"]) for _, status in t.history if matches(status.state, PROTECTED)}
    t.check(
        seen == {"down"},
        "protected only with the barriers down",
        f"with the barriers {', '.join(sorted(seen))}",
    )


@requirement("LX-004", "crossing")
async def deactivates(t: EquipmentTrial) -> None:
    """When its last activation is withdrawn, the crossing opens within 30 s."""
    await _close(t)
    await t.do("deactivate", OPEN, OPENING_S)


@requirement("LX-005", "crossing")
async def waits_for_every_track(t: EquipmentTrial) -> None:
    """The crossing stays protected while any track is still activated."""
    t.only_if(t.spec.tracks > 1, "it has one track")
    await _close(t, 1)
    await t.order("activate track=2")
    await t.order("deactivate track=1")
    await t.keep(PROTECTED, 15)


@requirement("LX-006", "crossing", paragraph=69)
async def train_starts_warning(t: EquipmentTrial) -> None:
    """A train that approaches on any track starts the automatic warning."""
    _automatic(t)
    for track in _tracks(t):
        await t.cause(f"approach track={track}", WARNED)
        await t.world(f"reach track={track}")
        await t.cause(f"leave track={track}", OPEN, CLOSING_S)


@requirement("LX-007", "crossing", paragraph=69)
async def holds_after_train(t: EquipmentTrial) -> None:
    """The warning ends, or the barriers start to rise, no sooner than 6 s after the last axle leaves the sensor."""
    _automatic(t)
    await t.cause("approach track=1", PROTECTED, CLOSING_S)
    await t.world("reach track=1")
    await t.keep(PROTECTED)
    before = now()
    await t.world("leave track=1")
    left = now()
    await t.expect(OPEN, OPENING_S)
    # The equipment's own sensor is the better witness of that moment, where it is reported.
    left = t.first("tracks.1.sensor=clear", before) or left
    t.at_least(
        "the start of the opening",
        left,
        t.first("protection=warning|open", before) or now(),
        HOLD_AFTER_TRAIN_S,
    )


@requirement("LX-008", "crossing", paragraph=69)
async def bells(t: EquipmentTrial) -> None:
    """The bells sound until the train reaches the sensor at the crossing, and stop then."""
    _automatic(t)
    t.carries("bells")
    await t.cause("approach track=1", f"{PROTECTED} bells=active", CLOSING_S)
    await t.keep("bells=active", 5)
    await t.cause("reach track=1", "bells=inactive")


@requirement("LX-009", "crossing", paragraph=69)
async def lights_until_up(t: EquipmentTrial) -> None:
    """The road lights of a category B crossing go out only when the barriers are up."""
    t.only_if(t.spec.category == "B", "it is not of category B")
    t.carries("barriers", "road_lights")
    await _close(t)
    await t.do("deactivate", "barriers=up road_lights=inactive", OPENING_S)
    dark = t.first("road_lights=inactive barriers=lowering|down|raising")
    t.check(
        not dark,
        "lights for as long as the barriers are not up",
        "they went out before" if dark else "as expected",
    )


@requirement("LX-010", "crossing")
async def emergency(t: EquipmentTrial) -> None:
    """An emergency activation protects the crossing until the emergency deactivation, whatever the tracks want."""
    await t.do("emergency_activate", PROTECTED, CLOSING_S)
    await t.order("deactivate")
    await t.keep(PROTECTED, 15)
    await t.do("emergency_deactivate", OPEN, OPENING_S)


@requirement("LX-011", "crossing")
async def fault_ends_protection(t: EquipmentTrial) -> None:
    """Within 2 s of the failure of a road light, the crossing no longer reports protected."""
    await _close(t)
    await t.cause("break_lights", "protection=warning|open fault?=lights|other")


@requirement("LX-012", "crossing")
async def stays_closed_for_a_train(t: EquipmentTrial) -> None:
    """A deactivation does not open the crossing while a train is on it."""
    await _close(t)
    await t.world("approach track=1")
    await t.world("reach track=1")
    await t.order("deactivate")
    await t.keep(PROTECTED, 15)


@requirement("LX-013", "crossing")
async def stays_closed_in_silence(t: EquipmentTrial) -> None:
    """An activated crossing stays protected through a loss of the connection."""
    await _close(t)
    async with t.outage():
        pass
    await t.contact()
    await t.keep(PROTECTED)


@requirement("LX-014", "crossing", optional=True)
async def train_clears_activation(t: EquipmentTrial) -> None:
    """A train that has passed a category A crossing clears its own track's activation, and the crossing opens."""
    t.only_if(t.spec.category == "A", "it is not of category A")
    await _close(t, 1)
    await t.world("approach track=1")
    await t.world("reach track=1")
    await t.cause("leave track=1", OPEN, OPENING_S)


@requirement("LX-015", "keeper", paragraph=56)
async def shows_approach(t: EquipmentTrial) -> None:
    """The keeper's post shows that a train approaches, from the announcement until its withdrawal."""
    await t.do("announce_approach", "approach=active")
    await t.keep("approach=active")
    await t.do("clear_approach", "approach=inactive")


@requirement("LX-016", "keeper", paragraph=56)
async def checks_vigilance(t: EquipmentTrial) -> None:
    """A vigilance check that the keeper does not answer is reported as missed, and never as confirmed."""
    await t.world("sleep")
    await t.do("check_vigilance", "vigilance=due")
    await t.keep("vigilance=due|missed", 10)
    await t.expect("vigilance=missed", 120)


@requirement("LX-017", "keeper", paragraph=56)
async def acknowledges_telegrams(t: EquipmentTrial) -> None:
    """A telegram is reported as received at once, and as acknowledged only after the keeper has done so."""
    for action in ("train_telegram", "incident_telegram"):
        before = int(t.state["acknowledged"])
        await t.world("sleep")
        await t.do(f"{action} number={before + 1}", f"received={before + 1}")
        await t.keep(f"acknowledged={before}", 10)
        await t.cause("wake", f"acknowledged={before + 1}", 60)


declare(
    "LX-018",
    "crossing",
    "Staff-worked barriers are closed 120 s before the train, or 60 s with advance notice.",
    None,
    58,
)
declare(
    "LX-019", "crossing", "The warning time before a train is within the site's limits.", None, optional=True
)
