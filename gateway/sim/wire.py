"""Reading and rewriting what passes a tap."""

from collections.abc import Callable
from contextlib import suppress

from gateway.protocols.rasta import Codes
from gateway.protocols.rasta.messages import DecodeError, Frame, Message, data_body, split_frames


def rasta_messages(data: bytes, codes: Codes) -> list[Message]:
    """The good messages in a datagram, or in a piece of a stream that starts with a frame."""
    found = []
    with suppress(DecodeError):
        for frame in split_frames(data)[0]:
            found.append(Message.decode(Frame.decode(frame, codes).message, codes))
    return found


def rewrite_telegrams(data: bytes, codes: Codes, change: Callable[[bytes], bytes]) -> bytes:
    """One frame, with each of its telegrams changed, and good codes."""
    with suppress(DecodeError):
        frame = Frame.decode(data, codes)
        if telegrams := (message := Message.decode(frame.message, codes)).telegrams:
            changed = message._replace(body=data_body(map(change, telegrams)))
            return Frame(frame.sequence, changed.encode(codes)).encode(codes)
    return data
