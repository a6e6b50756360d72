import subprocess
import sys
import traceback

import pytest

from gateway.backends.stores import check_store_url, is_shared, open_store
from gateway.backends.stores._url import Login, parse_store_url

MARKER = "hunter2"


@pytest.mark.parametrize("check", [check_store_url, open_store])
@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("", "must start with one of memory://"),
        ("hunter2@host", "must start with"),
        ("memory://hunter2", "no host or path"),
        ("memory://?maxMegabytes=nan", "maxMegabytes must be a number above zero"),
        ("memory://?maxMegabytes=0", "above zero"),
        ("redis://", "needs a valid HOST"),
        ("redis://:hunter2@host:99999", "needs a valid HOST"),
        ("redis://:hunter2/x@host", "percent-encode"),
        ("redis://:x#hunter2@host", "percent-encode"),
        ("redis://:x?hunter2@host", "unknown option"),
        ("redis://hunter2@host", "user name but no password"),
        ("redis://host/hunter2", "database must be a number"),
        ("redis://a,b", "several hosts only with redis.sentinel"),
        ("redis+cluster://a,b/1", "must name no database"),
        ("redis://host?caFile=ca.pem", "redis:// takes prefix, timeoutSeconds$"),
        ("redis://host?prefix=a&prefix=b", "prefix needs exactly one value"),
        ("rediss://host?ssl_cert_reqs=none", "unknown option"),
        ("rediss://host?caFile=/no/such/file", "caFile cannot be read"),
        ("redis+sentinel://:hunter2@host", "must name the master"),
    ],
)
def test_a_mistake_is_named_without_the_password(check, url, message):
    with pytest.raises(ValueError, match=message) as caught:
        check(url)
    assert MARKER not in "".join(traceback.format_exception(caught.value))


def test_every_part_of_a_sentinel_url_is_read():
    address = parse_store_url(
        " rediss+sentinel://app:p%2F@ss@one,[::1]:5000/main/3?sentinelPassword=a+b%26\n"
    )
    assert address.hosts == (("one", 26379), ("::1", 5000))
    assert (address.master_name, address.database, address.uses_tls) == ("main", 3, True)
    assert (address.login, address.sentinel_login) == (Login("app", "p/@ss"), Login(None, "a+b&"))
    assert "@ss" not in repr(address)


def test_only_redis_is_shared():
    assert [is_shared(url) for url in ("memory://", "redis://a/", "redis+sentinel://a/m")] == [
        False,
        True,
        True,
    ]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "redis", None)
    with pytest.raises(ValueError, match=r"stagedoor\[redis\]"):
        check_store_url("redis://host")


def test_redis_is_imported_only_to_open_it():
    code = """
import sys
from gateway.backends.stores import check_store_url, open_store
open_store("memory://"), check_store_url("redis://127.0.0.1:1")
assert "redis" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
