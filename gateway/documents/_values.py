"""Walking a document, or the model made from one."""

from collections.abc import Iterator

from pydantic import BaseModel

from gateway.documents._document import KeyPath


def values_in(value: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, object]]:
    """Every single value in a model or in parsed data, with its place."""
    if isinstance(value, BaseModel):
        value = {
            field.alias or name: getattr(value, name) for name, field in type(value).model_fields.items()
        }
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from values_in(item, (*path, key))
    else:
        yield path, value
