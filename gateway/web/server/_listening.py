"""Listening sockets, and room for many clients."""

import contextlib
import errno
import logging
import os
import socket
import sys
from pathlib import Path

from gateway.web.server._settings import ServerSettings

_log = logging.getLogger(__name__)

BACKLOG = 4096
_WANTED_OPEN_FILES = 65536


class StartError(Exception):
    """The server cannot start. The text tells the operator why, and holds no secret."""


def listen(host: str, port: int, limits: ServerSettings, *, is_shared: bool = False) -> socket.socket:
    """`host` is an address, a name, or `unix:PATH`, which takes no port."""
    if host.startswith("unix:"):
        return _listen_on_path(host.removeprefix("unix:"))
    host = host.strip("[]")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        listener = socket.create_server(
            address, family=family, backlog=BACKLOG, reuse_port=is_shared, dualstack_ipv6=host == "::"
        )
    except (socket.gaierror, ValueError):
        raise StartError(f"Cannot listen on {host!r}: it is not an address or a known host name.") from None
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        if error.errno == errno.EADDRINUSE:
            reason = "it is already in use"
        raise StartError(f"Cannot listen on port {port} of {host}: {reason}.") from None
    # Accepted connections inherit these. The second drops a client that stops reading its replies.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if sys.platform == "linux":
        with contextlib.suppress(OSError):  # Some container sandboxes lack it.
            milliseconds = min(limits.finish_seconds, 3600) * 1000
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)
    return listener


def listen_for_workers(host: str, port: int, limits: ServerSettings, workers: int) -> list[socket.socket]:
    """A socket for each worker where the kernel will spread connections over them, and else one for all.

    On one socket, whichever worker wakes first takes most of a burst, and keeps those connections.
    """
    alone = listen(host, port, limits)  # Unshared, so that another gateway on this port is noticed.
    if workers == 1 or sys.platform != "linux" or alone.family == socket.AF_UNIX:
        return [alone]
    with alone:
        port = alone.getsockname()[1]
    return [listen(host, port, limits, is_shared=True) for _ in range(workers)]


def _listen_on_path(path: str) -> socket.socket:
    if not path or sys.platform == "win32":
        raise StartError("Cannot listen on a Unix socket: it needs a path, as in unix:/run/a.sock, and Unix.")
    listener = socket.socket(socket.AF_UNIX)
    try:
        with socket.socket(socket.AF_UNIX) as probe:
            probe.setblocking(False)
            if Path(path).is_socket() and probe.connect_ex(path) == errno.ECONNREFUSED:
                os.unlink(path)  # An earlier run left it.
        listener.bind(path)
        os.chmod(path, 0o666)  # noqa: S103  The proxy is another user. The folder decides who gets in.
        listener.listen(BACKLOG)
    except OSError as error:
        listener.close()
        reason = "it is already in use" if error.errno == errno.EADDRINUSE else error.strerror or error
        raise StartError(f"Cannot listen on {path}: {reason}.") from None
    return listener


def url_of(listener: socket.socket) -> str:
    if isinstance(path := listener.getsockname(), str):
        return f"unix:{path}"
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def raise_open_file_limit(limits: ServerSettings) -> None:
    """Each client and each call to AM takes a file, and the usual soft limit is 1,024."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = BACKLOG + 2 * limits.max_concurrent_requests
    # macOS calls its hard limit infinite, yet refuses large values.
    for wanted in (max(needed, _WANTED_OPEN_FILES), needed, hard):
        if soft == resource.RLIM_INFINITY or soft >= wanted:
            break
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
    if 0 <= soft < needed:
        _log.warning("Only %d files may be open, and a full load needs %d: raise ulimit -n", soft, needed)
