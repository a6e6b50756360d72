"""Starting, watching and ending the servers. All listen on loopback."""

import asyncio
import contextlib
import json
import os
import resource
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import uvloop

from bench._client import BenchError, Client
from tests.support.ports import free_port
from tests.support.redis_server import RedisServer

REPOSITORY = Path(__file__).parents[1]
MIB = 2**20
_SECRET = secrets.token_hex(32)
_START_SECONDS = 60


def cpu_seconds(process):
    times = process.cpu_times()
    return times.user + times.system


class Server:
    """A Python process that serves sign-ins. `async with` waits until it is ready, and ends it."""

    def __init__(self, arguments, port, folder, source=REPOSITORY):
        self.port = port
        self.folder = Path(folder)
        self.redis = None
        self._arguments, self._source = arguments, source
        self._child = None

    async def __aenter__(self):
        try:
            await self.start()
        except BaseException:
            self.kill()
            raise
        return self

    async def __aexit__(self, *_):
        self.kill()

    def _spawn(self):
        # An installed gateway has its bytecode cached, so this one may write it.
        env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        with (self.folder / "log").open("ab") as log:
            self._child = subprocess.Popen(
                [sys.executable, *self._arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self._source,
                env=env,
                start_new_session=True,
            )
        self.process = psutil.Process(self._child.pid)

    async def start(self):
        started_at, self.ready_seconds = time.perf_counter(), None
        self._spawn()
        with Client(self.port) as client:
            while time.perf_counter() < started_at + _START_SECONDS:
                self.require_running()
                with contextlib.suppress(OSError):
                    if (await asyncio.wait_for(client.get("/readyz"), _START_SECONDS)).status == 200:
                        self.ready_seconds = time.perf_counter() - started_at
                        return
                await asyncio.sleep(0.005)
        raise BenchError(f"the server was not ready in {_START_SECONDS} s:\n{self._log_end()}")

    def require_running(self):
        if self._child.poll() is not None:
            raise BenchError(f"the server ended with status {self._child.returncode}:\n{self._log_end()}")

    def _log_end(self):
        return (self.folder / "log").read_text()[-2000:]

    async def stop(self):
        self._child.terminate()
        await asyncio.to_thread(self._child.wait, _START_SECONDS)

    def reload(self):
        if self.ready_seconds is not None:  # Until then the signal would end it.
            self._child.send_signal(signal.SIGHUP)

    def kill(self):
        if self._child is not None:
            self._child.kill()
            self._child.wait()

    @property
    def rss(self):
        return self.process.memory_info().rss


def gateway(am, folder, store="memory://", *, python=("-m", "gateway"), source=REPOSITORY, **sections):
    """`stagedoor serve` with JSON logs and metrics, at its default limits unless `sections` say otherwise."""
    oauth = {"clientId": "bench", "clientSecret": "sample secret"}
    settings = {
        "secretKeys": [_SECRET],
        "store": store,
        "trustedProxies": ["127.0.0.1"],
        "forgerock": {
            "baseURL": am.url,
            "realm": "consumers",
            "authIndexValue": "mfa",
            "amAdminUsername": "admin",
            "amAdminPassword": "sample password",
            "oauth": oauth | {"redirectURI": "https://login.example.com/callback"},
        },
        "people": {"baseURL": am.url},
        "logging": {"format": "json", "level": "info"},
        "metrics": {"port": free_port()},
    }
    for name, section in sections.items():
        settings[name] = settings.get(name, {}) | section
    folder, port = tempfile.mkdtemp(dir=folder), free_port()
    config = Path(folder, "stagedoor.yaml")
    config.write_text(json.dumps(settings))
    return Server([*python, "serve", "--config", str(config), "--port", str(port)], port, folder, source)


@contextlib.asynccontextmanager
async def running(stack, am, **options):
    """A fresh server: `floor`, `original`, or the gateway on `memory` or on a fresh `redis`."""
    with tempfile.TemporaryDirectory(prefix="bench-") as folder, contextlib.ExitStack() as others:
        if stack == "redis":
            redis = others.enter_context(RedisServer())
            server = gateway(am, folder, redis.url, **options)
            server.redis = others.enter_context(redis.client())
        elif stack == "memory":
            server = gateway(am, folder, **options)
        else:
            port = free_port()
            server = Server(["-m", "bench._yardsticks", stack, am.url, str(port)], port, folder)
        async with server:
            yield server


def run(main):
    """Run a coroutine so that Ctrl-C, SIGTERM and SIGHUP all unwind it, which ends its servers."""

    async def guarded():
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, asyncio.current_task().cancel)
        return await main

    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError):  # macOS refuses its own "unlimited".
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    try:
        return uvloop.run(guarded())
    except asyncio.CancelledError:
        sys.exit("Interrupted.")
    except BenchError as error:
        sys.exit(f"Cannot measure: {error}")


@contextlib.asynccontextmanager
async def tasks_of(coroutines):
    """Run these in the background. The first to fail interrupts the block with its own error."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(coroutine) for coroutine in coroutines]
            yield tasks
            for task in tasks:
                task.cancel()
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
