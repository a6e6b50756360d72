"""The users' phones, and the push service that wakes them."""

import asyncio
import re
import shutil
import tempfile
import weakref
from collections import defaultdict
from pathlib import Path
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox._context import SandboxContext
from gateway.sandbox._phones import Phone, PhoneError, PhonePrompt, PhoneSimulator
from gateway.sandbox._simulator import Endpoint
from gateway.sandbox._users import User
from gateway.sandbox.saltedge._app import App, RefusedError

INTERNAL_KEY = "sandbox-saltedge-key-for-the-bank"

_PUSH_LOGIN = {"appId": "samplebank", "appSecret": "sandbox-push-secret"}
_NOTIFICATION = ("title", "body", "expires_at", "push_token", "platform")
_NAMES = {"ios": "Salt Edge Authenticator (iOS)", "android": "Salt Edge Authenticator (Android)"}


def _has_texts(value: Any, names: tuple[str, ...]) -> bool:
    return isinstance(value, dict) and all(isinstance(value.get(name), str) and value[name] for name in names)


def _is_notification(entry: Any) -> bool:
    return _has_texts(entry, _NOTIFICATION) and _has_texts(
        entry.get("data"), ("connection_id", "authorization_id")
    )


def _prompt(item: dict[str, str]) -> PhonePrompt:
    code = re.search(r"\bcode (\d+)", item["description"])
    return PhonePrompt(item["id"], f"{item['title']}: {item['description']}", code[1] if code else None)


class SaltEdge(PhoneSimulator):
    """Any user can scan a code, with the iOS app unless `devices.saltedge.platform` is `android`."""

    def __init__(self, sandbox: SandboxContext) -> None:
        super().__init__(sandbox)
        self.apps: defaultdict[str, list[App]] = defaultdict(list)
        """Each user's connected apps, oldest first."""

    def endpoints(self) -> list[Endpoint]:
        return [Endpoint("POST", "/notification", "push", self._push)]

    def gateway_settings(self, url: str) -> dict[str, Any]:
        # A database of its own each time, since each configuration has its own secret key.
        folder = tempfile.mkdtemp(prefix="stagedoor-sandbox-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        section = {
            "code": "samplebank",
            "name": "Sample Bank",
            "supportEmail": "support@example.com",
            "internalKey": INTERNAL_KEY,
            "push": {"url": f"{url}/notification", **_PUSH_LOGIN},
        }
        return {
            "publicURL": self.sandbox.gateway_url,
            "database": f"sqlite:///{Path(folder, 'saltedge.db')}",
            "authenticators": {"saltedge": section},
        }

    async def phones(self, user_id: str) -> list[Phone]:
        account = self.sandbox.directory.find(user_id)
        if account is None:
            return []
        user = account.user
        phones = [
            Phone("saltedge", user.user_id, _NAMES[app.platform], [*map(_prompt, items)])
            for app, items in await self._screens(user)
        ]
        if not phones and "saltedge" in user.devices:
            return [Phone("saltedge", user.user_id, "Salt Edge Authenticator (not enrolled)", [])]
        return phones

    async def answer(self, user_id: str, approve: bool, prompt_id: str | None = None) -> None:
        for app, items in reversed(await self._screens(self._user(user_id))):
            if wanted := [item for item in items if prompt_id in {None, item["id"]}]:
                return await app.answer(wanted[-1], approve)
        raise PhoneError("No such request is waiting on this user's phone.")

    async def scan(self, user_id: str, link: str) -> None:
        app = await self.new_app(user_id)
        if await app.connect(link) is not None:
            raise PhoneError("This code is used or too old, so the app asks you to sign in. Get a new code.")
        self.apps[self._user(user_id).user_id].append(app)

    async def new_app(self, user_id: str) -> App:
        """A fresh install, connected to nothing."""
        from gateway.sandbox.saltedge._keys import key_pair

        user = self._user(user_id)
        device = user.devices.get("saltedge")
        platform: Any = device.get("platform", "ios") if isinstance(device, dict) else "ios"
        if platform not in ("ios", "android"):
            raise PhoneError("devices.saltedge.platform must be ios or android.")
        return App(self.sandbox, platform, await asyncio.to_thread(key_pair, len(self.apps[user.user_id])))

    async def _screens(self, user: User) -> list[tuple[App, list[dict[str, str]]]]:
        screens, apps = [], self.apps[user.user_id]
        for app in [*apps]:
            try:
                screens.append((app, await app.waiting()))
            except RefusedError as error:
                if error.error_class != "ConnectionNotFound":
                    raise
                apps[:] = [other for other in apps if other is not app]
        return screens

    def _user(self, user_id: str) -> User:
        try:
            return self.sandbox.user(user_id)
        except LookupError:
            raise PhoneError("The sandbox has no such user.") from None

    def _push(self, request: Request, call: Call) -> Response:
        if [call.headers.get("app-id"), call.headers.get("app-secret")] != [*_PUSH_LOGIN.values()]:
            return JSONResponse({"error_class": "Unauthorized", "error_message": "Unknown app"}, 401)
        entries = (call.json or {}).get("data") if call.media_type == "application/json" else None
        if not isinstance(entries, list) or not all(map(_is_notification, entries)):
            return JSONResponse({"error_class": "BadRequest", "error_message": "Not notifications"}, 400)
        return JSONResponse({"data": {"success": True}})
