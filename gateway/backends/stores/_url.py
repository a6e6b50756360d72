"""The `store` URL.

    memory://?maxMegabytes=256
    redis://USER:PASSWORD@HOST:6379/DB?prefix=stagedoor:&timeoutSeconds=2
    rediss://HOST?caFile=PATH&certFile=PATH&keyFile=PATH
    redis+sentinel://USER:PASSWORD@HOST:26379,HOST:26379/MASTER/DB?sentinelUsername=NAME&sentinelPassword=SECRET
    redis+cluster://USER:PASSWORD@HOST:6379,HOST:6379
    rediss+sentinel://... and rediss+cluster://...

A redis:// or rediss:// URL may name a node of a cluster too.

No error quotes the URL: in a mistyped one, any part may be a piece of the password.
"""

import math
import re
from dataclasses import dataclass, field
from urllib.parse import SplitResult, unquote

from gateway.backends.stores._memory import DEFAULT_MEGABYTES, MEGABYTE

_SCHEMES = ("memory", *(f"redis{tls}{kind}" for kind in ("", "+sentinel", "+cluster") for tls in ("", "s")))
_REDIS_OPTIONS = ("prefix", "timeoutSeconds")
_TLS_OPTIONS = ("caFile", "certFile", "keyFile")
_SENTINEL_OPTIONS = ("sentinelUsername", "sentinelPassword")
_HOST = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*\.?))(?::([0-9]{1,5}))?", re.ASCII)
_ENCODING_HINT = "percent-encode any of / ? # & % in a password"


@dataclass(frozen=True)
class MemoryAddress:
    max_bytes: int


@dataclass(frozen=True)
class Login:
    username: str | None
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class RedisAddress:
    hosts: tuple[tuple[str, int], ...]
    """The server, some nodes of a cluster, or with `master_name` the Sentinels."""
    is_cluster: bool
    """Whether the URL says so. One that does not may lead to a cluster all the same."""
    master_name: str | None
    database: int
    login: Login
    sentinel_login: Login
    prefix: str
    timeout_seconds: float
    uses_tls: bool
    ca_file: str | None
    cert_file: str | None
    key_file: str | None


def parse_store_url(url: str) -> MemoryAddress | RedisAddress:
    url = url.strip()
    scheme, separator, rest = url.partition("://")
    scheme = scheme.lower()
    if not separator or scheme not in _SCHEMES:
        raise ValueError(f"the store URL must start with one of {', '.join(f'{s}://' for s in _SCHEMES)}")
    if "#" in rest:
        raise ValueError(f"the store URL must not have a fragment; {_ENCODING_HINT}")
    # Split by hand, since urlsplit refuses a list of IPv6 hosts and quotes the password in its errors.
    rest, _, query = rest.partition("?")
    authority, _, path = rest.partition("/")
    parts = SplitResult(scheme, authority, path, query, "")
    return _memory_address(parts) if scheme == "memory" else _redis_address(parts)


def _memory_address(parts: SplitResult) -> MemoryAddress:
    if parts.netloc or parts.path:
        raise ValueError("memory:// takes no host or path")
    options = _options(parts, ("maxMegabytes",))
    return MemoryAddress(int(_number(options, "maxMegabytes", DEFAULT_MEGABYTES) * MEGABYTE))


def _redis_address(parts: SplitResult) -> RedisAddress:
    uses_tls = parts.scheme.startswith("rediss")
    uses_sentinel = parts.scheme.endswith("+sentinel")
    is_cluster = parts.scheme.endswith("+cluster")
    known = (
        *_REDIS_OPTIONS,
        *(_TLS_OPTIONS if uses_tls else ()),
        *(_SENTINEL_OPTIONS if uses_sentinel else ()),
    )
    options = _options(parts, known)

    credentials, _, host_list = parts.netloc.rpartition("@")
    username, _, password = credentials.partition(":")
    if username and not password:
        raise ValueError("the store URL has a user name but no password; write :PASSWORD@ or USER:PASSWORD@")
    hosts = tuple(_host(host, 26379 if uses_sentinel else 6379) for host in host_list.split(","))
    if len(hosts) > 1 and not (uses_sentinel or is_cluster):
        raise ValueError(
            "the store URL may list several hosts only with redis+sentinel:// or redis+cluster://"
        )

    master_name, database = None, parts.path.rstrip("/")
    if uses_sentinel:
        master_name, _, database = database.partition("/")
        if not master_name or "@" in master_name:
            raise ValueError("the store URL must name the master, as in redis+sentinel://HOST,HOST/mymaster")
    if not re.fullmatch(r"[0-9]{0,9}", database):
        raise ValueError(f"the store URL's database must be a number, as in /0; {_ENCODING_HINT}")
    if is_cluster and int(database or 0):
        raise ValueError("the store URL must name no database, since a cluster has only one")

    return RedisAddress(
        hosts=hosts,
        is_cluster=is_cluster,
        master_name=master_name and unquote(master_name),
        database=int(database or 0),
        login=Login(unquote(username) or None, unquote(password) or None),
        sentinel_login=Login(options.get("sentinelUsername"), options.get("sentinelPassword")),
        prefix=options.get("prefix", "stagedoor:"),
        timeout_seconds=_number(options, "timeoutSeconds", 2),
        uses_tls=uses_tls,
        ca_file=options.get("caFile"),
        cert_file=options.get("certFile"),
        key_file=options.get("keyFile"),
    )


def _host(text: str, default_port: int) -> tuple[str, int]:
    found = _HOST.fullmatch(text)
    if found is None or not 0 < (port := int(found[3] or default_port)) < 65536:
        raise ValueError(f"the store URL needs a valid HOST or HOST:PORT; {_ENCODING_HINT}")
    return found[1] or found[2], port


def _options(parts: SplitResult, known: tuple[str, ...]) -> dict[str, str]:
    options: dict[str, str] = {}
    for pair in filter(None, parts.query.split("&")):
        name, _, value = pair.partition("=")
        if name not in known:
            raise ValueError(
                f"the store URL has an unknown option: {parts.scheme}:// takes {', '.join(known)}"
            )
        if name in options or not value:
            raise ValueError(f"the store URL's {name} needs exactly one value")
        options[name] = unquote(value)  # Not as a form would be: a + in a password stays a +.
    return options


def _number(options: dict[str, str], name: str, default: float) -> float:
    try:
        number = float(options.get(name, default))
    except ValueError:
        number = math.nan
    if not 0 < number < 1e9:
        raise ValueError(f"the store URL's {name} must be a number above zero")
    return number
