"""Judges the devices' logs. It imports nothing of the gateway, and never asks a node."""

import bisect
import json
from collections import defaultdict
from contextlib import suppress

PERMISSIVE = {"protected", "clear", "proceed", "outgoing", "left", "locked", "lifted", "none", "accepted"}
DELAY_S = 0.3  # What a delay fault adds, each way.
SLACK_S = 0.5  # The logs' resolution, and scheduling on a busy machine.


def events(path, tail_bytes=None):
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - tail_bytes) if tail_bytes else 0)
        for line in file:
            with suppress(ValueError, TypeError):
                moment, what, data = json.loads(line)
                yield moment, what, data


def overlap_s(spans, start, end):
    return sum(max(0, min(end, b) - max(start, a)) for a, b in spans)


def judge(folder, faults, timeout_s, deadline_s):
    """`faults` has the spans of time of each kind of fault, by its target."""
    shown, ordered, violations = defaultdict(list), defaultdict(list), []
    for path in folder.glob("*.events"):
        for moment, what, data in events(path):
            if what == "shows":
                for pair in data.items():
                    shown[pair].append(moment)
            elif what == "orders":
                ordered[data].append(moment)
    delays = [span for (kind, _), spans in faults.items() if kind == "delay" for span in spans]
    figures = {
        "permissive_samples": 0,
        "oldest_permissive_s": 0,
        "commands_issued": sum(map(len, ordered.values())),
    }
    figures |= {"commands_run": 0, "latest_command_s": 0}
    for path in folder.glob("*.events"):
        frozen = faults.get(("freeze", path.stem), [])
        for moment, what, data in events(path):
            for name, word in data.items() if what == "sees" else ():
                if word in PERMISSIVE:
                    times = shown[name, word]
                    index = bisect.bisect(times, moment + 0.05)
                    age_s = moment - times[index - 1] if index else float("inf")
                    figures["permissive_samples"] += 1
                    figures["oldest_permissive_s"] = max(figures["oldest_permissive_s"], age_s)
                    # The news of a loss is itself held up by a delay that is in force.
                    if age_s > timeout_s + SLACK_S + min(
                        DELAY_S, overlap_s(delays, moment - timeout_s, moment)
                    ):
                        violations.append(
                            f"stale: {path.stem} saw {name} {word}, {age_s:.2f} s after its source"
                        )
            if what == "obeys":
                figures["commands_run"] += 1
                times = ordered[data]
                # A device that was frozen with a command in its socket reads it late, whatever a gateway does.
                ages = {
                    at: moment - at - overlap_s(frozen, at, moment)
                    for at in times[: bisect.bisect(times, moment)][-9:]
                }
                if fresh := [at for at, age_s in ages.items() if age_s <= deadline_s + SLACK_S]:
                    figures["latest_command_s"] = max(figures["latest_command_s"], ages[fresh[-1]])
                    times.remove(fresh[-1])
                else:
                    violations.append(f"command: {path.stem} ran {data} twice, or late")
    return figures, violations


def differences(folder):
    """Where a consumer's latest view is not its source's latest state."""
    latest = {
        (path, what): data for path in folder.glob("*.events") for _, what, data in events(path, 20_000)
    }
    truth = {
        name: word for (_, what), data in latest.items() if what == "shows" for name, word in data.items()
    }
    seen = [
        (path.stem, *pair) for (path, what), data in latest.items() if what == "sees" for pair in data.items()
    ]
    return (
        [f"diverged: {who} sees {name} {word}" for who, name, word in seen if word != truth.get(name)]
        if seen
        else ["no logs"]
    )
