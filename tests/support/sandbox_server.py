"""Serves an ASGI application over a real socket, from a thread of the test's own process."""

import socket
import threading
import time
from contextlib import contextmanager

import uvicorn


@contextmanager
def serve(app, **options):
    """Yield the URL of `app` on a free loopback port. The options are uvicorn's."""
    defaults = {"log_config": None, "access_log": False, "ws": "none", "timeout_graceful_shutdown": 1}
    # Longer than any test, so that a client never reuses a connection just as it is closed.
    defaults["timeout_keep_alive"] = 600
    server = uvicorn.Server(uvicorn.Config(app, **defaults | options))
    with socket.socket(proto=socket.IPPROTO_TCP) as listener:
        listener.bind(("127.0.0.1", 0))
        port = listener.getsockname()[1]
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            deadline = time.monotonic() + 60
            while not server.started:
                if not thread.is_alive() or time.monotonic() > deadline:
                    raise RuntimeError("the server did not start")
                time.sleep(0.005)
            yield f"{'https' if server.config.is_ssl else 'http'}://127.0.0.1:{port}"
        finally:
            server.should_exit = True
            thread.join(60)
