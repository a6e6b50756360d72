"""A real redis-server on a free loopback port.

with RedisServer() as redis:
    store = open_store(redis.url)
    redis.stop(); redis.start()      # it comes back empty, on the same port
    redis.client().keys()
"""

import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import redis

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
