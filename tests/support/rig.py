"""Nodes with their real adapters, and simulated equipment behind real loopback sockets."""

from contextlib import asynccontextmanager

from gateway.adapters.base import Environment
from gateway.adapters.registry import find_adapter
from gateway.adapters.runner import run_adapter
from gateway.bus.credentials import KeyFiles
from gateway.model import Step
from gateway.sim.world import World
from gateway.tasks import Tasks
from tests.support.fabric import Stub, fabric, until
from tests.support.processes import ROOT, free_port

PROFILES = ROOT / "configs" / "profiles"


def address():
    return f"127.0.0.1:{free_port()}"


def native(node, role):
    return {"node": node, "role": role, "adapter": "native", "settings": {"listen": address()}}


def rasta(transport="udp", **more):
    def channel():
        return (
            {"transport": "udp", "listen": address(), "connect": address()}
            if transport == "udp"
            else {"connect": address()}
        )

    return {
        "local_id": 1,
        "remote_id": 2,
        "check_code": "c",
        "channels": [channel() | more, channel() | more],
    }


CROSSING_MAP = [
    {
        "object": "lx",
        "field": "protection",
        "table": "holding",
        "address": 0,
        "values": "1=open, 2=warning, 3=protected",
    },
    {
        "object": "lx",
        "command": "held",
        "table": "coil",
        "address": 0,
        "values": {1: "activate", 0: "deactivate"},
    },
]
# A crossing that polls the gateway needs a value that is no order, or it would start by closing.
POLLED_CROSSING_MAP = [
    CROSSING_MAP[0],
    {
        "object": "lx",
        "command": "pulse",
        "table": "holding",
        "address": 1,
        "values": "1=activate, 2=deactivate",
    },
]


def telegram(profile, **settings):
    return {"adapter": "telegram", "settings": {"profile": str(PROFILES / f"{profile}.yaml"), **settings}}


def modbus(rows=CROSSING_MAP, **settings):
    return {"adapter": "modbus", "settings": {"addressing": "from_0", "map": rows, **settings}}


def sci(protocol, transport="udp", role="primary", addresses=None, **more):
    settings = {
        "protocol": protocol,
        "role": role,
        "local": "IXL",
        "remote": "FAR",
        "rasta": rasta(transport, **more),
    }
    return {"adapter": "sci", "settings": settings | {"addresses": addresses or {}}}


# The same crossing, `lx`, behind each protocol.
CROSSINGS = {
    "modbus tcp": lambda: modbus(connect=address()),
    "modbus rtu over tcp": lambda: modbus(connect=address(), framing="rtu"),
    "modbus server": lambda: modbus(POLLED_CROSSING_MAP, listen=address()),
    "binary profile": lambda: telegram("binary-crossing", connect=address(), addresses={"lx": 12}),
    "binary profile, udp": lambda: telegram(
        "binary-crossing", transport="udp", connect=address(), addresses={"lx": 12}
    ),
    "text profile": lambda: telegram("text-crossing", listen=address()),
    "text profile, tls": lambda: telegram("text-crossing", connect=address(), tls={}),
    "native": lambda: {"adapter": "native", "settings": {"listen": address()}},
    "sci-lx": lambda: sci("lx"),
    "sci-lx, tcp": lambda: sci("lx", "tcp"),
    "sci-lx, tls": lambda: sci("lx", "tcp", tls={}),
}


def crossing_behind(block, **spec):
    return {
        "nodes": {"field": {}, "station": {}},
        "objects": {"lx": {"kind": "crossing", "owner": "plc", **spec}},
        "endpoints": {"plc": {"node": "field", "role": "LX", **block}, "ixl": native("station", "IXL")},
        "links": {"lx": {"interface": "IXL-LX", "between": ["ixl", "plc"]}},
    }


class Rig:
    def __init__(self, net, simulate):
        self.net, self.site = net, net.site
        self.world = World(
            net.site, net.site.endpoints if simulate is None else simulate, net.folder / "state"
        )
        self.taps = {}

    def attach(self, node):
        for name, port in self.net[node].core.ports.items():
            spec = self.site.endpoints[name]
            environment = Environment(KeyFiles(self.net.folder / "state", "node", node), ("endpoint", name))
            self.net[node].tasks.spawn(
                run_adapter(find_adapter(spec.adapter), spec.settings, port, environment)
            )

    async def restart(self, node):
        await self.net.kill(node)
        self.net.start(node, stubs=False)
        self.attach(node)

    def sees(self, endpoint, name):
        """At the vendor's end of the wire, if that is simulated."""
        equipment = self.world.equipment.get(endpoint)
        return equipment.see(name) if equipment else self.net.state(endpoint, name)

    async def until(self, endpoint, name, within_s=60, **fields):
        await until(lambda: (state := self.sees(endpoint, name)).known and state.matches(fields), within_s)

    async def unknown(self, endpoint, name, within_s=1.9):
        await until(lambda: not self.sees(endpoint, name).known, within_s)

    async def command(self, endpoint, name, text, operator="", step=Step.SINGLE):
        return await self.world.equipment[endpoint].bench.command(
            name, self.net.order(name, text), operator, step
        )

    async def do(self, endpoint, name, text):
        result = await self.command(endpoint, name, text)
        assert result.accepted, result

    def record(self, endpoint):
        """What a node's own port is shown, in place of its adapter."""
        port = self.net.port(endpoint)
        port.equipment = Stub()
        return port.equipment.shown


@asynccontextmanager
async def rig(folder, site, simulate=None):
    async with fabric(folder, site, stubs=False) as net, Tasks() as tasks:
        made = Rig(net, simulate)
        for node in net.site.nodes:
            made.attach(node)
        if made.world.equipment:
            tasks.spawn(made.world.run())
        yield made
