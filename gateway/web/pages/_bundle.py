"""Joins the page's modules into one script as the gateway starts, so that there is nothing to build.

It reads only the forms of `import` and `export` that those modules use, and refuses any other.
"""

import posixpath
import re
from collections.abc import Callable

_IMPORT = re.compile(r'^import (?:\* as (\w+)|(\{[\w\s,]*\})) from "(\.[\w./-]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function|class|const) (\w+))", re.MULTILINE)
_UNREAD = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)


def bundle(entry: str, read: Callable[[str], str]) -> str:
    """`read` gives a module's text by its path. Each runs in a scope of its own, after what it imports."""
    joined: dict[str, str] = {}

    def add(path: str, importers: tuple[str, ...]) -> None:
        if path in importers:
            raise ValueError(f"{path} and {importers[-1]} import each other")

        def link(found: re.Match[str]) -> str:
            imported = posixpath.normpath(posixpath.join(posixpath.dirname(path), found[3]))
            if imported not in joined:
                add(imported, (*importers, path))
            return f'const {found[1] or found[2].replace(" as ", ": ")} = $modules["{imported}"];'

        source = read(path)
        names = ", ".join(name for _, name in _EXPORT.findall(source))
        body = _EXPORT.sub(r"\1", _IMPORT.sub(link, source))
        if unread := _UNREAD.search(body):
            raise ValueError(f"{path} has a line that cannot be bundled: {unread[0]}")
        joined[path] = f'$modules["{path}"] = (() => {{\n{body}\nreturn {{ {names} }};\n}})();\n'

    add(entry, ())
    return "\n".join(["const $modules = {};\n", *joined.values()])
