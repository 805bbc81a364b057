"""A signal's aspect as a level 1 movement authority, and the three variants of Limited Supervision."""

import math
from typing import NamedTuple

from gateway.config.etcs import GroupSpec
from gateway.config.objects import SignalSpec
from gateway.model import State
from gateway.protocols.etcs import packet
from gateway.protocols.etcs.codec import Pair
from gateway.protocols.etcs.variables import INFINITE
from gateway.rules import aspects
from gateway.trackside.crossings import ANYWHERE
from gateway.trackside.geometry import Scale, speed_steps

_UNLIMITED_M = 327_650  # As far as one section can reach.
_NO_TIMEOUT, _END_OF_SPEEDS, _END_OF_GRADIENTS, _NATIONAL_SPEED = 1023, 127, 255, 127


class Authority(NamedTuple):
    speed_kmh: float
    length_m: float
    end_speed_kmh: float


def follows_aspect(group: GroupSpec, signal: SignalSpec) -> bool:
    return group.variant != "W1" and not (group.variant == "W2" and signal.type != "main")


def authority(group: GroupSpec, signal: SignalSpec, state: State) -> Authority:
    """Whatever is not a plain proceed aspect is stop. At a distant signal that is "stop ahead"."""
    line_kmh, state = group.line_speed_kmh or 0, aspects.degrade(state, signal.system)

    def kmh(word: object) -> float:
        return (
            line_kmh
            if word in ("line", "two_sections")
            else min(int(str(word)), line_kmh)
            if str(word).isdigit()
            else 0
        )

    if follows_aspect(group, signal) and signal.type == "main" and aspects.allowed(state) == "stop":
        return Authority(0, 0, 0)
    if group.variant in ("W1", "W2"):
        return Authority(line_kmh, _UNLIMITED_M, 0)
    speed_kmh = kmh(aspects.allowed(state)) if signal.type == "main" else line_kmh
    return Authority(speed_kmh, group.authority_m or 0, kmh(state["next_speed"]))


def track_description(length_m: float, line_kmh: float, gradient_permille: float) -> list[list[Pair]]:
    """A train accepts an authority only as far as it knows the gradient and the static speed."""
    scale, gradient = Scale(length_m), math.floor(gradient_permille)
    both = {"Q_SCALE": scale.code}
    reach = [0, scale.up(length_m)]
    return [
        packet(
            21,
            N_ITER=1,
            D_GRADIENT=reach,
            Q_GDIR=int(gradient >= 0),
            G_A=[abs(gradient), _END_OF_GRADIENTS],
            **both,
        ),
        packet(
            27, N_ITER=[0, 1, 0], D_STATIC=reach, V_STATIC=[speed_steps(line_kmh), _END_OF_SPEEDS], **both
        ),
    ]


def authority_packet(number: int, given: Authority) -> list[Pair]:
    scale = Scale(given.length_m)
    return packet(
        number,
        Q_SCALE=scale.code,
        V_MAIN=speed_steps(given.speed_kmh),
        V_LOA=speed_steps(given.end_speed_kmh),
        T_LOA=_NO_TIMEOUT,
        L_ENDSECTION=scale.down(given.length_m),
    )


def signal_packets(group: GroupSpec, signal: SignalSpec, state: State) -> list[list[Pair]]:
    given = authority(group, signal, state)
    packets = [authority_packet(12, given)]
    if not given.speed_kmh:
        return packets
    if group.variant:
        profile = {
            "D_MAMODE": 0,
            "M_MAMODE": 2,
            "V_MAMODE": _NATIONAL_SPEED,
            "L_MAMODE": INFINITE,
            "L_ACKMAMODE": 0,
        }
        packets.append(packet(80, Q_SCALE=1, **profile))
    packets += track_description(given.length_m, group.line_speed_kmh or 0, group.gradient_permille)
    if group.variant in ("W1", "W2"):
        text = group.text.encode("latin-1")
        packets.append(
            packet(
                72,
                Q_SCALE=1,
                L_TEXTDISPLAY=INFINITE,
                Q_TEXTCONFIRM=1,
                L_TEXT=len(text),
                X_TEXT=text,
                **ANYWHERE,
            )
        )
    return packets
