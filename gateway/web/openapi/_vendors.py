"""The vendors' routes, which each describes in an `openapi.yaml` of its own."""

from importlib.resources import files

from ruamel.yaml import YAML

from gateway.web.openapi._examples import Json
from gateway.web.openapi._failures import ANYWHERE, Failures
from gateway.web.openapi._responses import responses


def add_vendor(document: Json, package: str, served: set[tuple[str, str]], failures: Failures) -> None:
    """A vendor's file is a part of an OpenAPI document.

    An operation's `x-failures` lists the gateway's own failures that it adds to those of any request, each
    with any further HTTP statuses.
    """
    part = YAML(typ="safe", pure=True).load(files(package).joinpath("openapi.yaml").read_bytes())
    document["tags"].append(part["tag"])
    for kind, entries in part["components"].items():
        document["components"][kind] |= entries
    for path, item in part["paths"].items():
        for method, operation in item.items():
            if (path, method) not in served:
                continue
            further = {each.code: [] for each in ANYWHERE} | operation.pop("x-failures", {})
            refusals = [shown.also(*further[f.code]) for f, shown in failures.items() if f.code in further]
            described = responses({}, refusals)
            for status, own in operation["responses"].items():
                described[status] = _either(own, described[status]) if status in described else own
            operation |= {"tags": [part["tag"]["name"]], "responses": dict(sorted(described.items()))}
            document["paths"].setdefault(path, {})[method] = {"security": [], **operation}


def _either(own: Json, refusal: Json) -> Json:
    """One status that has both a vendor's meaning and the gateway's."""
    content = refusal["content"] | own.get("content", {})
    schemas = [each["content"]["application/json"]["schema"] for each in ({"content": content}, refusal)]
    content["application/json"] = {"schema": {"anyOf": schemas}}
    return refusal | {"description": f"{own['description']} {refusal['description']}", "content": content}
