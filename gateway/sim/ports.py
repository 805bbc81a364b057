"""Moves a bundled site to ports that are free."""

import re
import socket
from contextlib import ExitStack
from pathlib import Path


def move_ports(folder: Path, fixed: dict[str, str] | None = None) -> None:
    """In the folder's YAML files, each loopback port from 17000 to 17999 is replaced."""
    ports = dict(fixed or {})
    with ExitStack() as held:

        def free(match: re.Match[str]) -> str:
            if match[0] not in ports:
                ports[match[0]] = str(
                    held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
                )
            return ports[match[0]]

        for path in folder.glob("*.yaml"):
            path.write_text(re.sub(r"(?<=127\.0\.0\.1:)17\d{3}", free, path.read_text("utf-8")), "utf-8")
