"""A balise group's telegrams: for the states of this moment, or for every aspect."""

import itertools
from collections.abc import Iterator, Mapping
from functools import cache

from gateway.config.etcs import EtcsSpec, GroupSpec
from gateway.config.objects import ObjectSpec, SignalSpec
from gateway.model import KINDS, State
from gateway.protocols.etcs import encode, packet
from gateway.protocols.etcs.codec import Pair
from gateway.protocols.etcs.layouts import END
from gateway.rules import aspects
from gateway.trackside.crossings import crossing_packets
from gateway.trackside.geometry import Scale, ahead, exact, speed_steps
from gateway.trackside.signals import follows_aspect, signal_packets
from gateway.trackside.transitions import See, transition_packets

VERSION_2_0 = 32
_FITS_ALL = 255
Objects = Mapping[str, ObjectSpec]


def gives_authority(etcs: EtcsSpec, group: GroupSpec) -> bool:
    transition = etcs.transitions.get(group.transition or "")
    return bool(group.variant or (transition and group.role == "LTO" and "1" in transition.to_levels))


def inputs(group: GroupSpec, objects: Objects) -> list[str]:
    """The objects on which its telegram depends. With none, the group is fixed."""
    signal = objects.get(group.signal or "")
    fixed = not group.signal or (isinstance(signal, SignalSpec) and not follows_aspect(group, signal))
    return [*([] if fixed else [str(group.signal)]), *group.routes, *group.crossings]


def packets_of(etcs: EtcsSpec, group: GroupSpec, objects: Objects, see: See) -> list[list[Pair]]:
    packets = transition_packets(etcs, group, see) if group.transition else []
    if group.signal and gives_authority(etcs, group):
        signal = objects.get(group.signal)
        assert isinstance(signal, SignalSpec)
        packets += signal_packets(group, signal, see(group.signal))
    for name in group.crossings:
        packets += crossing_packets(etcs.crossings[name], group, etcs.crossings[name].id or 0, see(name))
    for each in group.restrictions:
        start_m = ahead(group, each.at_m, each.length_m)
        scale = Scale(start_m + exact(each.length_m))
        start, length = scale.cover(start_m, each.length_m)
        packets.append(
            packet(
                65,
                Q_SCALE=scale.code,
                NID_TSR=each.id,
                D_TSR=start,
                L_TSR=length,
                V_TSR=speed_steps(each.speed_kmh),
            )
        )
    return packets


def telegram(etcs: EtcsSpec, group: GroupSpec, packets: list[list[Pair]], position: int = 0) -> bytes:
    """One balise's long user data. Only the first balise has packets, so the group always agrees with itself."""
    header = {
        "Q_UPDOWN": 1,
        "M_VERSION": VERSION_2_0,
        "Q_MEDIA": 0,
        "N_PIG": position,
        "N_TOTAL": group.balises - 1,
        "M_DUP": 0,
        "M_MCOUNT": _FITS_ALL,
        "NID_C": etcs.country,
        "NID_BG": group.id,
        "Q_LINK": 0,
    }
    return encode(itertools.chain(header.items(), *packets, packet(END)), "balise")


def _named_states(spec: ObjectSpec) -> dict[str, State]:
    """The most restrictive comes first."""
    if isinstance(spec, SignalSpec):
        return _aspects_of(spec)
    main, good = KINDS[spec.kind].main, "protected" if spec.kind == "crossing" else "locked"
    return {f"not {good}": State.of(spec.kind), good: State.of(spec.kind, {main: good})}


@cache
def _aspects_of(spec: SignalSpec) -> dict[str, State]:
    speeds = list(KINDS["signal"].status["speed"].numbers)[1:]
    own = (
        ["line"] if spec.type != "main" else [each for each in speeds if each not in ("stop", "two_sections")]
    )
    named = {"stop, dark, doubtful or UNKNOWN": aspects.STOP}
    for state in itertools.starmap(aspects.proceed, itertools.product(own, speeds)):
        # The first to get a name is the slowest that it can mean, and that is what the driver reads.
        named.setdefault(str(aspects.name(state, spec.system, spec.type)), state)
    return named


def cases(group: GroupSpec, objects: Objects) -> Iterator[tuple[dict[str, str], See]]:
    """Each combination of its inputs, in words and as states."""
    names = inputs(group, objects)
    for combination in itertools.product(*(_named_states(objects[name]).items() for name in names)):
        states = {name: state for name, (_, state) in zip(names, combination, strict=True)}

        def see(name: str, states: dict[str, State] = states) -> State:
            return states.get(name) or State.of(objects[name].kind)

        yield {name: words for name, (words, _) in zip(names, combination, strict=True)}, see


def as_shown(state: State, spec: ObjectSpec) -> State:
    """A signal's state reduced to what its aspect tells the driver, so that it is one of `cases`."""
    if not isinstance(spec, SignalSpec) or state["indication"] != "proceed":
        return state
    aspect = aspects.name(state, spec.system, spec.type)
    return (
        aspects.meaning(aspect, spec.system)
        if spec.type == "main"
        else _aspects_of(spec).get(str(aspect), aspects.STOP)
    )
