"""A private certificate authority, with a server certificate for loopback and a client certificate."""

import atexit
import datetime
import functools
import ipaddress
import ssl
import tempfile
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class PrivateCa:
    """Its attributes are the paths of PEM files. The server's certificate names 127.0.0.1 alone."""

    def __init__(self, name):
        self._folder = tempfile.TemporaryDirectory(prefix="ca-")
        atexit.register(self._folder.cleanup)
        self._name = _name(name)
        self._key = ec.generate_private_key(ec.SECP256R1())
        signs_certificates = x509.KeyUsage(*[False] * 5, True, True, False, False)
        self.ca_file, _ = self._issue(name, self._key, x509.BasicConstraints(True, None), signs_certificates)
        loopback = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
        self.server_cert, self.server_key = self._issue(
            "server", ec.generate_private_key(ec.SECP256R1()), loopback
        )
        self.client_cert, self.client_key = self._issue("client", ec.generate_private_key(ec.SECP256R1()))

    def server_context(self, clients_from=None):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.server_cert, self.server_key)
        if clients_from is not None:
            context.verify_mode = ssl.CERT_REQUIRED
            context.load_verify_locations(clients_from.ca_file)
        return context

    def _issue(self, name, key, *extensions):
        now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
        builder = x509.CertificateBuilder(
            self._name, _name(name), key.public_key(), x509.random_serial_number(), now - day, now + day
        )
        for extension in (
            x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
            x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key()),
            *extensions,
        ):
            builder = builder.add_extension(extension, critical=isinstance(extension, x509.BasicConstraints))
        pem = serialization.Encoding.PEM
        cert_file, key_file = Path(self._folder.name, f"{name}.crt"), Path(self._folder.name, f"{name}.key")
        cert_file.write_bytes(builder.sign(self._key, hashes.SHA256()).public_bytes(pem))
        key_file.write_bytes(
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
        return str(cert_file), str(key_file)


def _name(common_name):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])


@functools.cache
def private_ca(name="authority"):
    return PrivateCa(name)
