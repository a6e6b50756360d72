"""A real PostgreSQL on a free loopback port.

with PostgresServer() as postgres:
    url = postgres.new_url()         # an empty schema of its own, which is quicker to make than a database
    postgres.stop(); postgres.start()  # it comes back with its data, on the same port
"""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg
import pytest

from tests.support.gateway_process import wait_until
from tests.support.ports import free_port


def _program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    found = debian[-1] if debian else shutil.which(name)
    if not found:
        pytest.skip("the PostgreSQL server is not installed")
    return str(found)


class PostgresServer:
    def __init__(self):
        _program("initdb")  # Skips before anything is made.
        self.port = free_port()
        self.password = secrets.token_hex(12)
        self.url = f"postgresql://tests:{self.password}@127.0.0.1:{self.port}/postgres"
        self._process = None
        self._folder = tempfile.TemporaryDirectory(prefix="postgres-")
        home = Path(self._folder.name)
        self._data, self._log = home / "data", home / "log"
        self._as_owner = {"cwd": home}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            nobody = pwd.getpwnam("nobody")
            os.chown(home, nobody.pw_uid, nobody.pw_gid)
            self._as_owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        (home / "password").write_text(self.password)
        (home / "password").chmod(0o644)
        options = [
            "--username=tests",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--no-sync",
            "--no-locale",
        ]
        command = [_program("initdb"), *options, "--encoding=UTF8", self._data]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._as_owner)

    def new_url(self):
        schema = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self.url, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA {schema}")
        return f"{self.url}?options=-csearch_path%3D{schema}"

    def start(self):
        if self._process is None:
            options = ["-h", "127.0.0.1", "-p", str(self.port), "-k", "", "-F", "-c", "shared_buffers=16MB"]
            with self._log.open("ab") as log:
                command = [_program("postgres"), "-D", self._data, *options]
                self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._as_owner)
            try:
                wait_until(self._answers, self._log.read_text)
            except BaseException:
                self.stop()
                raise
        return self

    def _answers(self):
        assert self._process.poll() is None, f"PostgreSQL ended:\n{self._log.read_text()}"
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self.url):
            return True
        return False

    def stop(self):
        """Drop every connection and end."""
        if self._process is not None:
            self._process.send_signal(signal.SIGINT)
            self._process.wait()
            self._process = None

    def close(self):
        self.stop()
        self._folder.cleanup()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()
