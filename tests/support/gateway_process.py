"""A real `stagedoor serve` process.

with GatewayProcess(settings, tmp_path, workers=2) as gateway:
    httpx.get(f"{gateway.url}/healthz")
    gateway.wait_for_log("request", route="/authenticate")
"""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.support.ports import free_port

_REPOSITORY = Path(__file__).parents[2]
_PATIENCE_SECONDS = 60


def wait_until(condition, explain=lambda: ""):
    """Return the condition's first true value."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited in vain\n{explain()}"
        time.sleep(0.01)
    return value


class GatewayProcess:
    """Starts at once, so that several can start side by side. `with` waits for it to answer, and ends it."""

    def __init__(
        self, settings, folder, *, workers=1, port=None, env=None, python=("-m", "gateway"), options=None
    ):
        """`python` is what the interpreter gets before `serve`, and `options` replace all that follow it."""
        home = Path(tempfile.mkdtemp(prefix="gateway-", dir=folder))
        self.config = home / "stagedoor.yaml"
        self.write(settings)
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._metrics_port = settings.get("metrics", {}).get("port")
        self._output = home / "output.log"
        options = options or [
            "--config",
            str(self.config),
            "--port",
            str(self.port),
            "--workers",
            str(workers),
        ]
        with self._output.open("ab") as output:
            self.process = subprocess.Popen(
                [sys.executable, *python, "serve", *options],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=home,
                env={**os.environ, "PYTHONPATH": str(_REPOSITORY), **(env or {})},
                start_new_session=True,
            )

    def __enter__(self):
        try:
            wait_until(self._answers, lambda: self.output)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def _answers(self):
        assert self.process.poll() is None, f"the gateway ended:\n{self.output}"
        try:
            return _get(self.port, "/healthz").status_code == 200
        except httpx.TransportError:
            return False

    def write(self, settings):
        """Replace the file, from a dict or as text. The gateway reads it at the next SIGHUP."""
        self.config.write_text(settings if isinstance(settings, str) else json.dumps(settings, indent=2))

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        """Return the exit status."""
        return self.process.wait(_PATIENCE_SECONDS)

    def stop(self):
        """Stop gracefully and return the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        """End it and its workers at once, as a power cut would."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.wait()

    @property
    def output(self):
        return self._output.read_text()

    def logs(self, event=None, **fields):
        """The JSON log lines so far that have this event and these fields."""
        wanted = fields if event is None else {"event": event, **fields}
        entries = [json.loads(line) for line in self.output.split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in entries if wanted.items() <= entry.items()]

    def wait_for_log(self, event, *, count=1, **fields):
        wait_until(lambda: len(self.logs(event, **fields)) >= count, lambda: self.output)
        return self.logs(event, **fields)

    def metrics(self):
        """The metrics as text. The settings must have `metrics.port`."""
        return _get(self._metrics_port, "/metrics").text

    def metric(self, name, **labels):
        """The sum of the samples that have this name and these labels."""
        families = text_string_to_metric_families(self.metrics())
        samples = [sample for family in families for sample in family.samples if sample.name == name]
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def _get(port, path):
    # Plain HTTP: loading the CA bundle for each call would take longer than the call.
    return httpx.get(
        f"http://127.0.0.1:{port}{path}", verify=False, trust_env=False, timeout=_PATIENCE_SECONDS
    )
