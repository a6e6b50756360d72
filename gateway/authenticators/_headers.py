"""Settings that are sent to a vendor, or compared, as the value of a header."""

from pydantic import AfterValidator, SecretStr


def _check(value: str | SecretStr) -> str | SecretStr:
    text = value.get_secret_value() if isinstance(value, SecretStr) else value
    if not (text.isascii() and text.isprintable()) or text != text.strip():
        raise ValueError("must be printable ASCII with no outer spaces, since it is sent as a header")
    return value


FITS_A_HEADER = AfterValidator(_check)
