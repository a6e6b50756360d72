"""One JVM with Rhino, AM's JavaScript engine, shared by every sandbox in the process."""

import atexit
import json
import os
import shutil
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

NO_RHINO = "This journey's scripts need Java and Rhino: install Debian's rhino, or set RHINO_JAR."
_FOLDER = Path(__file__).parent
_DEBIAN_JAR = "/usr/share/java/js.jar"
_JVM_OPTIONS = ("-Xmx128m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData")
# Interpreted and at JavaScript 1.7, as in AM.
_RHINO = ("org.mozilla.javascript.tools.shell.Main", "-version", "170", "-opt", "-1")

# Of AM's stock allowlists, the classes that the bindings here hand out. UUID and Mac are on neither list.
_NEXT_GENERATION_CLASSES = [
    *(f"java.lang.{name}" for name in ("Boolean", "Double", "Integer", "Long", "Math", "Object", "String")),
    *(f"java.util.{name}" for name in ("ArrayList", "HashSet", "HashMap$KeyIterator")),
]
_LEGACY_CLASSES = [
    *_NEXT_GENERATION_CLASSES,
    *(f"javax.security.auth.callback.{name}Callback" for name in ("Confirmation", "Password", "TextInput")),
]


class ScriptError(Exception):
    """The script threw, or could not be run."""


def rhino_command() -> list[str] | None:
    """None unless Java and Rhino are installed. `RHINO_JAR` names a jar other than Debian's."""
    java, jar = shutil.which("java"), os.environ.get("RHINO_JAR", _DEBIAN_JAR)
    if java is None or not Path(jar).is_file():
        return None
    return [java, *_JVM_OPTIONS, "-cp", jar, *_RHINO, str(_FOLDER / "host.js"), str(_FOLDER / "bindings.js")]


class Rhino:
    """The JVM starts with the first script, and ends when its input closes."""

    def __init__(self, timeout_seconds: float = 30) -> None:
        self._timeout_seconds = timeout_seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def run(self, name: str, source: str, visit: dict[str, Any]) -> dict[str, Any]:
        """Run a script once. `bindings.js` reads the visit, and writes the result."""
        allowed = _NEXT_GENERATION_CLASSES if visit["isNextGeneration"] else _LEGACY_CLASSES
        request = json.dumps({"name": name, "source": source, "allowed": allowed, "visit": visit})
        with self._lock:
            reply = self._exchange(request.encode() + b"\n")
        result: dict[str, Any] = json.loads(reply)
        if "error" in result:
            raise ScriptError(result["error"])
        return result

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            atexit.unregister(self.close)
            with suppress(OSError), process:
                process.kill()

    def _exchange(self, request: bytes) -> bytes:
        process = self._process if self._process and self._process.poll() is None else self._start()
        deadline = threading.Timer(self._timeout_seconds, process.kill)
        deadline.start()
        reply = b""
        try:
            with suppress(OSError):
                if process.stdin and process.stdout:
                    process.stdin.write(request)
                    process.stdin.flush()
                    reply = process.stdout.readline()
        finally:
            deadline.cancel()
            if not reply.startswith(b"{"):
                self.close()  # Or a late reply would be taken for the next script's.
        if self._process is None:
            raise ScriptError(f"Rhino stopped, or the script ran for more than {self._timeout_seconds:g} s")
        return reply

    def _start(self) -> "subprocess.Popen[bytes]":
        self.close()
        command = rhino_command()
        if command is None:
            raise ScriptError(NO_RHINO)
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)  # noqa: S603
        atexit.register(self.close)
        return self._process
