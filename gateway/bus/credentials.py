"""A holder's key and certificate, and what it trusts."""

import datetime
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec
from OpenSSL import SSL

from gateway.errors import InputError
from gateway.protocols.session.dtls import make_context
from gateway.protocols.session.peer import Identity

Role = Literal["node", "broker", "endpoint"]


@dataclass(frozen=True)
class KeyFiles:
    """Where one holder's files are in a state directory."""

    state_dir: Path
    role: Role = "node"
    name: str = ""

    @property
    def authority(self) -> Path:
        return self.state_dir / "pki" / "ca.crt"

    @property
    def revocations(self) -> Path:
        return self.state_dir / "pki" / "crl.pem"

    @property
    def certificate(self) -> Path:
        return self._own(".crt")

    @property
    def key(self) -> Path:
        return self._own(".key")

    @property
    def request(self) -> Path:
        return self._own(".csr")

    def contents(self) -> list[bytes]:
        """Tells cheaply whether a holder's credentials have changed."""
        return [read_pem(path) for path in (self.certificate, self.key, self.authority, self.revocations)]

    def _own(self, suffix: str) -> Path:
        return self.state_dir / "pki" / f"{self.role}s" / (self.name.replace("/", "%2F") + suffix)


def subject(role: Role, name: str) -> x509.Name:
    """The unit tells a node from a broker or an endpoint of the same name."""
    unit = x509.NameAttribute(x509.NameOID.ORGANIZATIONAL_UNIT_NAME, role)
    return x509.Name([unit, x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def holder(certificate: x509.Certificate) -> tuple[str, str]:
    """The role and the name that a certificate states."""
    role, name = (
        "+".join(str(each.value) for each in certificate.subject.get_attributes_for_oid(oid))
        for oid in (x509.NameOID.ORGANIZATIONAL_UNIT_NAME, x509.NameOID.COMMON_NAME)
    )
    return role, name


def read_pem(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; `ixl-gateway pki init` makes it") from None


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(read_pem(path))
    except ValueError:
        raise InputError(f"{path}: not a certificate in PEM") from None


def read_key(path: Path) -> ec.EllipticCurvePrivateKey:
    try:
        key = serialization.load_pem_private_key(read_pem(path), None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise InputError(f"{path}: not an unencrypted elliptic curve key in PEM")
    if path.stat().st_mode & 0o077:
        raise InputError(f"{path}: others can read this key; run `chmod 600` on it")
    return key


@dataclass(frozen=True)
class Trust:
    authorities: list[x509.Certificate]
    revoked: frozenset[int]

    @classmethod
    def load(cls, files: KeyFiles) -> "Trust":
        """The revocation list must be there, even if empty: a lost list would pardon everyone."""
        authorities = read_certificates(files.authority)
        try:
            listing = x509.load_pem_x509_crl(read_pem(files.revocations))
        except ValueError:
            raise InputError(f"{files.revocations}: not a revocation list in PEM") from None
        if not any(listing.is_signature_valid(each.public_key()) for each in authorities):  # type: ignore[arg-type]
            raise InputError(f"{files.revocations}: not signed by the CA in {files.authority}")
        return cls(authorities, frozenset(entry.serial_number for entry in listing))

    def objection(self, certificate: x509.Certificate, role: Role, name: str | None) -> str | None:
        """What speaks against a certificate whose chain and dates are already checked."""
        if certificate.serial_number in self.revoked:
            return "its certificate is revoked"
        found = holder(certificate)
        if found[0] != role or name not in (None, found[1]):
            return f"its certificate is that of {found[0]} {found[1]!r}"
        return None

    def issued(self, certificate: x509.Certificate) -> bool:
        for authority in self.authorities:
            try:
                certificate.verify_directly_issued_by(authority)
            except (ValueError, TypeError, InvalidSignature):
                continue
            return True
        return False


@dataclass(frozen=True)
class Credentials:
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey
    trust: Trust

    @classmethod
    def load(cls, files: KeyFiles) -> "Credentials":
        own = cls(read_certificates(files.certificate)[0], read_key(files.key), Trust.load(files))
        if own.certificate.public_key() != own.key.public_key():
            raise InputError(f"{files.certificate}: it is not for the key in {files.key}")
        if not own.trust.issued(own.certificate):
            raise InputError(f"{files.certificate}: it is not from the CA in {files.authority}")
        if (found := holder(own.certificate)) != (files.role, files.name):
            raise InputError(f"{files.certificate}: it is that of {found[0]} {found[1]!r}")
        return own

    @cached_property
    def _context(self) -> SSL.Context:
        return make_context(self.certificate, self.key, self.trust.authorities)

    def identity(self, peer: str) -> Identity:
        return Identity(self._context, lambda certificate: self.trust.objection(certificate, "node", peer))

    @property
    def expires(self) -> datetime.datetime:
        return min(
            self.certificate.not_valid_after_utc, max(a.not_valid_after_utc for a in self.trust.authorities)
        )
