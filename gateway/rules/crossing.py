"""Level crossings: the times that the rules demand, and a crossing that keeps them.

Paragraphs are those of Dz.U. 2015 poz. 1744. A figure without one is unconfirmed, and configurable.
"""

from dataclasses import dataclass
from typing import Protocol

from gateway.model import Order, Rejected, Scalar, State

REGULATION = "Dz.U. 2015 poz. 1744"
HOLD_AFTER_TRAIN_S = 6  # §69
CLOSED_BEFORE_TRAIN_S = 120  # §58
CLOSED_BEFORE_TRAIN_WITH_NOTICE_S = 60  # §58


class Design(Protocol):
    @property
    def category(self) -> str: ...
    @property
    def tracks(self) -> int: ...
    @property
    def exit_barriers(self) -> bool: ...
    @property
    def advance_notice(self) -> bool: ...
    @property
    def danger_zone_m(self) -> float: ...
    @property
    def pre_warning_s(self) -> float: ...
    @property
    def min_warning_s(self) -> float | None: ...
    @property
    def max_warning_s(self) -> float: ...


def has_barriers(design: Design) -> bool:
    return design.category in ("A", "B")


def is_automatic(design: Design) -> bool:
    return design.category != "A"


def least_warning_s(design: Design) -> float:
    """From the start of the warning to the train's arrival."""
    clearing_s = design.danger_zone_m / 2 + 8  # At 2 m/s, with a margin.
    return design.min_warning_s or max(46 if design.exit_barriers else 30, clearing_s)


def least_closed_s(design: Design) -> float:
    """For staff-worked barriers: from closed to the train's arrival."""
    return CLOSED_BEFORE_TRAIN_WITH_NOTICE_S if design.advance_notice else CLOSED_BEFORE_TRAIN_S


@dataclass
class Track:
    commanded: bool = False
    approach: bool = False
    sensor: bool = False


class Crossing:
    """Open, then lights, then lowering, closed, raising. Without barriers the two movements take no time."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.tracks = [Track() for _ in range(design.tracks)]
        self.emergency = False
        self.fault = "none"
        self.pre_warning_s = design.pre_warning_s + 2  # Both with a margin over the least.
        self.hold_s = HOLD_AFTER_TRAIN_S + 2.0
        self.travel_s = 6.0 if has_barriers(design) else 0
        self.phase = "open"
        self._since = self._last_axle = float("-inf")
        self._bells_stopped = False

    def obey(self, order: Order) -> None:
        number = int(order["track"])
        chosen = self.tracks[number - 1 : number] if number else self.tracks
        if not chosen:
            raise Rejected(f"there is no track {number}")
        if order.action == "deactivate" and any(t.sensor or (t.approach and t.commanded) for t in chosen):
            raise Rejected("a train is in the zone")
        if order.action in ("activate", "deactivate"):
            for track in chosen:
                track.commanded = order.action == "activate"
            return
        self.emergency = order.action == "emergency_activate"
        if not self.emergency:
            for track in self.tracks:
                track.commanded = False

    def detect(self, number: int, now: float, *, approach: bool, sensor: bool) -> None:
        track = self.tracks[number - 1]
        if track.sensor and not sensor:
            self._last_axle = now
            track.commanded = False  # A train clears the activation of its own track.
        if sensor and not track.sensor:
            self._bells_stopped = True
        track.approach, track.sensor = approach, sensor

    def activated(self, track: Track) -> bool:
        return track.commanded or (is_automatic(self.design) and (track.approach or track.sensor))

    def wanted(self) -> bool:
        return self.emergency or any(map(self.activated, self.tracks))

    def advance(self, now: float) -> None:
        wanted, elapsed = self.wanted(), now - self._since
        held = now - self._last_axle < self.hold_s or any(track.sensor for track in self.tracks)
        phase = self.phase
        if phase in ("open", "raising") and wanted:
            phase, self._bells_stopped = "lights", False
        elif phase in ("lights", "lowering", "closed") and not (wanted or held):
            phase = "raising" if self.travel_s and phase != "lights" else "open"
        elif phase == "lights" and elapsed >= self.pre_warning_s:
            phase = "lowering" if self.travel_s else "closed"
        elif phase in ("lowering", "raising") and elapsed >= self.travel_s:
            phase = "closed" if phase == "lowering" else "open"
        if phase != self.phase:
            self.phase, self._since = phase, now

    def state(self) -> State:
        working, warning = self.fault == "none", self.phase != "open"
        coming = any(track.approach and not track.sensor for track in self.tracks)
        fields: dict[str, Scalar] = {
            "protection": "protected"
            if self.phase == "closed" and working
            else "warning"
            if warning
            else "open",
            "fault": self.fault,
            "road_lights": _active(warning),
            "bells": _active(warning and self.phase != "raising" and (coming or not self._bells_stopped)),
            "driver_signal": "osp2" if warning and working and self.phase != "raising" else "osp1",
            "emergency": _active(self.emergency),
        }
        if has_barriers(self.design) and self.fault != "barrier":
            fields["barriers"] = {"open": "up", "lights": "up", "closed": "down"}.get(self.phase, self.phase)
        for number, track in enumerate(self.tracks, 1):
            fields[f"tracks.{number}.activation"] = _active(self.activated(track))
            fields[f"tracks.{number}.approach"] = "occupied" if track.approach else "clear"
            fields[f"tracks.{number}.sensor"] = "occupied" if track.sensor else "clear"
        return State.of("crossing", fields)


def _active(on: bool) -> str:
    return "active" if on else "inactive"
