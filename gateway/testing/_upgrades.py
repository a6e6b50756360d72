"""Reading recordings of release 0.1, which hold requests that the gateway has since corrected. No I/O."""

from typing import Any

from gateway.testing._references import Wildcard

_READ_API, _QUERY_API = "resource=2.1, protocol=1.0", "resource=4.0, protocol=2.1"


def upgraded(request: dict[str, Any]) -> dict[str, Any]:
    """What a recorded request is expected to be today. One that was recorded today stays as it is."""
    headers, form, body = (request.get(part) for part in ("headers", "form", "json"))
    if isinstance(headers, dict):
        if isinstance(form, dict) and "authorization" in headers:
            form.pop("client_id", None)
        if "_queryFilter" in str(request.get("url")) and headers.get("accept-api-version") == _READ_API:
            headers["accept-api-version"] = _QUERY_API
    match body:
        case {"callbacks": list(callbacks)}:
            for callback in callbacks:
                match callback:
                    # The bare print was sent, where AM's Device Match needs a profile with metadata.
                    case {"type": "DeviceProfileCallback", "input": [{"value": str(text)} as answer]}:
                        answer["value"] = text if '"metadata"' in text else Wildcard.ANY
    return request
