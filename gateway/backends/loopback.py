"""Which hosts are this machine, so that plain HTTP to them crosses no network. No I/O."""

from ipaddress import ip_address


def is_loopback_host(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
