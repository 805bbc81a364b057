"""What a run found."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, NamedTuple

from gateway.conformance.requirements import Requirement


class Verdict(StrEnum):
    FAILED = "failed"
    NOT_RUN = "not run"
    PASSED = "passed"
    NOT_APPLICABLE = "not applicable"


class Concluded(Exception):
    """Ends a case before its last line."""

    def __init__(self, verdict: Verdict, note: str = "") -> None:
        super().__init__(note)
        self.verdict = verdict


class Check(NamedTuple):
    expected: str
    seen: str
    ok: bool
    measured_s: float | None = None
    limit: str = ""


class Step(NamedTuple):
    """One row of the sequence chart."""

    at_s: float
    way: Literal["sent", "received", "note"]
    text: str
    hex: str = ""


@dataclass
class Finding:
    requirement: Requirement
    subject: str
    verdict: Verdict = Verdict.NOT_RUN
    note: str = ""
    checks: list[Check] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    duration_s: float = 0

    @property
    def cause(self) -> str:
        failed = [each for each in self.checks if not each.ok]
        return f"expected {failed[0].expected}; seen {failed[0].seen}" if failed else self.note


@dataclass
class Report:
    subject: str
    facts: dict[str, str]
    findings: list[Finding] = field(default_factory=list)

    @property
    def conforms(self) -> bool:
        verdicts = {each.verdict for each in self.findings if each.requirement.mandatory}
        return Verdict.PASSED in verdicts and not verdicts & {Verdict.FAILED, Verdict.NOT_RUN}

    @property
    def verdict(self) -> str:
        failed = any(each.verdict is Verdict.FAILED and each.requirement.mandatory for each in self.findings)
        return "conforms" if self.conforms else "does not conform" if failed else "not shown to conform"

    @property
    def counts(self) -> dict[str, int]:
        return {verdict.value: sum(each.verdict is verdict for each in self.findings) for verdict in Verdict}
