"""Unions, spelt so that code generators can use them.

For `oneOf`, OpenAPI Generator's Kotlin makes a class that requires the fields of all members at once, or an
interface that nothing implements. So a union of objects becomes one object with every member's fields, and
any other union an untyped value. The union itself moves under `then`, which validators read and generators
do not, so the document accepts no more than before.
"""

from typing import Any

from gateway.web.openapi._examples import Json

_NULL = {"type": "null"}
_CHECKS = {"description", "pattern", "not", "minLength", "maxLength"}


def without_unions(document: Json) -> Json:
    schemas = document["components"]["schemas"]

    def rewrite(node: Any) -> Any:
        if not isinstance(node, dict):
            return list(map(rewrite, node)) if isinstance(node, list) else node
        node = {key: value if key == "examples" else rewrite(value) for key, value in node.items()}
        if isinstance(types := node.get("type"), list) and len(set(types) - {"null"}) > 1:
            node["anyOf"] = [{"type": each} for each in node.pop("type")]
        keyword = "oneOf" if "oneOf" in node else "anyOf"
        if len([option for option in node.get(keyword, ()) if option != _NULL]) < 2:
            return node
        options = node.pop(keyword)
        node.pop("discriminator", None)
        names = [option.get("$ref", "").rpartition("/")[2] for option in options]
        if all("properties" in schemas.get(name, {}) for name in names):
            node |= _joined({name: rewrite(schemas[name]) for name in names})
        return node | {"if": {}, "then": {keyword: options}}

    rewritten: Json = rewrite(document)
    return rewritten


def _joined(members: dict[str, Json]) -> Json:
    properties = {}
    for field in dict.fromkeys(field for member in members.values() for field in member["properties"]):
        forms = {
            name: each["properties"][field] for name, each in members.items() if field in each["properties"]
        }
        properties[field] = _widest(list(forms.values()))
        about = {form.get("description", "") for form in forms.values()}
        where = f"In {', '.join(forms)}." if len(forms) <= len(members) / 2 else ""
        if description := f"{about.pop() if len(about) == 1 else ''} {where}".strip():
            properties[field]["description"] = description
    required = [
        field for field in properties if all(field in each.get("required", ()) for each in members.values())
    ]
    return {"type": "object", "properties": properties, **({"required": required} if required else {})}


def _widest(forms: list[Json]) -> Json:
    """A schema that takes whatever one of these does."""
    plain = [{key: value for key, value in form.items() if key not in _CHECKS} for form in forms]
    if all(form == plain[0] for form in plain):
        return plain[0]
    options = [option for form in plain for option in form.get("anyOf", [form])]
    others = [option for option in options if option != _NULL]
    if all(option.get("type") == "string" and "enum" in option for option in others):
        widest = {"type": "string", "enum": list(dict.fromkeys(v for each in others for v in each["enum"]))}
        return {"anyOf": [widest, _NULL]} if _NULL in options else widest
    types = list(dict.fromkeys(each for option in options for each in _types(option)))
    return {"type": types} if set(types) - {"null"} in ({"string"}, {"boolean"}) else {}


def _types(schema: Json) -> list[str]:
    kind = schema.get("type", "")
    return kind if isinstance(kind, list) else [kind]
