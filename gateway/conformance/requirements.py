"""What a requirement is. Each is declared once, on the case that tests it. An id never changes its meaning."""

import importlib
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from gateway.rules.crossing import REGULATION

Case = Callable[[Any], Awaitable[None]]
C = TypeVar("C", bound=Case)
PROJECT = "this project"
GROUPS = {
    "GEN": "Every interface: equipment that owns objects",
    "CON": "Every interface: equipment that consumes objects",
    "LX": "IXL-LX: crossings and keepers' posts",
    "LB": "IXL-LB: line blocks",
    "IXL": "IXL-IXL: boundaries",
    "RBC": "IXL-RBC: the radio block centre",
    "LCS": "IXL-LCS: routes, and special commands",
    "OC": "IXL-OC and IXL-LCS: signals, points and sections",
    "TRN": "LCS-LCS and RCS-RCS: train numbers and announcements",
    "RCS": "LCS-RCS: the control of an area",
    "CUID": "CUiD: diagnostics",
    "SES": "The session between nodes",
    "RST": "RaSTA",
    "SCI": "The SCI connection",
    "TIME": "Time",
}
_MODULES = ("general", "consumer", "crossing", "block", "station", "centres", "eulynx", "node")


@dataclass(frozen=True)
class Requirement:
    id: str
    text: str
    source: str
    mandatory: bool
    # "equipment", "node", or a kind of object: then the case runs for each one that the equipment owns.
    about: str
    case: Case | None  # None if only recorded traffic can show it.


_DECLARED: dict[str, Requirement] = {}


def declare(
    identity: str, about: str, text: str, case: Case | None, paragraph: int = 0, optional: bool = False
) -> None:
    assert identity not in _DECLARED
    source = f"{REGULATION} §{paragraph}" if paragraph else PROJECT
    _DECLARED[identity] = Requirement(identity, " ".join(text.split()), source, not optional, about, case)


def requirement(identity: str, about: str, *, paragraph: int = 0, optional: bool = False) -> Callable[[C], C]:
    """The case's docstring is the requirement."""

    def register(case: C) -> C:
        declare(identity, about, case.__doc__ or "", case, paragraph, optional)
        return case

    return register


def catalogue() -> dict[str, Requirement]:
    for name in _MODULES:
        importlib.import_module(f"gateway.conformance.cases.{name}")
    order = sorted(_DECLARED, key=lambda each: (list(GROUPS).index(each.partition("-")[0]), each))
    return {each: _DECLARED[each] for each in order}
