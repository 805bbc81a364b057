"""Runs the cases that apply, one after another, and gives each its verdict."""

import datetime
import platform
from collections.abc import Awaitable, Callable, Collection, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from gateway import __version__
from gateway.bus.credentials import KeyFiles
from gateway.bus.paths import Bus
from gateway.config.site import Site
from gateway.conformance.equipment import START_S, EquipmentTrial
from gateway.conformance.findings import Concluded, Finding, Report, Verdict
from gateway.conformance.hooks import Hook
from gateway.conformance.peer import Counterpart, NodeTrial
from gateway.conformance.requirements import Requirement, catalogue
from gateway.conformance.tester import Tester
from gateway.conformance.trial import Trial
from gateway.errors import InputError, suggest
from gateway.model import SCHEMA_VERSION, State
from gateway.storage import exclusive, node_dir
from gateway.tasks import now

Progress = Callable[[Finding, int, int], None]
_FIRST = ("GEN-001", "SES-001")


def new_report(site: Site, subject: str, **more: str) -> Report:
    facts = {
        "site": site.head.name,
        "configuration checksum": site.checksum,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "ixl-gateway version": __version__,
        "schema version": str(SCHEMA_VERSION),
        "Python version": platform.python_version(),
        "railway time": f"{site.timing.railway_speed:g} times real time",
    }
    return Report(subject, more | facts)


def select(patterns: Collection[str]) -> set[str]:
    """Requirement ids, from ids or patterns such as `LX-*`. With none, all."""
    known = catalogue()
    for pattern in patterns:
        if not any(fnmatchcase(each, pattern.upper()) for each in known):
            raise InputError(f"there is no requirement {pattern!r}{suggest(pattern.upper(), known)}")
    return {each for each in known if any(fnmatchcase(each, pattern.upper()) for pattern in patterns or "*")}


async def conclude(trial: Trial, work: Awaitable[None]) -> None:
    finding = trial.finding
    try:
        await work
        finding.verdict = Verdict.PASSED if finding.checks else Verdict.NOT_RUN
    except Concluded as end:
        finding.verdict, finding.note = end.verdict, str(end)
    finding.duration_s = now() - trial.started


def _listed(
    report: Report, cases: list[tuple[Requirement, str]], chosen: Collection[str], progress: Progress
) -> Iterator[Finding]:
    """Every case is in the report. Those that were chosen are yielded, to be run."""
    report.findings = [
        Finding(each, subject, note="it was not chosen, or the run ended before it")
        for each, subject in cases
    ]
    todo = sorted(
        (f for f in report.findings if f.requirement.id in chosen),
        key=lambda f: f.requirement.id not in _FIRST,
    )
    for number, finding in enumerate(todo, 1):
        finding.note = ""
        yield finding
        progress(finding, number, len(todo))


async def judge_equipment(
    report: Report, tester: Tester, hook: Hook, chosen: Collection[str], progress: Progress
) -> None:
    view, patience_s = tester.view, START_S
    cases = [
        (each, name)
        for each in catalogue().values()
        if each.case
        for name in (
            [view.name]
            if each.about == "equipment"
            else [n for n, o in view.owned.items() if o.kind == each.about]
        )
    ]

    async def run(trial: EquipmentTrial, requirement: Requirement) -> None:
        nonlocal patience_s
        assert requirement.case
        if tester.running is not tester.settings:
            await tester.connect()
        if requirement.id not in _FIRST:
            # Equipment that is away gets its full time once, so that a run without it soon ends.
            present = await trial.wait(lambda: tester.in_contact, patience_s)
            patience_s = START_S if present else 0
            if not present:
                raise Concluded(Verdict.NOT_RUN, f"there is no contact: {tester.trouble}")
        if trial.name:
            await trial.come_to_rest()
        await requirement.case(trial)

    try:
        for finding in _listed(report, cases, chosen, progress):
            general = finding.requirement.about == "equipment"
            trial = EquipmentTrial(finding, tester, hook, "" if general else finding.subject)
            await conclude(trial, run(trial, finding.requirement))
            await _tidy(trial, hook)
    finally:
        await tester.disconnect()


async def _tidy(done: EquipmentTrial, hook: Hook) -> None:
    """Leave nothing of one case for the next, or for whoever comes after the run."""
    tester = done.tester
    faulted, tester.wire.fault, tester.wire.on_chunk = tester.wire.fault, None, lambda chunk: None
    trial = EquipmentTrial(Finding(done.finding.requirement, ""), tester, hook, done.name)
    for name, spec in tester.view.consumed.items():
        tester.bench.show(name, State.of(spec.kind))
    with suppress(Concluded):
        if faulted or tester.running is not tester.settings:
            async with trial.outage():
                pass
        if done.touched_world:
            await trial.world("restore")
            await trial.wait(lambda: False, trial.real_s(0))
        if done.name in tester.view.owned and tester.in_contact:
            await trial.come_to_rest()


async def judge_node(
    report: Report, counterpart: Counterpart, chosen: Collection[str], progress: Progress
) -> None:
    cases = [(each, counterpart.under_test) for each in catalogue().values() if each.about == "node"]
    absent = False
    for finding in _listed(report, cases, chosen, progress):
        assert finding.requirement.case
        if absent:
            finding.note = "the node is not heard at all"
        else:
            trial = NodeTrial(finding, counterpart)
            await conclude(trial, finding.requirement.case(trial))
            absent = not trial.heard and finding.verdict is Verdict.FAILED


async def judge_over_bus(
    report: Report,
    site: Site,
    name: str,
    peer: str | None,
    state_dir: Path,
    chosen: Collection[str],
    progress: Progress,
) -> None:
    peers = sorted(site.peers_of(name))
    if (peer := peer or (peers[0] if len(peers) == 1 else "")) not in peers:
        raise InputError(
            f"give --as-node, the peer of {name!r} that the tester plays: one of {', '.join(peers) or 'none'}"
        )
    counterpart = Counterpart(site, peer, name, state_dir)
    bus = Bus(KeyFiles(state_dir, "node", peer), peer, lambda broker, cause: None)
    counterpart.send, bus.receive = bus.send, counterpart.receive
    with exclusive(node_dir(state_dir, peer)):
        try:
            await bus.configure(site.brokers, site.head.topic_prefix)
            await judge_node(report, counterpart, chosen, progress)
        finally:
            await bus.close()
