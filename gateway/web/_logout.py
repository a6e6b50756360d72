"""`POST /logout`. Whatever the body holds, the cookies are cleared and their sign-in is ended."""

from contextlib import suppress
from email.parser import BytesParser
from typing import Any
from urllib.parse import parse_qsl

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from flows import FAULTS, RefusalError, StoreError, invalid, read_object
from forgerock import Login
from gateway.web._bodies import LoggedOut
from gateway.web._context import Exchange, WebContext, exchange_of, json_response, with_cookies

_YES, _NO = ("true", "on", "yes", "1"), ("false", "off", "no", "0", "none", "")


def _fields(exchange: Exchange) -> dict[str, Any]:
    body, content_type = exchange.body.strip(), exchange.headers.get(b"content-type", b"")
    if body and exchange.media_type == b"application/json":
        return read_object(body)
    if exchange.media_type == b"multipart/form-data":
        with suppress(RecursionError):
            parts = BytesParser().parsebytes(b"Content-Type: %b\r\n\r\n%b" % (content_type, body)).walk()
            named = {
                part.get_param("name", header="content-disposition"): part.get_payload() for part in parts
            }
            return {str(name): value for name, value in named.items()}
        raise invalid("body", "must not nest so deeply")
    with suppress(RefusalError):  # A beacon declares its JSON as text/plain.
        return read_object(body)
    return dict(parse_qsl(body.decode(errors="replace")))


async def _end_sign_ins(web: WebContext, exchange: Exchange, logins: list[Login]) -> dict[str, Any]:
    """Returns the body's fields. A fault in them is raised only once the rest is done."""
    mistake = None
    try:
        fields = _fields(exchange)
    except RefusalError as refusal:
        fields, mistake = {}, refusal
    token, everywhere = fields.get("refreshToken"), str(fields.get("everywhere")).lower()
    forget_devices = str(fields.get("forgetDevices")).lower()
    if not isinstance(token, str | None):
        token, mistake = None, invalid("refreshToken", "must be a string")
    if forget_devices in _YES and everywhere not in _YES:
        mistake = invalid("forgetDevices", "needs everywhere")
    for name, value in (("forgetDevices", forget_devices), ("everywhere", everywhere)):
        if value not in _YES + _NO:
            mistake = invalid(name, "must be true or false")
    with suppress(StoreError):  # AM can still be told.
        await web.weigh_own_tokens(exchange, token)
    held = web.held_cookies(exchange)
    await web.sessions.end(
        # Beside cookies, a Bearer token may be the application's own, which AM must not be shown.
        web.cookies.read(held, "access_token") if held else exchange.bearer_token,
        token or web.cookies.read(held, "refresh_token"),
        web.any_caller(exchange),
        others=filter(None, [exchange.bearer_token, *web.cookies.possible_tokens(held)]),
        everywhere=everywhere in _YES,
        forget_devices=forget_devices in _YES,
        logins=logins,
    )
    if mistake:
        raise mistake
    return fields


async def log_out(web: WebContext, request: Request) -> Response:
    exchange = exchange_of(request.scope)
    wants_page = (
        b"text/html" in exchange.headers.get(b"accept", b"") and exchange.media_type != b"application/json"
    )
    logins: list[Login] = []
    try:
        fields = await _end_sign_ins(web, exchange, logins)
    except FAULTS as error:
        # Whoever walks away from a shared computer must not leave cookies there because AM is down.
        response = web.refuse(request, error)
        if wants_page:
            status, response = response.status_code, web.pages.signed_out(request, is_complete=False)
            response.status_code = status
    else:
        if not wants_page:
            response = json_response(LoggedOut(status="success", stage="credentials"))
        elif onward := web.pages.continue_url(str(fields.get("continue", "")), request):
            response = RedirectResponse(onward, 303)
        else:
            response = web.pages.signed_out(request)
    sso_cookies = await web.sso_cookie.sign_out(exchange.believed_cookies, logins)
    held = web.cookies.held(exchange.header(b"cookie") or "")
    return with_cookies(response, [*web.cookies.clear(held), *sso_cookies])
