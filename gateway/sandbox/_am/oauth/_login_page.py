"""When `/authorize` wants a new sign-in, and where it sends the browser for one."""

import re
from collections.abc import Mapping
from urllib.parse import quote, urlencode

from gateway.sandbox._am._names import OAUTH_PATH, REALM
from gateway.sandbox._am._sessions import Session
from gateway.sandbox._context import SandboxContext

_OPTIONAL = {"acr_values": "acrValues"} | {
    name: name for name in ("realm", "module", "service", "locale", "authIndexType", "authIndexValue")
}
_QUERY = "goto=${goto}" + "".join(
    f"<#if {variable}??>&{name}=${{{variable}}}</#if>" for name, variable in _OPTIONAL.items()
)


def template(sandbox: SandboxContext) -> str:
    """The provider's `customLoginUrlTemplate`. Empty: AM shows its own page."""
    variant = sandbox.variant
    if variant.login_url_template is not None:
        return variant.login_url_template
    return f"{sandbox.return_url}?{_QUERY}" if variant.sso else ""


def is_enough(sandbox: SandboxContext, session: Session, form: Mapping[str, str]) -> bool:
    max_age, journey = form.get("max_age", ""), _journey(sandbox, form)
    is_too_old = re.fullmatch(r"[0-9]{1,10}", max_age) and sandbox.clock() - session.started > int(max_age)
    is_other_journey = journey not in {None, session.properties.get("Service")}
    return not (is_too_old or is_other_journey or "login" in form.get("prompt", "").split())


def address(sandbox: SandboxContext, am_url: str, form: Mapping[str, str]) -> str:
    # The sign-in to come meets these demands, so they are not made again.
    again = {name: value for name, value in form.items() if name not in {"prompt", "max_age", "csrf"}}
    values = {
        "goto": f"{am_url}{OAUTH_PATH}/authorize?{urlencode(again)}",
        "realm": f"/{REALM}",
        "acrValues": form.get("acr_values"),
        "service": _journey(sandbox, form),
        "locale": form.get("ui_locales"),
    }
    text = template(sandbox) or am_url + "/UI/Login?realm=${realm}&goto=${goto}"
    text = re.sub(r"<#if (\w+)\?\?>(.*?)</#if>", lambda found: found[2] if values.get(found[1]) else "", text)
    return re.sub(r"\$\{(\w+)\}", lambda found: quote(values.get(found[1]) or "", safe=""), text)


def _journey(sandbox: SandboxContext, form: Mapping[str, str]) -> str | None:
    """The one that the application asks for. Here each journey's name is an `acr` that maps to it."""
    mapped = (acr for acr in form.get("acr_values", "").split() if acr in sandbox.journeys)
    return form.get("service") or next(mapped, None)
