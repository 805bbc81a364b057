"""A command's round trip through two nodes, each of which makes it durable first."""

import asyncio
import multiprocessing
import time

from benchmarks.devices import Points, idle, percentiles
from benchmarks.relay import relay_site, start_nodes
from gateway.client import connect
from gateway.model import Order, State
from tests.support.processes import free_port
from tests.support.rig import native

LOADS = {"idle": 0, "20,000 changes/s": 20_000, "saturated": None}
_COMMANDS, _EVERY_S = 500, 0.02
_CROSSINGS = [f"lx{number}" for number in range(50)]  # Commands for one object would wait for each other.


def _load(points, phase, per_s):
    points.warm_up()
    phase.set()
    while True:
        points.throughput(50_000) if per_s is None else points.latencies(per_s, 5) if per_s else idle(
            points.devices, 5
        )


async def _round_trips(processes, site):
    async def accept(command):
        pass

    def client(name):
        spec = site["endpoints"][name]
        return connect(
            spec["settings"]["listen"],
            state_dir=processes.state,
            endpoint=name,
            node=spec["node"],
            on_command=accept,
        )

    async def one(name, due):
        await asyncio.sleep(due - time.monotonic())
        result = await ixl.command(name, Order.of("crossing", action="deactivate"))
        result.require_accepted()
        return time.monotonic() - due

    async with client("plc") as plc, client("ixl") as ixl:
        for name in _CROSSINGS:
            plc.report(name, State.of("crossing", protection="open"))
        start = time.monotonic() + 1
        return await asyncio.gather(
            *(one(_CROSSINGS[number % 50], start + number * _EVERY_S) for number in range(_COMMANDS))
        )


def measure(processes, load):
    points, port, context = Points(), free_port(), multiprocessing.get_context("fork")
    site = relay_site(points, port)
    site["endpoints"] |= {"plc": native("field", "LX"), "ixl": native("station", "IXL")}
    site["objects"] |= {name: {"kind": "crossing", "owner": "plc"} for name in _CROSSINGS}
    site["links"]["lx"] = {"interface": "IXL-LX", "between": ["plc", "ixl"]}
    start_nodes(processes, site)
    loading = context.Process(target=_load, args=(points, warm := context.Event(), LOADS[load]))
    loading.start()
    try:
        if not warm.wait(60):
            raise TimeoutError("the load did not start")
        figures = percentiles(asyncio.run(_round_trips(processes, site)))
        if not loading.is_alive():
            raise AssertionError("the load did not arrive whole")
        return figures
    finally:
        loading.kill()
