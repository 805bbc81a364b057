"""The ETCS language of system version 2 (SUBSET-026, chapters 7 and 8), in both directions."""

from gateway.protocols.etcs.codec import Decoded, EtcsError, decode, encode, packet

__all__ = ["Decoded", "EtcsError", "decode", "encode", "packet"]
