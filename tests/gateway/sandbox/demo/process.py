"""`stagedoor demo` as a process of its own."""

import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager


class RunningDemo:
    def __init__(self, process, output):
        self.process = process
        self.output = output

    def printed(self, pattern):
        deadline = time.monotonic() + 60
        while not (found := re.search(pattern, self.output.read_text())):
            assert self.process.poll() is None, self.output.read_text()
            assert time.monotonic() < deadline, self.output.read_text()
            time.sleep(0.02)
        return found[1]

    @property
    def url(self):
        return self.printed(r"is running on (\S+),")


@contextmanager
def running_demo(folder, *arguments, before="pass"):
    """It must stop cleanly on Ctrl-C and leave no file behind. `before` is Python to run first."""
    own, output = folder / "own", folder / "output"
    own.mkdir()
    program = f"import tempfile; tempfile.tempdir = '.'; {before}; from gateway.cli import main; main()"
    with output.open("w") as file:
        command = [sys.executable, "-c", program, "demo", *arguments]
        process = subprocess.Popen(command, cwd=own, stdout=file, stderr=file)
    try:
        yield RunningDemo(process, output)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
    assert list(own.iterdir()) == []
    assert "Traceback" not in output.read_text()
