"""A crossing that speaks the native protocol, with nothing but the .proto files and the standard library.

    python -m grpc_tools.protoc -Iproto --python_out=. proto/ixl/v1/*.proto
    PYTHONPATH=. python examples/native_crossing.py PORT STATE_DIR ENDPOINT OBJECT

It closes at once when it is activated, and opens when it is deactivated.
"""

import socket
import ssl
import sys
import time

from ixl.v1 import crossing_pb2 as crossing
from ixl.v1 import object_pb2, session_pb2

MAX_AGE_US = 1_000_000


def clock_us() -> int:
    return time.monotonic_ns() // 1000


def status(name: str, protection: int) -> session_pb2.Item:
    state = object_pb2.State(crossing=crossing.CrossingStatus(protection=protection))
    change = object_pb2.Status(object=name, state=state, quality=object_pb2.QUALITY_GOOD)
    return session_pb2.Item(statuses=object_pb2.Statuses(statuses=[change]))


def obey(command: object_pb2.Command) -> list[session_pb2.Item]:
    effects = {
        crossing.CROSSING_ACTION_ACTIVATE: crossing.PROTECTION_PROTECTED,
        crossing.CROSSING_ACTION_DEACTIVATE: crossing.PROTECTION_OPEN,
    }
    result = object_pb2.Result(command_id=command.id, outcome=object_pb2.OUTCOME_REJECTED)
    if clock_us() >= command.deadline_us:  # The deadline is on our own clock.
        result.reason = object_pb2.REASON_EXPIRED
    elif command.order.crossing.action not in effects:
        result.reason = object_pb2.REASON_UNSUPPORTED
    else:
        result.outcome = object_pb2.OUTCOME_ACCEPTED
        return [
            session_pb2.Item(result=result),
            status(command.object, effects[command.order.crossing.action]),
        ]
    return [session_pb2.Item(result=result)]


def main(port: str, state_dir: str, endpoint: str, name: str) -> None:
    context = ssl.create_default_context(cafile=f"{state_dir}/pki/ca.crt")
    context.check_hostname = False  # A node's certificate names the node, not a host.
    context.load_cert_chain(
        f"{state_dir}/pki/endpoints/{endpoint}.crt", f"{state_dir}/pki/endpoints/{endpoint}.key"
    )
    link = context.wrap_socket(socket.create_connection(("127.0.0.1", int(port)), MAX_AGE_US / 1e6))
    if (("organizationalUnitName", "node"),) not in link.getpeercert()["subject"]:
        sys.exit("the far end is not a node")
    reader = link.makefile("rb")
    sent = received = 0
    items = [status(name, crossing.PROTECTION_OPEN)]  # The full status comes first.
    # TLS loses nothing, so it is enough to answer each envelope, the gateway's heartbeats included.
    while size := int.from_bytes(reader.read(4), "big"):
        theirs = session_pb2.Envelope.FromString(reader.read(size))
        if theirs.close or (theirs.echo_us and clock_us() - theirs.echo_us > MAX_AGE_US):
            return
        received = theirs.sequence or received
        items += [
            answer for item in theirs.items if item.HasField("command") for answer in obey(item.command)
        ]
        sent += bool(items)
        ours = session_pb2.Envelope(
            sequence=sent if items else 0,
            last_sequence=sent,
            acknowledged=received,
            timestamp_us=clock_us(),
            echo_us=theirs.timestamp_us,
            items=items,
        )
        link.sendall(ours.ByteSize().to_bytes(4, "big") + ours.SerializeToString())
        items = []


if __name__ == "__main__":
    main(*sys.argv[1:])
