"""TLS for the connections that the gateway opens. The server's certificate and name are always verified."""

import ssl
from pathlib import Path


def client_context(ca_file: str | None, cert_file: str | None, key_file: str | None) -> ssl.SSLContext:
    """Trust the public authorities and those in `ca_file`. A `ValueError` says which file is unusable."""
    context = ssl.create_default_context()
    # Python changed both defaults in 3.13. An authority that the operator names is trusted even if it is an
    # intermediate one, or lacks the key usage that plain `openssl req -x509` leaves out.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if spare := spare_authorities():
        context.load_verify_locations(cadata=spare)
    _load_files(context, ca_file, cert_file, key_file)
    return context


def spare_authorities() -> str | None:
    """The public authorities as PEM, on a system that gives Python no trust store."""
    if ssl.get_default_verify_paths().cafile or ssl.create_default_context().get_ca_certs():
        return None
    import certifi

    return certifi.contents()


def check_tls_files(ca_file: str | None, cert_file: str | None, key_file: str | None) -> None:
    """Raise a `ValueError` that says which file is unusable, if any is."""
    _load_files(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ca_file, cert_file, key_file)


def _load_files(
    context: ssl.SSLContext, ca_file: str | None, cert_file: str | None, key_file: str | None
) -> None:
    # Errors name the key and not its value, which may be a private key pasted in place of a path.
    for key, path in (("caFile", ca_file), ("certFile", cert_file), ("keyFile", key_file)):
        if path is not None:
            try:
                Path(path).open("rb").close()
            except OSError as error:
                raise ValueError(f"{key} cannot be read: {error.strerror}") from None
    if key_file is not None and cert_file is None:
        raise ValueError("keyFile needs certFile")
    if ca_file is not None:
        try:
            context.load_verify_locations(ca_file)
        except ssl.SSLError:
            raise ValueError("caFile holds no certificate in PEM form") from None
    if cert_file is not None:
        try:
            context.load_cert_chain(cert_file, key_file, password=_refuse_passphrase)
        except ssl.SSLError as error:
            if error.reason == "KEY_VALUES_MISMATCH":
                raise ValueError("keyFile is not the key of the certificate in certFile") from None
            raise ValueError("certFile and keyFile must hold a certificate and its key in PEM form") from None


def _refuse_passphrase() -> bytes:
    # Without this, OpenSSL would stop and ask on the terminal.
    raise ValueError("the private key has a passphrase: remove it with `openssl pkey`")
