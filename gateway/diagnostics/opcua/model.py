"""The variables that OPC UA shows for each kind of object: EULYNX's where it has a type, or our own."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.model import KINDS, Scalar, State

OWN_NAMESPACE = "urn:ixl-gateway:model:1"
EULYNX_NAMESPACE = "http://twin.eulynx.eu/generic"


class EulynxType(NamedTuple):
    number: int  # Its node id in the generic node set, baseline 4 release 3.
    variables: dict[str, Callable[[State], int]]  # In each of these enums, 0 is Unknown.


def _table(path: str, **numbers: int) -> Callable[[State], int]:
    return lambda state: numbers.get(str(state[path]), 0)


def _occupancy(state: State) -> int:
    return 3 if state["detection"] == "faulty" else _table("occupancy", clear=1, occupied=2)(state)


EULYNX_TYPES = {
    "crossing": EulynxType(
        1130,
        {
            "FunctionalStatus": _table("protection", open=6, warning=2, protected=3),
            "StatusTechnical": _table("fault", none=1, barrier=4, lights=4, sensor=4, power=4, other=4),
        },
    ),
    "point": EulynxType(1095, {"Position": _table("position", left=1, right=2, undetected=3, trailed=4)}),
    "section": EulynxType(1022, {"OccupancyStatus": _occupancy}),
    "signal": EulynxType(1080, {}),
}


def own_variables(kind: str) -> dict[str, Callable[[State], Scalar]]:
    """Each field of the kind's status, apart from repeated ones, under its name in the schema."""

    def reader(path: str) -> Callable[[State], Scalar]:
        return lambda state: state[path]

    return {path: reader(path) for path in KINDS[kind].status if "." not in path}
