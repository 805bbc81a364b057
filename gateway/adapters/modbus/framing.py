"""pymodbus's framers over one of our connections."""

import logging
from collections.abc import Iterator

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
_LONGEST_FRAME = 260
_ILLEGAL_FUNCTION = 1


class Framing:
    def __init__(self, *, rtu: bool, server: bool) -> None:
        self._framer = (FramerRTU if rtu else FramerSocket)(DecodePDU(server))
        self._buffer = b""

    def encode(self, pdu: ModbusPDU) -> bytes:
        return self._framer.buildFrame(pdu)

    def reset(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> Iterator[ModbusPDU]:
        """Whole messages. One that cannot be decoded comes as the exception that answers it."""
        self._buffer += data
        while self._buffer:
            used, unit, transaction, body = self._framer.decode(self._buffer)
            if not used:
                self._buffer = self._buffer[-_LONGEST_FRAME:]
                return
            self._buffer = self._buffer[used:]
            if body:
                try:
                    pdu = self._framer.decoder.decode(body)
                except ModbusException:
                    pdu = ExceptionResponse(body[0], _ILLEGAL_FUNCTION)
                pdu.dev_id, pdu.transaction_id = unit, transaction
                yield pdu
