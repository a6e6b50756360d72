"""The page that an app with no good `connect_query` opens: sign in, read a warning, press a button."""

import hmac
from urllib.parse import parse_qs, urlsplit

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import FAULTS, RefusalError
from gateway.authenticators._context import VendorContext
from gateway.authenticators.saltedge._authenticator import app_name
from gateway.authenticators.saltedge._enrolments import Application, Enrolments, with_query
from gateway.authenticators.saltedge._wire import OURS, log_fault
from gateway.web.pages import Button, Form
from gateway.web.sessions import Session

_CANCEL = Button("Cancel", "choice", "cancel")
_WARNING = """\
The app ({app}) will be able to approve sign-ins and payments for {user} at {provider}.

Go on only if you started this yourself just now, in the app on your own phone.

If this page came from a link or a code that someone sent you, or someone is talking you through it, cancel. \
You would be giving them your account, even if they say that they are from {provider}."""


def _redirect(url: str) -> Response:
    return Response(status_code=303, headers={"Location": url})


class ConnectPage:
    def __init__(self, provider_name: str, context: VendorContext, enrolments: Enrolments) -> None:
        self._provider_name = provider_name
        self._prefix = urlsplit(context.public_url or "").path
        self._context = context
        self._enrolments = enrolments

    def routes(self) -> list[Route]:
        return [Route(f"{OURS}/connect/{{token}}", self._serve, methods=["GET", "POST"])]

    async def _serve(self, request: Request) -> Response:
        token = request.path_params["token"]
        try:
            application = await self._enrolments.application(token)
            if application is None:
                return self._gone(token)
            if request.method == "POST":
                return await self._decide(request, token, application)
            return await self._show(request, token, application)
        except RefusalError:
            raise
        except FAULTS as error:
            log_fault(error)
            text = "Your phone cannot be connected right now. Try again in a moment."
            return self._context.web().pages.message(title="Something went wrong", text=text, status=503)

    async def _show(self, request: Request, token: str, application: Application) -> Response:
        session = await self._session(request)
        reason = session and await self._enrolments.why_not(session)
        # A web view may hold the cookies of an earlier sign-in, which its user never meant to offer.
        if session is None or (reason and session.signed_in_at < application.created_at):
            return self._sign_in(request, token)
        if reason:
            return self._refusal(token, application, reason)
        app = app_name(application.phone.platform)
        text = _WARNING.format(app=app, user=session.user_id, provider=self._provider_name)
        form = Form(
            action=self._path(token),
            hidden={"proof": self._context.keyring.digests(self._subject(token, session))[0]},
            buttons=[Button("Connect my phone", "choice", "connect"), _CANCEL],
            redirects_to=[application.return_url],
        )
        return self._context.web().pages.message(title="Connect this phone?", text=text, form=form)

    async def _decide(self, request: Request, token: str, application: Application) -> Response:
        form = {
            name: values[0] for name, values in parse_qs((await request.body()).decode("latin-1")).items()
        }
        if form.get("choice") == "cancel":
            await self._enrolments.withdraw(token)
            failure = {"error_class": "ConnectionCancelled", "error_message": "The phone was not connected."}
            return _redirect(with_query(application.return_url, **failure))
        session = await self._session(request)
        if session is None or form.get("choice") != "connect":
            return self._sign_in(request, token)
        # Whoever made the connection knows this page's address, so the post must show that the user saw it.
        given = form.get("proof", "").encode()
        proofs = self._context.keyring.digests(self._subject(token, session))
        if not any(hmac.compare_digest(given, proof.encode()) for proof in proofs):
            return self._refusal(
                token, application, "Sign in again: this page was shown for another sign-in."
            )
        if reason := await self._enrolments.why_not(session):
            return self._refusal(token, application, reason)
        access_token = await self._enrolments.grant(token, session, self._context.web().caller(request))
        if access_token is None:
            return self._gone(token)
        return _redirect(
            with_query(application.return_url, id=application.connection_id, access_token=access_token)
        )

    async def _session(self, request: Request) -> Session | None:
        try:
            return await self._context.web().session(request)
        except RefusalError:
            return None

    def _sign_in(self, request: Request, token: str) -> Response:
        return self._context.web().pages.sign_in(request, continue_to=self._path(token))

    def _refusal(self, token: str, application: Application, reason: str) -> Response:
        buttons = [Button("Sign in again", "choice", "sign-in"), _CANCEL]
        form = Form(action=self._path(token), buttons=buttons, redirects_to=[application.return_url])
        title = "This phone cannot be connected yet"
        return self._context.web().pages.message(title=title, text=reason, form=form, status=403)

    def _gone(self, token: str) -> Response:
        # The app shows nothing of a failure but what the redirect says, and closes the page only then.
        message = "This link has been used or is too old. Start again."
        url = self._enrolments.return_url_of(token)
        return _redirect(with_query(url, error_class="ConnectionExpired", error_message=message))

    def _path(self, token: str) -> str:
        return f"{self._prefix}{OURS}/connect/{token}"

    @staticmethod
    def _subject(token: str, session: Session) -> bytes:
        return f"saltedge connect {token} {session.id}".encode()
