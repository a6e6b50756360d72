"""What a model expects at each place in a document."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel
from pydantic.fields import FieldInfo


@dataclass(frozen=True)
class ValidatedAs:
    """Marks a loosely typed field that a validator checks against a model, which may be slow to import.

    `model(keys)` must cover those keys, and `model()` every key there is.
    """

    model: Callable[..., type[BaseModel]]


class Shape:
    """The types allowed at one place, with unions and annotations unwrapped."""

    def __init__(self, *annotations: Any, keys: Iterable[str] | None = None) -> None:
        self._types = [option for annotation in annotations for option in _options(annotation, keys)]

    def child(self, key: object, *, keys: Iterable[str] | None = None) -> "Shape":
        """The shape of a key or an item. `keys`, where known, are the keys that its value has."""
        found = [_annotation(field) for name, field in self._fields() if name == key]
        for option in self._types:
            if option is Any:
                found.append(Any)
            elif _is(option, Mapping):
                found.append(get_args(option)[-1] if get_args(option) else Any)
            elif _is_list(option) and isinstance(key, int):
                found.extend([item for item in get_args(option) if item is not ...] or [Any])
        return Shape(*found, keys=keys)

    @property
    def fields(self) -> dict[str, FieldInfo]:
        """A section's fields, by the keys that a file uses."""
        return dict(self._fields())

    @property
    def models(self) -> list[type[BaseModel]]:
        return [option for option in self._types if isinstance(option, type) and _is(option, BaseModel)]

    @property
    def choices(self) -> list[Any]:
        return [
            value for option in self._types if get_origin(option) is Literal for value in get_args(option)
        ]

    @property
    def is_list(self) -> bool:
        return any(map(_is_list, self._types))

    @property
    def is_open(self) -> bool:
        """Whether anything goes here."""
        return Any in self._types

    @property
    def is_optional(self) -> bool:
        return self.is_open or NoneType in self._types

    def allows(self, kind: type) -> bool:
        return any(_is(option, kind) for option in self._types)

    def _fields(self) -> Iterator[tuple[str, FieldInfo]]:
        for model in self.models:
            for name, field in model.model_fields.items():
                alias = field.validation_alias or name
                for key in alias.choices if isinstance(alias, AliasChoices) else [alias]:
                    if isinstance(key, str):
                        yield key, field


def _annotation(field: FieldInfo) -> Any:
    marks = [mark for mark in field.metadata if isinstance(mark, ValidatedAs)]
    return marks[0] if marks else field.annotation


def _options(annotation: Any, keys: Iterable[str] | None) -> list[Any]:
    if isinstance(annotation, ValidatedAs):
        return [annotation.model() if keys is None else annotation.model(keys)]
    if get_origin(annotation) is Annotated:
        return _options(get_args(annotation)[0], keys)
    if get_origin(annotation) in (Union, UnionType):
        return [option for member in get_args(annotation) for option in _options(member, keys)]
    # A named alias, such as pydantic's JsonValue, may refer to itself.
    return [Any if annotation is object or hasattr(annotation, "__value__") else annotation]


def _is(option: Any, kind: type) -> bool:
    origin = get_origin(option) or option
    return isinstance(origin, type) and issubclass(origin, kind)


def _is_list(option: Any) -> bool:
    return (_is(option, Sequence) or _is(option, Set)) and not (_is(option, str) or _is(option, bytes))
