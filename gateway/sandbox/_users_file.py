"""Reads users from YAML, however an editor saved it."""

import json
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from gateway.sandbox._users import Person, Question, User

_KEYS = [field.alias or "" for model in (User, Person, Question) for field in model.model_fields.values()]


class UsersFileError(ValueError):
    """A users file cannot be used. Each line of the message is `file:line: what is wrong`."""


class _MistakeError(Exception):
    def __init__(self, *mistakes: tuple[int, str]) -> None:
        self.mistakes = mistakes


def load_users(path: str | PathLike[str]) -> list[User]:
    """Read a list of users, at the top of the file or under `users`."""
    try:
        return _validate(_user_nodes(_compose(_decode(Path(path).read_bytes()))))
    except OSError as error:
        raise UsersFileError(f"{path}: {error.strerror}") from None
    except RecursionError:
        raise UsersFileError(f"{path}: is nested too deeply, or an alias holds itself") from None
    except _MistakeError as error:
        raise UsersFileError("\n".join(f"{path}:{line}: {what}" for line, what in error.mistakes)) from None


def _decode(data: bytes) -> str:
    # YAML marks UTF-16 and UTF-32 as JSON does: by a byte-order mark or by the first zero bytes.
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise _MistakeError((line, f"is not valid {encoding.upper()}; save the file as UTF-8")) from None


def _compose(text: str) -> Node | None:
    try:
        # Nodes rather than values: they know their lines, and 007 or `no` is still text.
        root: Node | None = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        hint = "; indent with spaces" if "'\\t'" in str(error.problem) else ""
        raise _MistakeError((line, f"is not valid YAML: {error.problem}{hint}")) from None
    except ReaderError as error:
        line = text[: error.position].count("\n") + 1
        raise _MistakeError((line, f"holds the control character U+{error.character:04X}")) from None
    return root


def _line(node: Node) -> int:
    return int(node.start_mark.line) + 1


def _user_nodes(root: Node | None) -> list[Node]:
    if isinstance(root, MappingNode) and [key.value for key, _ in root.value] == ["users"]:
        root = root.value[0][1]
    if not isinstance(root, SequenceNode):
        raise _MistakeError((_line(root) if root else 1, "must be a list of users, alone or under `users:`"))
    return list(root.value)


def _plain(node: Node) -> Any:
    if isinstance(node, SequenceNode):
        return [_plain(item) for item in node.value]
    if not isinstance(node, MappingNode):
        return node.value
    own: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, ScalarNode):
            raise _MistakeError((_line(key), "a key must be text"))
        if key.value in own:
            raise _MistakeError((_line(key), f"{key.value}: is given twice"))
        is_left_blank = value.value == "" and not value.style
        own[key.value] = None if is_left_blank else _plain(value)
    merged = own.pop("<<", [])
    for base in merged if isinstance(merged, list) else [merged]:
        if not isinstance(base, dict):
            raise _MistakeError((_line(node), "<<: must name a mapping"))
        own = base | own
    return {key: value for key, value in own.items() if value is not None}


def _validate(nodes: list[Node]) -> list[User]:
    users: dict[str, User] = {}
    mistakes = []
    for node in nodes:
        try:
            user = User.model_validate(_plain(node), by_name=False)
        except ValidationError as error:
            mistakes += [_explain(node, detail) for detail in error.errors()]
            continue
        if users.setdefault(user.user_id.casefold(), user) is not user:
            mistakes.append((_line(node), f"userId: {user.user_id} is given twice"))
    if mistakes:
        raise _MistakeError(*sorted(mistakes))
    return list(users.values())


def _explain(node: Node, detail: ErrorDetails) -> tuple[int, str]:
    line = _line(node)
    for part in detail["loc"]:
        if isinstance(node, SequenceNode) and isinstance(part, int):
            node = node.value[part]
            line = _line(node)
        elif isinstance(node, MappingNode):
            line, node = next(((_line(k), v) for k, v in node.value if k.value == part), (line, node))
    where = ".".join(str(part) for part in detail["loc"]) or "user"
    what = detail["msg"].removeprefix("Value error, ")
    if detail["type"] == "missing":
        what = "is required"
    elif detail["type"] == "model_type":
        what = "must be keys with values"
    elif detail["type"] == "extra_forbidden":
        likely = get_close_matches(str(detail["loc"][-1]), _KEYS, n=1)
        what = "is not a known key" + "".join(f"; did you mean {key}?" for key in likely)
    return line, f"{where}: {what}"
