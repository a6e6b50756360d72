"""The routes behind the panel beside the demo's sign-in page."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from flows import transitions
from gateway.app.settings import Settings
from gateway.sandbox import PhoneError
from gateway.web import json_response
from gateway.web.pages import asset_routes, requested_sign_in_page

if TYPE_CHECKING:
    from gateway.sandbox.demo._demo import Demo

_TAGS = (
    b'<link rel="stylesheet" href="/demo/panel.css">\n<script type="module" src="/demo/panel.js"></script>\n'
)
_ENROLLING = ("saltedge", "nevis")
_MESSAGES_SHOWN = 3


class Panel:
    def __init__(self, demo: "Demo", settings: Settings) -> None:
        self._demo = demo
        self._settings = settings

    def routes(self) -> list[Route]:
        return [
            Route("/", lambda _: RedirectResponse("/login")),
            Route("/login", self._login),
            Route("/demo/setup", self._setup),
            Route("/demo/state", self._state),
            Route("/sandbox/phones", self._demo.sandbox.app, methods=["POST"]),
            *asset_routes(Path(__file__).with_name("static"), "/demo"),
        ]

    async def _login(self, request: Request) -> Response:
        page = requested_sign_in_page(self._settings, request)
        del page.headers["content-length"]
        return Response(bytes(page.body).replace(b"</head>", _TAGS + b"</head>"), headers=page.headers)

    async def _setup(self, request: Request) -> Response:
        demo = self._demo
        return json_response(
            {
                "users": [user.model_dump(mode="json", by_alias=True) for user in demo.users],
                "transitions": transitions(),
                "enrolling": [vendor for vendor in _ENROLLING if vendor in demo.vendors],
                "leftOut": demo.left_out,
            }
        )

    async def _state(self, request: Request) -> Response:
        recorder, sandbox = self._demo.app, self._demo.sandbox
        return json_response(
            {
                "userId": recorder.user_id,
                "approval": recorder.approval
                and {key: recorder.approval.get(key) for key in ("provider", "link")},
                "inbox": [asdict(message) for message in sandbox.inbox[-_MESSAGES_SHOWN:]],
                "phones": await self._phones(recorder.user_id) if recorder.user_id else [],
                "exchanges": list(recorder.exchanges),
            }
        )

    async def _phones(self, user_id: str) -> list[dict[str, Any]]:
        phones = []
        for vendor in self._demo.vendors:
            try:
                phones += [asdict(phone) for phone in await self._demo.sandbox.phone(vendor).phones(user_id)]
            except PhoneError as error:
                phones.append({"vendor": vendor, "user": user_id, "name": str(error), "prompts": []})
        return phones
