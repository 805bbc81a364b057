import json
import shutil
import subprocess
import sys

import pytest

from gateway.demo import copy_line
from gateway.diagnostics.monitors import build_monitor
from gateway.sim.scenario import load_scenario
from gateway.site import load_site
from gateway.tasks import now
from tests.support.fabric import simulated
from tests.support.processes import ROOT, cli_json
from tests.support.rig import rig


@pytest.mark.xdist_group("heavy")
def test_a_train_runs_over_every_interface_with_no_false_alarm(tmp_path):
    lines = cli_json("demo", "--duration", 45, cwd=tmp_path)
    traffic = [line for line in lines if line["type"] in ("status", "command")]
    assert {line["interface"] for line in traffic} >= {
        "IXL-LX",
        "IXL-LB",
        "IXL-IXL",
        "IXL-RBC",
        "IXL-LCS",
        "LCS-LCS",
        "LCS-RCS",
    }
    occupied = [
        line["object"]
        for line in traffic
        if line.get("kind") == "section" and line["state"].get("occupancy") == "occupied"
    ]
    assert list(dict.fromkeys(occupied)) == ["A-1", "A-throat", "L1", "L2", "L3", "B-throat", "B-2"]
    assert [line for line in lines if line["type"] == "alarm"] == []


@simulated
async def test_there_and_back_twice_breaks_no_rule(tmp_path):
    site = load_site(path := copy_line(tmp_path))
    names = [name for name, spec in site.endpoints.items() if spec.adapter not in ("panel", "leu")]
    async with rig(tmp_path, path.read_text(), simulate=names) as r:
        monitor = build_monitor(site.objects, site.objects, 1.8, site.timing.railway_speed)
        r.net["centre"].notes.statuses = lambda statuses: monitor.feed(statuses, now())
        for journey in ("a-to-b", "b-to-a") * 2:
            await r.world.play(load_scenario(tmp_path / f"{journey}.yaml", site, names))
        assert r.sees("lcs-a", "A-1")["occupancy"] == "occupied"
        assert monitor.judge(now()) == []


@pytest.mark.xdist_group("heavy")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_demo_from_another_folder(tmp_path, source):
    def run(*command, **options):
        return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options)

    if source == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    elif not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    package = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        tmp_path / "lib",
        package,
    )
    where = {"cwd": tmp_path, "env": {"PYTHONPATH": tmp_path / "lib"}}
    assert run(sys.executable, "-c", "import gateway; print(gateway.__file__)", **where).stdout.startswith(
        str(tmp_path)
    )
    output = run(tmp_path / "lib/bin/ixl-gateway", "demo", "--duration", 10, "--json", **where).stdout
    assert {"protection": "warning"}.items() <= next(
        line["state"]
        for line in map(json.loads, output.splitlines())
        if line.get("state", {}).get("protection") not in (None, "open")
    ).items()
