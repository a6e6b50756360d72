"""URLs given on the command line."""

import typer


def web_address(url: str | None) -> str | None:
    if url is None:
        return None
    import httpx

    try:
        parsed = httpx.URL(url.strip())
        is_usable = parsed.scheme in {"http", "https"} and parsed.host and (parsed.port or 0) < 2**16
    except (httpx.InvalidURL, UnicodeError):
        is_usable = False
    if not is_usable:
        raise typer.BadParameter("must be an http:// or https:// URL, such as http://127.0.0.1:8080")
    if parsed.userinfo or parsed.query or parsed.fragment:
        raise typer.BadParameter("must hold no user name, password, query or fragment")
    return str(parsed).rstrip("/").removesuffix("/authenticate")
