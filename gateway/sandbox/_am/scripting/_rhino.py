"""One JVM with Rhino, AM's JavaScript engine, shared by every sandbox in the process."""

import atexit
import json
import os
import re
import shutil
import subprocess
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

NO_RHINO = "This journey's scripts need Java and Rhino: install Debian's rhino, or set RHINO_JAR."
_FOLDER = Path(__file__).parent
_FILES = ["host.js", *(f"bindings/{name}.js" for name in ("values", "classes", "jwt", "engines"))]
_DEBIAN_JAR = "/usr/share/java/js.jar"
_MEGABYTES = 128
_JVM_OPTIONS = (
    *(f"-Xmx{_MEGABYTES}m", "-XX:+ExitOnOutOfMemoryError", "-Duser.timezone=UTC"),
    *("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"),
)
# Interpreted and at JavaScript 1.7, as in AM.
_RHINO = ("org.mozilla.javascript.tools.shell.Main", "-version", "170", "-opt", "-1")
_OUT_OF_MEMORY, _OUT_OF_TIME = 3, 4
_MAX_LINE = 2**20
# For a JVM that hangs, or a script that waits and so uses no processor time.
_WALL_SECONDS = 60

# What a stock AM allows, of what the sandbox's own scripts could want. UUID and Mac are not among them.
_STOCK_CLASSES = (
    r"java\.lang\.(Boolean|Double|Integer|Long|Math|Number|Object|String)",
    r"java\.util\.(ArrayList|Collection|HashSet|Map|concurrent\.LinkedBlockingQueue)",
)
# A company may have allowed more. None of these opens a file, a process or a socket, or reflects.
_FURTHER_CLASSES = (
    r"java\.lang\.(Byte|Character|Float|Short|StringBuffer|StringBuilder|\w*Exception)",
    r"java\.util\.(Abstract|Linked|Tree)?(Hash)?(List|Map|Set)",
    r"java\.util\.(Arrays|Base64|Collections|Date|(Gregorian)?Calendar|ImmutableCollections|Locale|Objects)",
    r"java\.util\.(NoSuchElementException|Optional\w*|Random|StringJoiner|TimeZone|UUID|(regex|stream)\.\w+)",
    r"java\.(text\.\w+Format|time\.((format|temporal)\.)?\w+|math\.\w+|net\.(URI|URLDecoder|URLEncoder))",
    r"java\.nio\.charset\.(Charset|StandardCharsets)|sun\.nio\.cs\.(UTF_\w+|US_ASCII|ISO_8859_1)",
    r"java\.security\.(MessageDigest|SecureRandom)|javax\.crypto\.(Cipher|Mac|spec\.\w+)",
    r"sun\.util\.calendar\.ZoneInfo",
)
_CLASS_NAME = re.compile(r"\b(?:java|javax|org|com)(?:\.[a-z][a-z0-9]{0,40}){1,12}\.[A-Z]\w{0,80}")

Answer = Callable[[str, list[Any]], Any]
"""Is given the name and the arguments of each call that the script makes to the sandbox."""


class ScriptError(Exception):
    """The script threw, or was stopped. The text names it, and its line if there is one."""


class CallError(Exception):
    """A call fails, as an error that the script may catch."""


def rhino_command() -> list[str] | None:
    """None unless Java and Rhino are installed. `RHINO_JAR` names a jar other than Debian's."""
    java, jar = shutil.which("java"), os.environ.get("RHINO_JAR", _DEBIAN_JAR)
    if java is None or not Path(jar).is_file():
        return None
    return [java, *_JVM_OPTIONS, "-cp", jar, *_RHINO, *(str(_FOLDER / name) for name in _FILES)]


class Rhino:
    """The JVM starts with the first script, and ends when its input closes."""

    def __init__(self, cpu_seconds: float = 5) -> None:
        self._cpu_seconds = cpu_seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def run(
        self, name: str, source: str, libraries: Mapping[str, str], visit: dict[str, Any], answer: Answer
    ) -> dict[str, Any]:
        """Run a script once. The files in `bindings/` read the visit, and write the result."""
        classes = "|".join(_STOCK_CLASSES + (() if visit["isStrict"] else _FURTHER_CLASSES))
        named = {each for text in (source, *libraries.values()) for each in _CLASS_NAME.findall(text)}
        has_java_strings = visit["isStrict"] or not visit["isNextGeneration"]
        request = {
            "name": name,
            "source": source,
            "libraries": libraries,
            "classes": rf"({classes})(\$.*)?",
            "seconds": self._cpu_seconds,
            "visit": visit | {"classNames": sorted(named), "hasJavaStrings": has_java_strings},
        }
        said: dict[str, Any] = {}
        with self._lock:
            end = self._converse(request, answer, said)
        if "error" in end or not isinstance(said.get("finish"), dict):
            line = f" at line {end['line']}" if "line" in end else ""
            cause = str(end.get("error") or said.get("threw", "it gave no result"))[:500]
            raise ScriptError(f"the script {end.get('script', name)!r} threw{line}: {cause}")
        result: dict[str, Any] = said["finish"]
        return result

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            atexit.unregister(self.close)
            with suppress(OSError), process:
                process.kill()

    def _converse(self, request: dict[str, Any], answer: Answer, said: dict[str, Any]) -> dict[str, Any]:
        is_running = self._process is not None and self._process.poll() is None
        process = self._process if self._process and is_running else self._start()
        deadline = threading.Timer(_WALL_SECONDS, process.kill)
        deadline.start()
        try:
            if not is_running and _exchange(process, None) is None:
                raise ScriptError("Rhino does not start. It needs Java 11 and Rhino 1.7.14, or later ones")
            reply = _exchange(process, request)
            while reply is not None and "call" in reply:
                reply = _exchange(process, _serve(reply["call"], answer, said))
            if reply is None or "end" not in reply:
                cause = self._cause(process) if reply is None else "it handed over more than 1 MB at once"
                raise ScriptError(f"the script {request['name']!r} was stopped: {cause}")
        except BaseException:
            self.close()  # Or a late line would be taken for the next script's.
            raise
        finally:
            deadline.cancel()
        end: dict[str, Any] = reply["end"]
        return end

    def _cause(self, process: "subprocess.Popen[bytes]") -> str:
        causes = {
            _OUT_OF_MEMORY: f"it used more than {_MEGABYTES} MB of memory",
            _OUT_OF_TIME: f"it ran for more than {self._cpu_seconds:g} s",
        }
        return causes.get(process.wait(), f"Rhino ended, or did not answer within {_WALL_SECONDS} s")

    def _start(self) -> "subprocess.Popen[bytes]":
        self.close()
        command = rhino_command()
        if command is None:
            raise ScriptError(NO_RHINO)
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)  # noqa: S603
        atexit.register(self.close)
        return self._process


def _exchange(process: "subprocess.Popen[bytes]", message: dict[str, Any] | None) -> dict[str, Any] | None:
    """The next line. Empty if that is too long, and None if the JVM is ending."""
    with suppress(OSError, ValueError):
        if process.stdin and process.stdout:
            if message is not None:
                process.stdin.write(json.dumps(message).encode() + b"\n")
                process.stdin.flush()
            line = process.stdout.readline(_MAX_LINE)
            return dict(json.loads(line)) if len(line) < _MAX_LINE else {}
    return None


def _serve(call: str, answer: Answer, said: dict[str, Any]) -> dict[str, Any]:
    try:
        name, *arguments = json.loads(call)
        if name in ("finish", "threw"):
            said[name] = arguments[0]
            return {"value": None}
        return {"value": answer(name, arguments)}
    except CallError as error:
        return {"error": str(error)}
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError, RecursionError):
        return {"error": "java.lang.IllegalArgumentException: the arguments do not fit this call"}
