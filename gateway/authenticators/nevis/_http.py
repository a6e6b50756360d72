"""What the routes share."""

import re

import httpx
from starlette.responses import Response

from flows import Budget, BudgetError, ServiceError, invalid

UAF_TYPE = "application/fido+uaf;charset=UTF-8"
_FIDO_TYPE = re.compile(r"application/(json|fido\+uaf|fido\.trusted-apps\+json)(;[ -~]*)?", re.IGNORECASE)
_TARGET_ID = re.compile(r"(?!\.+$)[A-Za-z0-9._~:@=+-]{1,128}")


def passed_back(reply: httpx.Response) -> Response:
    """nevisFIDO's status and bytes, without its other headers, and never as a page on our origin."""
    if reply.status_code >= 500 or not (reply.is_success or reply.is_client_error):
        raise ServiceError(f"nevisFIDO answered {reply.status_code}")
    if reply.status_code == 204:
        return Response(status_code=204)
    media_type = reply.headers.get("content-type", "")
    headers = {"content-type": media_type if _FIDO_TYPE.fullmatch(media_type) else "text/plain"}
    return Response(reply.content, reply.status_code, headers)


def checked_target_id(text: str) -> str:
    """It goes into a path, where dots or a second decoding could reach any other endpoint."""
    if not _TARGET_ID.fullmatch(text):
        raise invalid("path", "must end in the id of a dispatch target", 404)
    return text


async def spend(budget: Budget, subject: bytes) -> list[tuple[str, str]]:
    try:
        return await budget.spend(subject)
    except BudgetError as error:
        raise error.as_refusal() from None
