"""From the original flow's five URLs to a base address and those that do not follow from it."""

import re
from collections import Counter
from collections.abc import Iterator
from urllib.parse import parse_qsl, unquote

_REALM = "realms/root/realms/${realm}"
_USUAL = {
    "forgerock.authURL": (
        f"/json/{_REALM}/authenticate?authIndexType=${{authIndexType}}&authIndexValue=${{authIndexValue}}"
    ),
    "forgerock.authorizeURL": f"/oauth2/{_REALM}/authorize",
    "forgerock.accessTokenURL": f"/oauth2/{_REALM}/access_token",
    "forgerock.amAdminAuthURL": f"/json/{_REALM}/authenticate",
    "forgerock.amAdminUserInfoURL": f"/json/{_REALM}/users/{{{{username}}}}",
}
URL_KEYS = tuple(_USUAL)

# What the gateway reads by default, and two that the original flow asks for but the sign-in never uses.
_USUAL_FIELDS = {
    *("username", "mail", "telephonenumber", "phone", "inetuserstatus", "pwdaccountlockedtime"),
    *("lastlogintime", "kbauser", "pwdfailuretime", "personreferenceid"),
}
_BASE = re.compile(r"(.*[^/])/+(?:json|oauth2)/")


def simplify_urls(values: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Change the values in place, and yield a note by key for each change worth a look."""
    keys = [key for key in URL_KEYS if key in values]
    for key in keys:
        values[key] = re.sub(r"(?<=[?&,])\s+", "", values[key])
        if "/realms/realms/" in values[key]:
            values[key] = values[key].replace("/realms/realms/", "/realms/root/realms/")
            yield key, "repaired /realms/realms/ to /realms/root/realms/"
    bases = Counter(found[1] for key in keys if (found := _BASE.match(values[key].partition("?")[0])))
    if bases:
        values.setdefault("forgerock.baseURL", bases.most_common(1)[0][0])
    _take_names_from_auth_url(values)

    base = values.get("forgerock.baseURL", "").rstrip("/")
    for key in keys:
        if _parts(values[key], values) == _parts(base + _USUAL[key], values):
            del values[key]
            continue
        yield key, "kept, because it differs from the address that follows from baseURL and realm"
        if _unusual_fields(dict(parse_qsl(values[key].partition("?")[2])).get("_fields", "")):
            yield key, "has further _fields. The gateway uses only those named under forgerock.attributes"


def _take_names_from_auth_url(values: dict[str, str]) -> None:
    """For a file that spells them out in the URL and has no properties for them."""
    path, _, query = values.get("forgerock.authURL", "").partition("?")
    realm = "/".join(re.findall(r"/realms/([^/]+)", path.replace("/realms/root/", "/", 1)))
    found = {"realm": unquote(realm), **dict(parse_qsl(query))}
    for name in ("realm", "authIndexType", "authIndexValue"):
        if found.get(name) and "${" not in found[name]:
            values.setdefault(f"forgerock.{name}", found[name])


def _parts(url: str, values: dict[str, str]) -> tuple[str, dict[str, str]]:
    """What a URL means, whatever its order of parameters and its use of placeholders."""
    realm = values.get("forgerock.realm", "${realm}").strip("/").replace("/", "/realms/")
    url = url.replace("${realm}", realm)
    url = url.replace("${authIndexType}", values.get("forgerock.authIndexType", "service"))
    url = url.replace("${authIndexValue}", values.get("forgerock.authIndexValue", "${authIndexValue}"))
    path, _, query = url.partition("?")
    parameters = dict(parse_qsl(query, keep_blank_values=True))
    if not _unusual_fields(parameters.get("_fields", "")):
        parameters.pop("_fields", None)
    return unquote(path).rstrip("/"), parameters


def _unusual_fields(fields: str) -> set[str]:
    return {name.strip().lower() for name in fields.split(",") if name.strip()} - _USUAL_FIELDS
