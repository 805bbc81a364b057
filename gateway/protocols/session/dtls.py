"""DTLS with certificates on both sides, over memory buffers. All cryptography is OpenSSL's."""

from contextlib import suppress

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.ec import EllipticCurvePrivateKey
from OpenSSL import SSL, crypto

from gateway import limits

_DTLS_1_2 = 0xFEFD
_HANDSHAKE_RECORD, _CLIENT_HELLO, _RECORD_HEADER_BYTES = 22, 1, 13
_VERIFY_ERRORS = {9: "its certificate is not valid yet", 10: "its certificate has expired"}


class DtlsError(Exception):
    """The connection is over. The text says why."""


def make_context(
    certificate: x509.Certificate, key: EllipticCurvePrivateKey, authorities: list[x509.Certificate]
) -> SSL.Context:
    context = SSL.Context(SSL.DTLS_METHOD)
    context.set_min_proto_version(_DTLS_1_2)
    context.set_cipher_list(b"ECDHE+AESGCM")
    context.set_options(SSL.OP_NO_QUERY_MTU | SSL.OP_NO_TICKET | SSL.OP_NO_RENEGOTIATION)
    context.set_session_cache_mode(SSL.SESS_CACHE_OFF)
    context.use_certificate(certificate)
    context.use_privatekey(key)
    store = context.get_cert_store()
    assert store is not None
    for authority in authorities:
        store.add_cert(crypto.X509.from_cryptography(authority))
    context.set_verify(SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT, _note_verdict)
    return context


def _note_verdict(connection: SSL.Connection, _: object, error: int, __: int, good: int) -> bool:
    if not good:
        connection.set_app_data(_VERIFY_ERRORS.get(error, "its certificate is not from this site's CA"))
    return bool(good)


def is_client_hello(datagram: bytes) -> bool:
    kinds = datagram[:1] + datagram[_RECORD_HEADER_BYTES : _RECORD_HEADER_BYTES + 1]
    return kinds == bytes([_HANDSHAKE_RECORD, _CLIENT_HELLO])


class Dtls:
    def __init__(self, context: SSL.Context, *, client: bool) -> None:
        self.certificate: x509.Certificate | None = None  # The peer's, once the handshake is done.
        self._connection = SSL.Connection(context, None)
        self._connection.set_ciphertext_mtu(limits.DATAGRAM_BYTES)
        if client:
            self._connection.set_connect_state()
            with suppress(SSL.WantReadError):
                self._connection.do_handshake()
        else:
            self._connection.set_accept_state()

    def open(self, datagram: bytes) -> bytes | None:
        """The plain text of a datagram. None for a handshake message, a repeat or a forgery."""
        try:
            self._connection.bio_write(datagram)
            if not self.certificate:
                self._connection.do_handshake()
                self.certificate = self._connection.get_peer_certificate(as_cryptography=True)
            return self._connection.recv(limits.DATAGRAM_BYTES)
        except SSL.WantReadError:
            return None
        except SSL.Error as error:
            raise DtlsError(self._connection.get_app_data() or _describe(error)) from None

    def seal(self, plain: bytes) -> bytes:
        try:
            self._connection.send(plain)
        except SSL.Error as error:
            raise DtlsError(_describe(error)) from None
        return self.pending()

    def pending(self) -> bytes:
        """What the handshake wants to send."""
        try:
            return self._connection.bio_read(limits.DATAGRAM_BYTES)
        except SSL.WantReadError:
            return b""


def _describe(error: SSL.Error) -> str:
    stack = error.args[0] if error.args else None
    return str(stack[-1][-1]) if isinstance(stack, list) and stack else "the DTLS connection ended"
