"""Refusals, as AM's OAuth 2.0 endpoints word them."""

from starlette.responses import HTMLResponse, JSONResponse, Response

from gateway.sandbox._simulator import RefusalError


def oauth_error(status: int, error: str, description: str) -> RefusalError:
    return RefusalError(JSONResponse({"error_description": description, "error": error}, status))


def invalid_grant() -> RefusalError:
    return oauth_error(400, "invalid_grant", "grant is invalid")


def error_page(error: str) -> Response:
    script = f'<script>pageData = {{error: {{message: "{error}"}}}}</script>'
    return HTMLResponse(f"<!DOCTYPE html><html><title>OAuth2 Error</title><body>{script}</body></html>", 400)
