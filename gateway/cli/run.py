"""`run`: the daemon."""

from enum import StrEnum
from typing import Annotated

import typer

from gateway.cli.common import NodeName, SiteFile, Standby, StateDir, until_stopped


class Level(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def run(
    site_file: SiteFile,
    node: NodeName,
    state_dir: StateDir,
    standby: Standby = False,
    log_level: Annotated[Level, typer.Option(help="The least level that is logged.")] = Level.info,
    log_json: Annotated[bool, typer.Option("--log-json/--log-text", help="The form of the log.")] = True,
) -> None:
    """Run one node of a site. SIGTERM stops it, and SIGHUP reloads the site."""
    from gateway.daemon import run_daemon
    from gateway.logs import configure_logs

    configure_logs(log_level, log_json)
    until_stopped(lambda: run_daemon(site_file, node, state_dir, standby))
