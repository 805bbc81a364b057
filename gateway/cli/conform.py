"""`conform`: a verdict on equipment, on a node, or on recorded traffic."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import Json, OptionalStateDir, show, until_stopped
from gateway.errors import InputError


def _name(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="NAME", help=text)


def _self_test(as_json: bool) -> bool:
    from gateway.conformance.self_test import self_test

    for entry in self_test():
        if entry["type"] == "simulator":
            text = f"{entry['subject']}: {entry['passed']} passed" + "".join(
                f"; {each}" for each in entry["problems"]
            )
        elif entry["type"] == "defect":
            text = f"{entry['defect']}: {'caught' if entry['caught'] else 'NOT CAUGHT'} by {entry['case']}"
        else:
            text = ", ".join(
                f"{key.replace('_', ' ')}: {value}" for key, value in entry.items() if key != "type"
            )
        show(as_json, entry, text)
    return bool(
        entry["caught"] == entry["defects"] and not entry["cases_never_failed"] + entry["simulators_failing"]
    )


def _confirm(subject: str) -> None:
    if not sys.stdin.isatty():
        raise InputError(
            f"the tests command {subject!r}; confirm with --out-of-service that it is out of service"
        )
    print(
        f"The tests command {subject!r}. Type yes if it is out of service: ",
        end="",
        file=sys.stderr,
        flush=True,
    )
    if sys.stdin.readline().strip().lower() != "yes":
        raise InputError("nothing was tested")


def conform(
    site_file: Annotated[
        Path, typer.Argument(metavar="SITE|self-test", help="The site file, or `self-test`.")
    ],
    endpoint: Annotated[
        str | None, _name("--endpoint", "Test this endpoint's equipment. Its node must not be running.")
    ] = None,
    node: Annotated[
        str | None, _name("--node", "Test this node over the bus; with --journal, whose journal to read.")
    ] = None,
    peer: Annotated[
        str | None, _name("--as-node", "With --node: the peer that the tester plays, in its place.")
    ] = None,
    journal: Annotated[
        bool, typer.Option("--journal", help="Judge recorded traffic, and send nothing.")
    ] = False,
    cases: Annotated[
        list[str] | None, typer.Option("--case", metavar="ID", help="Only these, such as LX-007 or 'LX-*'.")
    ] = None,
    hook: Annotated[
        Path | None, typer.Option(metavar="PROGRAM", help="It takes the steps in the physical world.")
    ] = None,
    out_of_service: Annotated[
        bool, typer.Option("--out-of-service", help="Confirm that it may be commanded.")
    ] = False,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Test the endpoint's simulator, on a simulated clock.")
    ] = False,
    defects: Annotated[list[str] | None, _name("--defect", "With --simulate: switch on a defect.")] = None,
    report_dir: Annotated[
        Path | None, typer.Option("--report", metavar="DIR", help="Write HTML, JSON and JUnit XML.")
    ] = None,
    state_dir: OptionalStateDir = None,
    as_json: Json = False,
) -> None:
    """Test against the specification. Exit status 1 if a mandatory requirement fails or was not run."""
    from gateway.conformance import hooks, reports, runner
    from gateway.conformance.findings import Finding
    from gateway.conformance.tester import Tester
    from gateway.logs import configure_logs
    from gateway.site import load_site

    configure_logs("critical", as_json)
    if str(site_file) == "self-test":
        raise typer.Exit(not _self_test(as_json))
    site, chosen = load_site(site_file), runner.select(cases or ())
    view = site.view(endpoint) if endpoint else None
    if not (subject := endpoint or node) or (endpoint and node and not journal):
        raise InputError("give --endpoint or --node")
    if (defects and not simulate) or (simulate and (journal or not endpoint)):
        raise InputError("--defect needs --simulate, and that needs --endpoint without --journal")
    if report_dir:
        report_dir.mkdir(parents=True, exist_ok=True)

    def progress(finding: Finding, number: int, count: int) -> None:
        text = f"[{number}/{count}] {finding.requirement.id} {finding.subject}: {finding.verdict}"
        show(as_json, reports.finding_entry(finding), f"{text}: {finding.cause}" if finding.cause else text)

    how = (
        "recorded traffic"
        if journal
        else "a SIMULATOR, not real equipment"
        if simulate
        else "equipment"
        if endpoint
        else "a node"
    )
    report = runner.new_report(
        site, subject, tested=how, **({"adapter": site.endpoints[endpoint].adapter} if endpoint else {})
    )
    if node:
        site.require_node(node)
    if (journal or node) and not state_dir:
        raise InputError("give --state-dir")
    if journal and state_dir:
        from gateway.conformance.passive import judge_journal
        from gateway.storage import node_dir

        node = node or site.endpoints[subject].node
        names = view.owned if view else [name for name in site.objects if site.node_of(name) == node]
        judge_journal(report, site, node_dir(state_dir, node), node, names, chosen)
        for number, finding in enumerate(report.findings, 1):
            progress(finding, number, len(report.findings))
    elif simulate:
        from gateway.conformance.simulated import judge_simulator
        from gateway.sim import loop
        from gateway.sim.defects import equipment_defect

        flaws = [equipment_defect(name) for name in defects or ()]
        loop.simulate(judge_simulator(report, site, subject, state_dir, flaws, chosen, progress))
    else:
        if not out_of_service:
            _confirm(subject)
        if node and state_dir:
            until_stopped(
                lambda: runner.judge_over_bus(report, site, subject, peer, state_dir, chosen, progress)
            )
        else:
            world = (
                hooks.program_hook(hook)
                if hook
                else hooks.terminal_hook
                if sys.stdin.isatty()
                else hooks.no_hook
            )
            until_stopped(
                lambda: runner.judge_equipment(
                    report, Tester(site, subject, state_dir), world, chosen, progress
                )
            )
    if report_dir:
        reports.write_reports(report, report_dir)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in report.counts.items())
    show(as_json, reports.summary_entry(report), f"{subject}: {report.verdict}. {counts}.")
    raise typer.Exit(not report.conforms)
