"""The redundancy layer's check codes, and the safety layer's MD4 with a chosen initial value."""

import struct
from functools import cache
from typing import NamedTuple

from gateway.protocols.telegram.checksum import Checksum, crc

Words = tuple[int, int, int, int]
MD4_IV: Words = (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476)
SAFETY_CODE_BYTES = {"none": 0, "half": 8, "full": 16}
# Width, polynomial, initial value and final XOR, reflected.
CHECK_CODES = {
    "a": None,
    "b": (32, 0xEE5B42FD, 0, False),
    "c": (32, 0x1EDC6F41, 0xFFFFFFFF, True),
    "d": (16, 0x1021, 0, True),
    "e": (16, 0x8005, 0, True),
}
_WORD = 0xFFFFFFFF
# RFC 1320: for each round, the order in which the words are taken and the rotations.
_ROUND_1 = tuple(zip(range(16), (3, 7, 11, 19) * 4, strict=True))
_ROUND_2 = tuple(zip((0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), (3, 5, 9, 13) * 4, strict=True))
_ROUND_3 = tuple(zip((0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15), (3, 9, 11, 15) * 4, strict=True))


def md4(data: bytes, initial: Words = MD4_IV) -> bytes:
    """It finds accidents. It is no defence against an attacker."""
    padded = data + b"\x80" + bytes(-(len(data) + 9) % 64) + struct.pack("<Q", 8 * len(data))
    state = initial
    for x in struct.iter_unpack("<16I", padded):
        a, b, c, d = state
        for index, shift in _ROUND_1:
            t = (a + (b & c | ~b & d) + x[index]) & _WORD
            a, b, c, d = d, (t << shift | t >> 32 - shift) & _WORD, b, c
        for index, shift in _ROUND_2:
            t = (a + (b & c | b & d | c & d) + x[index] + 0x5A827999) & _WORD
            a, b, c, d = d, (t << shift | t >> 32 - shift) & _WORD, b, c
        for index, shift in _ROUND_3:
            t = (a + (b ^ c ^ d) + x[index] + 0x6ED9EBA1) & _WORD
            a, b, c, d = d, (t << shift | t >> 32 - shift) & _WORD, b, c
        state = (state[0] + a) & _WORD, (state[1] + b) & _WORD, (state[2] + c) & _WORD, (state[3] + d) & _WORD
    return struct.pack("<4I", *state)


def parse_iv(text: str) -> Words:
    """Four hexadecimal words, with commas between them. Raises ValueError."""
    try:
        a, b, c, d = (int(word, 16) for word in text.replace(",", " ").split())
        struct.pack("<4I", a, b, c, d)
    except (ValueError, struct.error):
        raise ValueError("an MD4 initial value is four 32-bit words in hexadecimal: A,B,C,D") from None
    return a, b, c, d


@cache
def _checksum(option: str) -> Checksum:
    if not (parameters := CHECK_CODES[option]):
        return Checksum()
    width, polynomial, ones, reflected = parameters
    return Checksum(crc(width, polynomial, ones, reflected, reflected, ones), width // 8, "little")


class Codes(NamedTuple):
    check_code: str = "a"
    safety_code: str = "half"
    md4_iv: Words = MD4_IV

    @property
    def checksum(self) -> Checksum:
        return _checksum(self.check_code.lower())

    @property
    def safety_bytes(self) -> int:
        return SAFETY_CODE_BYTES[self.safety_code]

    def safety(self, data: bytes) -> bytes:
        return md4(data, self.md4_iv)[: self.safety_bytes] if self.safety_bytes else b""
