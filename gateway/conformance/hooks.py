"""Steps in the physical world: a program of the user's, a person at the terminal, or a simulator."""

import asyncio
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path

from gateway import limits
from gateway.conformance.findings import Concluded, Verdict
from gateway.errors import printable

# It gets the object, the event, and the event's details. It returns what was observed, if that was asked.
Hook = Callable[[str, str, list[str]], Awaitable[str]]

STEPS = {
    "approach": "Let a train approach {name}",
    "reach": "Let the train reach the sensor at {name}",
    "leave": "Let the train's last axle leave {name}",
    "commit": "Let a train come too near to {name} to stop",
    "occupy": "Occupy {name}",
    "clear": "Clear {name}",
    "disturb": "Disturb the train detection of {name}",
    "trail": "Trail {name}",
    "break_lights": "Make a road light of {name} fail",
    "break_lamp": "Make the lamps of {name} fail",
    "sleep": "Let the keeper at {name} answer nothing from now on",
    "wake": "Let the keeper at {name} answer again",
    "far_end": "At the far end of {name}, give a command",
    "accept": "As the receiving dispatcher of {name}, accept the train",
    "refuse": "As the receiving dispatcher of {name}, refuse the train",
    "arrive": "As the receiving dispatcher of {name}, report the arrival",
    "request": "Make the equipment send {name} an order",
    "observe": "Tell what the equipment now shows of {name}, in the schema's word, or `unknown`",
    "restore": "Put the equipment back in its basic state: no train, no fault, nothing set",
}


def in_words(name: str, event: str, details: list[str]) -> str:
    return STEPS[event].format(name=name) + (f" ({' '.join(details)})" if details else "")


async def no_hook(name: str, event: str, details: list[str]) -> str:
    raise Concluded(Verdict.NOT_RUN, f"it needs --hook or a terminal: {in_words(name, event, details)}")


def program_hook(program: Path) -> Hook:
    async def call(name: str, event: str, details: list[str]) -> str:
        process = None
        try:
            async with asyncio.timeout(limits.HOOK_S):
                process = await asyncio.create_subprocess_exec(
                    program.absolute(),
                    event,
                    name,
                    *details,
                    stdin=asyncio.subprocess.DEVNULL,
                    stdout=asyncio.subprocess.PIPE,
                )
                output, _ = await process.communicate()
        except OSError as error:
            raise Concluded(
                Verdict.NOT_RUN, f"the hook failed at {event}: {error or 'no end in time'}"
            ) from None
        finally:
            if process and process.returncode is None:
                process.kill()
        if process.returncode:
            raise Concluded(
                Verdict.NOT_RUN, f"the hook could not do {event}: exit status {process.returncode}"
            )
        return output[:200].decode(errors="replace").strip().lower()

    return call


async def terminal_hook(name: str, event: str, details: list[str]) -> str:
    question = "" if event == "observe" else ", and press Enter at that moment"
    print(
        printable(f"    {in_words(name, event, details)}{question}; or type skip: "),
        end="",
        file=sys.stderr,
        flush=True,
    )
    loop, typed = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(sys.stdin, typed.set)
    try:
        await typed.wait()
    finally:
        loop.remove_reader(sys.stdin)
    if not (line := sys.stdin.readline()) or line.strip().lower() == "skip":
        raise Concluded(Verdict.NOT_RUN, f"it was skipped at: {in_words(name, event, details)}")
    return line.strip().lower()
