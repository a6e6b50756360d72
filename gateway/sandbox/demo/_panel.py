"""The routes behind the panel beside the demo's sign-in page."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from flows import RefusalError, transitions
from gateway.sandbox import VENDORS, PhoneError, Sandbox, User
from gateway.sandbox.demo._recorder import Recorder
from gateway.sandbox.demo._site import plain_page
from gateway.web import WebContext, json_response
from gateway.web.pages import asset_routes, script_route

STATIC = Path(__file__).with_name("static")

_TAGS = (
    b'<link rel="stylesheet" href="/demo/panel.css">\n<script type="module" src="/demo/panel.js"></script>\n'
)
_ENROLLING = ("saltedge", "nevis")
_MESSAGES_SHOWN = 3


@dataclass(frozen=True)
class Panel:
    sandbox: Sandbox
    recorder: Recorder
    web: Callable[[], WebContext]
    users: list[User]
    left_out: dict[str, str]
    cards_url: str

    def routes(self) -> list[Route]:
        # A gateway that is given a reCAPTCHA of its own needs the page's real module.
        captcha = script_route({"login/captcha.js": STATIC / "captcha.js"})
        return [
            *([] if self.web().pages.recaptcha else [captcha]),
            Route("/", lambda _: RedirectResponse("/login")),
            Route("/login", self._login),
            Route("/demo/account", self._account),
            Route("/demo/setup", self._setup),
            Route("/demo/state", self._state),
            *(
                Route(f"/sandbox/{path}", self.sandbox.app, methods=["POST"])
                for path in ("phones", "user/scan", "user/answer_push", "reset")
            ),
            *asset_routes(STATIC, "/demo"),
        ]

    @property
    def _vendors(self) -> list[str]:
        """Only the original flow's tree has a step for their approvals."""
        return [name for name in VENDORS if name not in self.left_out and self.sandbox.runs_original_flow]

    async def _login(self, request: Request) -> Response:
        if request.url.hostname == "127.0.0.1" and urlsplit(self.sandbox.gateway_url).hostname == "localhost":
            return RedirectResponse(request.url.replace(hostname="localhost"))
        page = self.web().pages.sign_in(request)
        del page.headers["content-length"]
        return Response(bytes(page.body).replace(b"</head>", _TAGS + b"</head>"), headers=page.headers)

    async def _account(self, request: Request) -> Response:
        """Stands for an application behind the gateway."""
        try:
            session = await self.web().session(request)
        except RefusalError:
            return RedirectResponse("/login?continue=/demo/account")
        text = f"This application is behind Stagedoor, which gives your second factor as “{session.factor}”."
        links = {"Open Sample Cards": self.cards_url, "Sign out": "/logout", "Back to the panel": "/login"}
        return plain_page("", "Sample Bank", f"Signed in as {session.user_id}", text, links)

    async def _setup(self, request: Request) -> Response:
        return json_response(
            {
                "users": [user.model_dump(mode="json", by_alias=True) for user in self.users],
                "transitions": transitions(with_detours=False),
                "enrolling": [vendor for vendor in _ENROLLING if vendor in self._vendors],
                "cardsURL": self.cards_url,
                "leftOut": self.left_out,
                "journey": None if self.sandbox.runs_original_flow else self.sandbox.main_journey,
            }
        )

    async def _state(self, request: Request) -> Response:
        recorder, sandbox = self.recorder, self.sandbox
        account = sandbox.directory.find(recorder.user_id or "")
        approval = recorder.approval and {key: recorder.approval.get(key) for key in ("provider", "link")}
        last_call = next((call for call in sandbox.calls[::-1] if call.operation == "authenticate"), None)
        return json_response(
            {
                "userId": recorder.user_id,
                "approval": approval,
                "inbox": [asdict(message) for message in sandbox.inbox[-_MESSAGES_SHOWN:]],
                "phones": await self._phones(account.name) if account else [],
                "app": self._app(account.name) if account else None,
                "problem": last_call and last_call.problem,
                "exchanges": list(recorder.exchanges),
            }
        )

    def _app(self, user_id: str) -> dict[str, Any]:
        """What the user's authenticator app shows, and a recovery code from the user's notes."""
        pushes = [asdict(each) for each in self.sandbox.pending_pushes(user_id)[-1:]]
        shown: dict[str, Any] = {"qrCode": self.recorder.qr_code, "pushes": pushes}
        with suppress(PhoneError):
            shown["code"] = self.sandbox.app_code(user_id)
        with suppress(LookupError):
            shown["recoveryCode"] = self.sandbox.recovery_code(user_id)
        return shown

    async def _phones(self, user_id: str) -> list[dict[str, Any]]:
        phones = []
        for vendor in self._vendors:
            try:
                phones += [asdict(phone) for phone in await self.sandbox.phone(vendor).phones(user_id)]
            except PhoneError as error:
                phones.append({"vendor": vendor, "user": user_id, "name": str(error), "prompts": []})
        return phones
