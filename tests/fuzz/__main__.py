import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import atheris


def fuzz(name, seconds, folder):
    with atheris.instrument_imports(include=["gateway", "ntplib"]):
        from tests.fuzz.targets import TARGETS
    target, seeds = TARGETS[name]()
    for number, seed in enumerate(seeds):
        Path(folder, f"seed-{number}").write_bytes(seed)
    findings = Path(__file__).with_name("findings")
    findings.mkdir(exist_ok=True)
    options = [
        f"-max_total_time={seconds}",
        "-max_len=2048",
        "-timeout=10",
        "-verbosity=0",
        "-print_final_stats=1",
    ]
    atheris.Setup([name, folder, *options, f"-artifact_prefix={findings}/{name}-"], target)
    atheris.Fuzz()


def main():
    parser = argparse.ArgumentParser(
        prog="make fuzz ARGS=",
        description="A finding lands in tests/fuzz/findings, and is a test from then on.",
    )
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--seconds", type=int, default=180, help="for each target")
    parser.add_argument("--corpus", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.corpus:
        return fuzz(options.targets[0], options.seconds, options.corpus)
    from tests.fuzz.targets import TARGETS

    failed = False
    for name in options.targets or TARGETS:
        with tempfile.TemporaryDirectory() as corpus:
            command = [
                sys.executable,
                "-m",
                "tests.fuzz",
                name,
                "--seconds",
                str(options.seconds),
                "--corpus",
                corpus,
            ]
            done = subprocess.run(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
            )
        lines = [line for line in done.stdout.splitlines() if "Instrumenting" not in line]
        print(
            name,
            *(lines[-40:] if done.returncode else [line for line in lines if "executed_units" in line]),
            sep="\n  ",
            flush=True,
        )
        failed |= bool(done.returncode)
    return failed


if __name__ == "__main__":
    sys.exit(main())
