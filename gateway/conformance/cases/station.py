"""What an interlocking or an object controller owns: routes, boundaries, signals, points and sections."""

from gateway.conformance.equipment import EquipmentTrial
from gateway.conformance.requirements import requirement
from gateway.rules import aspects

SETTING_S, THROW_S = 60, 15


async def _set(t: EquipmentTrial) -> None:
    """A route that waits for a crossing or a block needs more than one tester can play."""
    spec = t.spec
    needs = [*spec.sections, *spec.points, *spec.crossings, spec.block, spec.approach]
    t.only_if(not any(name in t.view.consumed for name in needs), "it depends on other equipment")
    await t.do("set", "phase=locked", SETTING_S)


def _has(t: EquipmentTrial, name: str | None, what: str) -> str:
    t.only_if(name in t.view.owned, f"its {what} is not reported by this equipment")
    return str(name)


@requirement("LCS-001", "route")
async def sets_and_cancels(t: EquipmentTrial) -> None:
    """A route that is set locks with its points in position and clears its signal; cancelled, it returns to idle."""
    await _set(t)
    for name, position in t.spec.points.items():
        if name in t.view.owned:
            await t.expect(f"position={position}", name=name)
    if signal := t.spec.signal in t.view.owned and t.spec.signal:
        await t.expect("indication=proceed|shunt", name=signal)
    await t.do("cancel", "phase=idle", 180)
    if signal:
        await t.expect("indication=stop", name=signal)


@requirement("LCS-002", "route")
async def needs_clear_track(t: EquipmentTrial) -> None:
    """A train route does not lock over an occupied section."""
    t.only_if(t.spec.sections and not t.spec.shunting, "it is no train route with sections")
    await t.world("occupy", _has(t, t.spec.sections[-1], "last section"))
    await t.order("set")
    await t.keep("phase=idle|setting", THROW_S)


@requirement("LCS-003", "route")
async def signal_drops(t: EquipmentTrial) -> None:
    """A train route's signal shows stop within 2 s of any of its sections being occupied."""
    t.only_if(t.spec.sections and not t.spec.shunting, "it is no train route with sections")
    signal, section = _has(t, t.spec.signal, "signal"), _has(t, t.spec.sections[-1], "last section")
    await _set(t)
    await t.expect("indication=proceed", name=signal)
    await t.world("occupy", section)
    await t.expect("indication=stop", name=signal)


@requirement("LCS-004", "route")
async def promises_no_more(t: EquipmentTrial) -> None:
    """A signal announces no more than the next one shows."""
    names = _has(t, t.spec.signal, "signal"), _has(t, t.spec.next_signal, "next signal")
    await _set(t)
    await t.expect("indication=proceed|shunt", name=names[0])
    rear, ahead = map(t.tester.bench.state, names)
    t.check(not aspects.overpromises(rear, ahead), f"no more than {aspects.allowed(ahead)} announced", rear)


@requirement("LCS-005", "route")
async def emergency_release(t: EquipmentTrial) -> None:
    """An emergency release returns a locked route to idle."""
    await _set(t)
    await t.do("emergency_release", "phase=idle", 180)


@requirement("IXL-001", "boundary")
async def flank_protection(t: EquipmentTrial) -> None:
    """Flank protection is reported from the neighbour's request until its cancellation."""
    await t.do("provide_flank", "flank_protection=active", THROW_S)
    await t.do("cancel_flank", "flank_protection=inactive")


@requirement("IXL-002", "boundary")
async def access_restriction(t: EquipmentTrial) -> None:
    """An access restriction is reported, with its kind, until it is lifted."""
    await t.do("restrict_access access_kind=work_track", "access=imposed access_kind?=work_track")
    await t.keep("access=imposed")
    if await t.try_order("lift_access"):
        await t.expect("access=lifted")
    else:
        await t.cause("restore", "access=lifted")


@requirement("OC-001", "signal")
async def shows_aspects(t: EquipmentTrial) -> None:
    """An object controller shows the aspect that it is ordered to."""
    t.only_if(t.view.role == "OC", "it is not an object controller's")
    await t.do(
        "show indication=proceed speed=line next_speed=stop", "indication=proceed speed=line next_speed?=stop"
    )
    await t.do("show indication=stop", "indication=stop")


@requirement("OC-002", "signal")
async def substitute(t: EquipmentTrial) -> None:
    """A main signal shows the substitute aspect on that command, and stop within 2 s of the command to stop."""
    t.only_if(t.spec.type == "main", "it is no main signal")
    await t.do("substitute", "indication=substitute")
    await t.do("stop", "indication=stop")


@requirement("OC-003", "signal")
async def dark(t: EquipmentTrial) -> None:
    """A signal whose lamps have failed is reported as dark."""
    await t.cause("break_lamp", "indication=dark")


@requirement("OC-004", "point")
async def moves(t: EquipmentTrial) -> None:
    """A point reaches and reports each position within 15 s of the command."""
    await t.do("move_right", "position=right", THROW_S)
    await t.do("move_left", "position=left", THROW_S)


@requirement("OC-005", "point")
async def trailed(t: EquipmentTrial) -> None:
    """A trailed point reports no end position."""
    await t.cause("trail", "position=trailed|undetected")


@requirement("OC-006", "point")
async def occupied_point(t: EquipmentTrial) -> None:
    """A point in an occupied section moves only on the special command."""
    await t.world("occupy", _has(t, t.spec.section, "section"))
    await t.order("move_right")
    await t.keep("position=left")
    await t.do("force_right", "position=right", THROW_S)
    await t.do("force_left", "position=left", THROW_S)


@requirement("OC-007", "section")
async def detects(t: EquipmentTrial) -> None:
    """A section is reported as occupied within 2 s of a vehicle entering it, and as clear after it has left."""
    await t.cause("occupy", "occupancy=occupied")
    await t.cause("clear", "occupancy=clear", 10)


@requirement("OC-008", "section")
async def disturbed(t: EquipmentTrial) -> None:
    """A section whose detection is disturbed is reported as occupied until it is reset."""
    await t.cause("disturb", "occupancy=occupied detection?=faulty")
    await t.keep("occupancy=occupied")
    if await t.try_order("reset"):
        await t.expect("occupancy=clear")
