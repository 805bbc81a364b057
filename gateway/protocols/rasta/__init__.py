"""RaSTA (DIN VDE V 0831-200), both layers and both roles, without I/O.

    connection = Connection(Config(local_id=1, remote_id=2))
    connection.open(now_ms)
    connection.receive(datagram, channel, now_ms)   # for each datagram
    connection.submit(telegram, now_ms)
    connection.tick(now_ms)                         # after connection.wait_ms(now_ms)
    for event in connection.events(): ...           # after each of these

Times are whole milliseconds from any origin, and may wrap at 2**32. The standard's text is not public;
this follows the behaviour of two open implementations.
"""

from gateway.protocols.rasta.codes import Codes
from gateway.protocols.rasta.connection import Config, Connection, Delivered, Send, State, StateChanged
from gateway.protocols.rasta.messages import DecodeError, Frame, Message, Reason, Type

__all__ = [
    "Codes", "Config", "Connection", "DecodeError", "Delivered", "Frame", "Message", "Reason", "Send",
    "State", "StateChanged", "Type",
]  # fmt: skip
