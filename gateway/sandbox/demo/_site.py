"""The plain pages of the demo's two applications."""

from collections.abc import Mapping
from html import escape

from starlette.responses import HTMLResponse, Response


def plain_page(
    gateway_url: str, site: str, title: str, text: str, links: Mapping[str, str], status: int = 200
) -> Response:
    """In the sign-in page's style. `links` are addresses by their labels, the prominent one first."""
    anchors = "".join(
        f'<a class="{"secondary" if index else "primary"}" href="{escape(url)}">{escape(label)}</a>\n'
        for index, (label, url) in enumerate(links.items())
    )
    html = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{escape(title)} · {escape(site)}</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="{escape(gateway_url)}/login/brand.css">
<link rel="stylesheet" href="{escape(gateway_url)}/login/page.css">
</head>
<body>
<div class="page">
<header class="brand">{escape(site)}</header>
<main class="card">
<h1>{escape(title)}</h1>
<p>{escape(text)}</p>
{anchors}</main>
</div>
</body>
</html>
"""
    return HTMLResponse(html, status, {"Cache-Control": "no-store"})
