"""Device to device over two hops: the gateway, Node-RED and a plain aiomqtt relay, in turn."""

import json
import subprocess
import sys
from pathlib import Path

from benchmarks.devices import Points, percentiles
from tests.support.processes import ROOT, free_port, usage
from tests.support.sites import with_keys

NODE_RED = "node-red@4.1"
HOPS = ("field", "station")
_PEERS = Path(__file__).with_name("peers")


def relay_site(points, port, tls=True):
    return {
        "brokers": {"broker": {"address": port, "tls": tls}},
        "nodes": {name: {} for name in HOPS},
        "endpoints": {
            "source": points.source.endpoint("field", "OC"),
            "sink": points.sink.endpoint("station", "IXL"),
        },
        "objects": {name: {"kind": "point", "owner": "source"} for name in points.NAMES},
        "links": {"points": {"interface": "IXL-OC", "between": ["source", "sink"]}},
    }


def start_nodes(processes, site):
    path, broker = with_keys(processes.folder, site), site["brokers"]["broker"]
    processes.mosquitto("broker", broker["address"], broker["tls"])
    for name in HOPS:
        processes.node(path, name)


def gateway(processes, points, port):
    """Through the same plain broker as the peers. The session is authenticated and encrypted in any case."""
    start_nodes(processes, relay_site(points, port, tls=False))


def gateway_with_broker_tls(processes, points, port):
    start_nodes(processes, relay_site(points, port))


def plain_aiomqtt(processes, points, port):
    processes.mosquitto("broker", port, tls=False)
    for name, device in zip(HOPS, points.devices, strict=True):
        processes.start(name, sys.executable, _PEERS / "aiomqtt_relay.py", name, device.port, port)


def _node_red_program():
    folder = ROOT / ".cache" / "node-red"
    if not (program := folder / "node_modules/node-red/red.js").exists():
        subprocess.run(
            ["npm", "install", "--silent", "--no-audit", "--prefix", folder, NODE_RED],
            check=True,
            stdout=sys.stderr,
        )
    return program


def node_red(processes, points, port, batched=False):
    """Each change is one message, as flows are drawn. Or, `batched`, a script packs each read into one."""
    parse = "const parse = line => { const [, object, lie] = line.split(',');"
    parse += "return {object, position: lie === 'L' ? 'left' : 'right'}; };"
    line = "const line = s => `P,${s.object},${s.position === 'left' ? 'L' : 'R'}\\n`;"
    if batched:
        parse += (
            "const lines = ((context.get('rest') ?? '') + msg.payload).split('\\n'); context.set('rest', lines.pop());"
            "msg.payload = lines.filter(each => each !== 'H').map(parse); return msg.payload.length ? msg : null;"
        )
        line += "msg.payload = msg.payload.map(line).join(''); return msg;"
    else:
        parse += "if (msg.payload === 'H') return null; msg.payload = parse(msg.payload); return msg;"
        line += "msg.payload = line(msg.payload); return msg;"
    mqtt, device = {"broker": "broker", "topic": "points", "qos": "0"}, {"host": "127.0.0.1"}
    reading = {
        "server": "client",
        "datamode": "stream",
        "datatype": "utf8",
        "newline": "" if batched else "\\n",
    }
    flows = {
        "field": [
            {"type": "tcp in", "port": points.source.port, **reading, **device},
            {"type": "function", "func": parse, "outputs": 1},
            {"type": "mqtt out", **mqtt},
        ],
        "station": [
            {"type": "mqtt in", "datatype": "json", **mqtt},
            {"type": "function", "func": line, "outputs": 1},
            {"type": "tcp out", "beserver": "client", "port": points.sink.port, **device},
        ],
    }
    processes.mosquitto("broker", port, tls=False)
    for name, nodes in flows.items():
        wired = [
            node | {"id": f"n{n}", "z": "tab", "wires": [[f"n{n + 1}"]] * (n < 2)}
            for n, node in enumerate(nodes)
        ]
        broker = {
            "id": "broker",
            "type": "mqtt-broker",
            "broker": "127.0.0.1",
            "port": port,
            "protocolVersion": 4,
        }
        (folder := processes.folder / name).mkdir()
        (folder / "flows.json").write_text(json.dumps([{"id": "tab", "type": "tab"}, broker, *wired]))
        settings = ("--settings", _PEERS / "node-red-settings.js", "--userDir", folder, "--port", free_port())
        processes.start(name, "node", _node_red_program(), *settings, "flows.json")


def batched_node_red(processes, points, port):
    node_red(processes, points, port, batched=True)


CONTENDERS = {
    each.__name__: each
    for each in (gateway, gateway_with_broker_tls, node_red, batched_node_red, plain_aiomqtt)
}


def measure(processes, contender):
    points = Points()
    CONTENDERS[contender](processes, points, free_port())
    points.warm_up()
    points.latencies(1000, 2)
    figures = percentiles(points.latencies(1000, 10))
    figures["changes_per_s"] = points.throughput(int(5 * points.throughput(20_000)))
    return figures | {"memory_mb": max(usage(processes.running[name].pid).peak_mb for name in HOPS)}
