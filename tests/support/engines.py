"""Firefox and WebKit, as Debian ships them, behind one small interface. Neither can reach beyond loopback."""

import json
import os
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from tests.support.browser import axe_source
from tests.support.node import find_node, find_package
from tests.support.ports import free_port

_WAIT_SECONDS = 60
_ENTER = "\ue007"
_MARK = "data-chosen"
_FIREFOX_PREFERENCES = {
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.failover_direct": False,
    "network.proxy.allow_bypass": False,
    "network.dns.disablePrefetch": True,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "toolkit.telemetry.enabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "app.update.disabledForTesting": True,
    "services.settings.server": "data:,",
    "security.webauth.webauthn_enable_softtoken": True,
    "security.webauth.webauthn_enable_usbtoken": False,
}


class EngineError(Exception):
    pass


def eventually(attempt, expected=True):
    """An attempt may fail while a page or a program is still coming."""
    deadline, found = time.monotonic() + _WAIT_SECONDS, None
    while time.monotonic() < deadline:
        try:
            if (found := attempt()) == expected:
                return
        except (EngineError, httpx.TransportError) as error:
            found = error
        time.sleep(0.05)
    raise AssertionError(f"expected {expected!r}, and found {found!r}")


class Window:
    """Finds things as a person would. An engine gives `goto`, `run`, `_type` and `_click`."""

    def sees(self, heading, problem=""):
        """Axe-core looks too."""
        eventually(lambda: self.text("#stage > h1, main > h1"), heading)
        eventually(lambda: problem in self.text("[role=alert]") if problem else not self.text("[role=alert]"))
        self.run(f"'axe' in window || void function () {{ {axe_source()} }}.call(window)")
        found = "(found) => found.violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => [id, html]))"
        assert self.run(f"axe.run({{ resultTypes: ['violations'], preload: false }}).then({found})") == []

    def text(self, selector):
        return self.run(f"document.querySelector({json.dumps(selector)})?.textContent ?? ''")

    def arrives(self, url):
        eventually(lambda: self.run("location.href"), url)

    def click(self, name):
        self._click(self._find("button, a, .tick", name))

    def submit(self, fields):
        for label, text in fields.items():
            box = f"document.querySelector('{self._find('label', label)}').control"
            self.run(f"void [{box}.focus(), {box}.select()]")
            self._type(text)
        self._type("\n")

    def _find(self, kinds, name):
        script = f"""(() => {{
            document.querySelector("[{_MARK}]")?.removeAttribute("{_MARK}");
            if (document.querySelector("[aria-busy=true]")) return false;
            const isNamed = (each) => each.textContent.includes({json.dumps(name)});
            return [...document.querySelectorAll("{kinds}")].find(isNamed)?.toggleAttribute("{_MARK}");
        }})()"""
        eventually(lambda: self.run(script))
        return f"[{_MARK}]"


def _find_program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


@contextmanager
def _running(command, home, environment=None, **options):
    """In a group of its own, so that all that it starts ends with it."""
    folders = dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "TMPDIR"), str(home)
    )
    environment = os.environ | folders | (environment or {})
    with subprocess.Popen(command, env=environment, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)


class Firefox(Window):
    def __init__(self, driver, marionette):
        self._driver, self._marionette = driver, marionette

    def _send(self, *command):
        print(json.dumps(command), file=self._driver.stdin, flush=True)
        result = json.loads(self._driver.stdout.readline())
        if "error" in result:
            raise EngineError(result["error"])
        return result.get("value")

    def goto(self, url):
        self._send("goto", url)

    def run(self, expression):
        return self._send("run", expression)

    def _type(self, text):
        self._send("type", text)

    def _click(self, selector):
        self._send("click", selector)

    def add_authenticator(self):
        """A virtual passkey device whose user always answers. Only Marionette can make one."""
        options = {"protocol": "ctap2", "transport": "internal", "isUserConsenting": True}
        options |= dict.fromkeys(("hasResidentKey", "hasUserVerification", "isUserVerified"), True)
        command = json.dumps([0, 1, "WebAuthn:AddVirtualAuthenticator", options])
        self._marionette.sendall(f"{len(command)}:{command}".encode())
        with self._marionette.makefile("rb") as stream:
            lengths = (int(b"".join(iter(lambda: stream.read(1) or b":", b":"))) for _ in range(2))
            _greeting, (_, _, error, _) = (json.loads(stream.read(length)) for length in lengths)
        assert error is None


@contextmanager
def firefox(home):
    find_package("puppeteer-core")
    dead, port = free_port(), free_port()
    preferences = _FIREFOX_PREFERENCES | {"marionette.port": port}
    preferences |= dict.fromkeys(("network.proxy.http_port", "network.proxy.ssl_port"), dead)
    script = Path(__file__).with_name("firefox.mjs")
    command = [find_node(), script, _find_program("firefox-esr"), json.dumps(preferences)]
    with _running(command, home, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as driver:
        assert driver.stdout.readline() == "ready\n"
        # Firefox ends its session when a connection to Marionette closes, so this one outlasts the driver.
        with socket.create_connection(("127.0.0.1", port), _WAIT_SECONDS) as marionette:
            yield Firefox(driver, marionette)
            driver.stdin.close()
            driver.wait(_WAIT_SECONDS)


class WebKit(Window):
    def __init__(self, session):
        self._session = session

    def _send(self, path, **body):
        response = self._session.post(path, json=body)
        if response.is_error:
            raise EngineError(response.text)
        return response.json()["value"]

    def goto(self, url):
        self._send("url", url=url)

    def run(self, expression):
        return self._send("execute/sync", script=f"return {expression}", args=[])

    def _type(self, text):
        [element] = self._session.get("element/active").json()["value"].values()
        self._send(f"element/{element}/value", text=text.replace("\n", _ENTER))

    def _click(self, selector):
        [element] = self._send("element", using="css selector", value=selector).values()
        self._send(f"element/{element}/click")


@contextmanager
def webkit(home):
    """Safari's engine, not Safari. It has no passkeys, and drops `Secure` cookies on plain HTTP."""
    port, dead = free_port(), f"127.0.0.1:{free_port()}"
    command = [_find_program("xvfb-run"), "-a", _find_program("WebKitWebDriver"), f"--port={port}"]
    binary = next(Path("/usr/lib").glob("*/webkit2gtk-*/MiniBrowser"), None) or pytest.skip("no MiniBrowser")
    # Not WebDriver's `proxy` capability: WebKitGTK 2.50 reads past the end of its `noProxy`, and may crash.
    arguments = [
        "--automation",
        f"--proxy=http://{dead}",
        "--ignore-host=localhost",
        "--ignore-host=127.0.0.1",
    ]
    wanted = {
        "acceptInsecureCerts": True,
        "webkitgtk:browserOptions": {"binary": str(binary), "args": arguments},
    }
    with (
        _running(command, home, {"WEBKIT_DISABLE_COMPOSITING_MODE": "1"}, stderr=subprocess.DEVNULL),
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}", timeout=2 * _WAIT_SECONDS, trust_env=False
        ) as driver,
    ):
        eventually(lambda: driver.get("/status").is_success)
        session = driver.post("/session", json={"capabilities": {"alwaysMatch": wanted}}).json()["value"]
        assert "sessionId" in session, session
        url = driver.base_url = driver.base_url.join(f"/session/{session['sessionId']}")
        try:
            yield WebKit(driver)
        finally:
            driver.delete(url)
