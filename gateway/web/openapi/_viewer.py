"""`/docs`: the document as one page, with no script and nothing to fetch."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from gateway.web.openapi._examples import Json

_STYLE = files(__package__).joinpath("docs.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()

HEADERS = {
    "Content-Security-Policy": f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
}


def render(document: Json) -> str:
    info, components = document["info"], document["components"]
    schemas = dict(components["schemas"])
    moves, replies = (
        {name: schemas.pop(name) for name in map(_name_in, schemas.pop(union)["oneOf"])}
        for union in ("Move", "Reply")
    )
    routes = [
        _route(method, path, operation, components["securitySchemes"])
        for path, item in document["paths"].items()
        for method, operation in item.items()
    ]
    # Each section's id is what links to it elsewhere on the page.
    sections = [
        ("routes", "Routes", routes),
        ("Move", "Moves", [_schema(*each) for each in moves.items()]),
        ("Reply", "Replies", [_schema(*each) for each in replies.items()]),
        ("failures", "Failures", [_failures(document["x-failures"])]),
        ("types", "Types", [_schema(*each) for each in schemas.items()]),
    ]
    title = escape(f"{info['title']} API")
    links = "".join(f'<a href="#{anchor}">{heading}</a>' for anchor, heading, _ in sections)
    body = "".join(f'<h2 id="{anchor}">{heading}</h2>{"".join(parts)}' for anchor, heading, parts in sections)
    return (
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body>"
        f"<nav>{links}</nav><main><h1>{title}</h1>"
        f'<p class="quiet">Version {escape(info["version"])} · <a href="openapi.json">openapi.json</a></p>'
        f"{_paragraphs(info['description'])}{body}</main></body></html>"
    )


def _route(method: str, path: str, operation: Json, schemes: Json) -> str:
    takes = [
        _row(_code(each["name"]), _text(each["description"])) for each in operation.get("parameters", [])
    ]
    for scheme in (schemes[name] for option in operation["security"] for name in option):
        name = f"Cookie {_code(scheme['name'])}" if "name" in scheme else "Bearer token"
        takes.append(_row(name, _text(scheme["description"])))
    if body := operation.get("requestBody"):
        takes.append(_row("Body" if body["required"] else "Body, optional", _media(body)))
    gives = [
        _row(_code(status), f"{_text(reply['description'])} {_headers(reply)}{_media(reply)}")
        for status, reply in operation["responses"].items()
    ]
    return (
        f'<section id="{operation["operationId"]}"><h3><span class="method">{method.upper()}</span> '
        f"{_code(path)}</h3><p>{_text(operation['summary'])}. {_text(operation.get('description', ''))}</p>"
        f"{_list(takes)}<details><summary>Responses</summary>{_list(gives)}</details></section>"
    )


def _headers(response: Json) -> str:
    return "".join(
        f"<p>{_code(name)}: {_text(header['description'])}</p>"
        for name, header in response["headers"].items()
        if name != "X-Request-Id"
    )


def _media(holder: Json) -> str:
    media = holder["content"]["application/json"]
    # Moves and stages have their examples in sections of their own.
    is_union = _name_in(media["schema"]) in {"Move", "Reply"}
    examples = [
        f"<details><summary>{escape(_caption(example['value']))}</summary>{_example(example['value'])}</details>"
        for example in media.get("examples", {}).values()
        if not is_union or "failureReasons" in example["value"]
    ]
    return _type(media["schema"]) + "".join(examples)


def _caption(example: Json) -> str:
    return f"Example: {example['failureReasons'][0]['code']}" if "failureReasons" in example else "Example"


def _schema(name: str, schema: Json) -> str:
    rows = []
    for field, details in schema.get("properties", {}).items():
        optional = "" if field in schema.get("required", ()) else ' <span class="quiet">optional</span>'
        about = f'<div class="quiet">{_type(details)}</div>{_text(details.get("description", ""))}'
        rows.append(_row(_code(field) + optional, about))
    fields = _list(rows) or f"<p>{_type(schema)}</p>"
    examples = "".join(map(_example, schema.get("examples", [])))
    return (
        f'<section id="{name}"><h3>{name}</h3>{_paragraphs(schema.get("description", ""))}'
        f'<div class="beside">{fields}{examples}</div></section>'
    )


def _failures(failures: list[Json]) -> str:
    rows = [
        _row(
            f'{_code(each["code"])} <span class="quiet">{", ".join(map(str, each["httpStatuses"]))}</span>',
            f"<strong>{escape(each['description'])}.</strong> {_text(each['when'])}",
        )
        for each in failures
    ]
    return f"<section>{_list(rows)}</section>"


def _type(schema: Json) -> str:
    if name := _name_in(schema):
        return f'<a href="#{name}">{name}</a>'
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(map(_type, options))
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else []):
        return " | ".join(_code(json.dumps(value, ensure_ascii=False)) for value in values)
    if "items" in schema:
        return f"list of {_type(schema['items'])}"
    types = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
    detail = schema.get("format") if schema.get("format") != "password" else None
    detail = detail or (f"up to {schema['maxLength']}" if "maxLength" in schema else None)
    return " or ".join([f"{types[0]} ({detail})" if detail else types[0], *types[1:]])


def _name_in(schema: Json) -> str:
    return str(schema.get("$ref", "")).rpartition("/")[2]


def _example(value: object) -> str:
    return f"<pre>{escape(json.dumps(value, indent=2, ensure_ascii=False))}</pre>"


def _list(rows: Iterable[str]) -> str:
    content = "".join(rows)
    return content and f"<dl>{content}</dl>"


def _row(term: str, definition: str) -> str:
    return f"<div><dt>{term}</dt><dd>{definition}</dd></div>"


def _code(text: str) -> str:
    return f"<code>{escape(text)}</code>"


def _text(markdown: str) -> str:
    """Code spans are the only Markdown that the document uses."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(markdown))


def _paragraphs(markdown: str) -> str:
    return "".join(f"<p>{_text(paragraph)}</p>" for paragraph in markdown.split("\n\n") if paragraph)
