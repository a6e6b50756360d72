"""A real redis-server on a free loopback port.

with RedisServer() as redis:
    store = open_store(redis.url)
    redis.stop(); redis.start()      # it comes back empty, on the same port
    redis.client().keys()
"""

import asyncio
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import redis

from flows import StoreError
from tests.support.ports import free_port, wait_for_port


class RedisServer:
    def __init__(self, *config, password=None, is_sentinel=False):
        """Each of `config` is a line of redis.conf, in which {port} stands for the port."""
        if not shutil.which("redis-server"):
            import pytest  # Only here, since the benchmark runs without it.

            pytest.skip("redis-server is not installed")
        self.port = free_port()
        self.password = password
        self._is_sentinel = is_sentinel
        self._process = None
        self._folder = tempfile.TemporaryDirectory(prefix="redis-")
        self._config = Path(self._folder.name, "redis.conf")
        lines = ["bind 127.0.0.1", "port {port}", f'dir "{self._folder.name}"', "logfile log", 'save ""']
        lines += [f'requirepass "{password}"'] if password else []
        self._config.write_text("\n".join([*lines, *config, ""]).replace("{port}", str(self.port)))

    @property
    def url(self):
        login = f":{quote(self.password, safe='')}@" if self.password else ""
        return f"redis://{login}127.0.0.1:{self.port}"

    def client(self, **options):
        """A blocking redis-py client, for looking inside."""
        return redis.Redis("127.0.0.1", self.port, password=self.password, protocol=2, **options)

    def start(self):
        if self._process is None:
            command = ["redis-server", str(self._config), *(["--sentinel"] if self._is_sentinel else [])]
            self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
            try:
                wait_for_port(self.port, self._process)
            except BaseException:
                self.stop()
                raise
        return self

    def stop(self):
        """Kill it, as a crash would."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def frozen(self):
        """Keep its connections open but let it answer nothing."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def close(self):
        self.stop()
        self._folder.cleanup()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()


@contextmanager
def redis_cluster(*config, replicas=0, password=None, **client_options):
    """Three masters that share the slots, then `replicas` of the first."""

    def wait_until(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "the cluster did not form"
            time.sleep(0.05)

    with ExitStack() as stack:
        nodes, clients = [], []
        for number in range(3 + replicas):
            bus = free_port()
            lines = ("cluster-enabled yes", f"cluster-port {bus}", "repl-diskless-sync-delay 0", *config)
            nodes.append(stack.enter_context(RedisServer(*lines, password=password)))
            clients.append(client := stack.enter_context(nodes[-1].client(**client_options)))
            if number < 3:
                client.cluster("SET-CONFIG-EPOCH", number + 1)
                client.cluster("ADDSLOTSRANGE", number * 5462, min(number * 5462 + 5461, 16383))
            for earlier in clients[:-1]:
                earlier.cluster("MEET", "127.0.0.1", nodes[-1].port, bus)
        wait_until(lambda: all(each.cluster("INFO")["cluster_state"] == "ok" for each in clients))
        for replica in clients[3:]:
            replica.cluster("REPLICATE", clients[0].cluster("MYID"))
            wait_until(lambda replica=replica: replica.info("replication")["master_link_status"] == "up")
        yield nodes


async def eventually(check):
    async with asyncio.timeout(60):
        while True:
            with suppress(StoreError, redis.RedisError):
                result = check()
                if await result if asyncio.iscoroutine(result) else result:
                    return
            await asyncio.sleep(0.02)
