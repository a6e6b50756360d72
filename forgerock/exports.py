"""Reading a journey's definition from the realm, in the shape of a frodo export.

This module is shared within Stagedoor and is not part of the supported interface.
"""

import asyncio
import base64
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from forgerock._client import ForgeRock
from forgerock._errors import UnexpectedReplyError
from forgerock.wire import expect_json, json_object

_TREES = "realm-config/authentication/authenticationtrees"
_TREE_API = "protocol=2.1,resource=1.0"
_VERSIONED_NODE_API = "protocol=2.1,resource=3.0"
_SCRIPT_API = "protocol=2.0,resource=1.0"
_NO_SCRIPT = "[Empty]"
_MAX_READS = 5000
_READS_AT_ONCE = 8

_Json = dict[str, Any]


class NotPermittedError(UnexpectedReplyError):
    """The admin may not read the realm's configuration."""


async def read_journey(am: ForgeRock, name: str) -> _Json | None:
    """`{"trees": {name: journey}}`, with this journey first and then its inner trees. None if there is none.

    An inner tree or a script that AM lacks is left out, for whoever reads the export to name.
    """
    reader, names, trees = _Reader(am), [name], {}
    try:
        for each in names:  # It grows as inner trees turn up.
            if (journey := await reader.journey(each)) is None:
                continue
            trees[each] = journey
            inner = [
                node["tree"] for node in _nodes_of(journey) if _type_of(node) == "InnerTreeEvaluatorNode"
            ]
            names += [tree for tree in dict.fromkeys(inner) if tree not in names]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise UnexpectedReplyError("journey read: AM sent a malformed tree, node or script") from None
    return {"meta": {"origin": am.settings.base_url}, "trees": trees} if trees else None


class _Reader:
    def __init__(self, am: ForgeRock) -> None:
        self._am = am
        self._reads = 0

    async def journey(self, name: str) -> _Json | None:
        tree = await self._get(_TREE_API, f"{_TREES}/trees", name)
        if tree is None:
            return None
        nodes = await self._nodes(tree["nodes"])
        pages = [node for node in nodes.values() if _type_of(node) == "PageNode"]
        children = await self._nodes({child["_id"]: child for page in pages for child in page["nodes"]})
        journey: _Json = {"tree": tree, "nodes": nodes, "innerNodes": children, "scripts": {}}
        for script_id in dict.fromkeys(map(_script_of, _nodes_of(journey))):
            if script_id and (script := await self._get(_SCRIPT_API, "scripts", script_id)):
                source = base64.b64decode(script.get("script") or "").decode(errors="replace")
                journey["scripts"][script_id] = script | {"script": source.split("\n")}
        return journey

    async def _nodes(self, listed: Mapping[str, _Json]) -> dict[str, _Json]:
        ids, nodes = list(listed), {}
        for start in range(0, len(ids), _READS_AT_ONCE):
            batch = ids[start : start + _READS_AT_ONCE]
            reads = (self._node(each, listed[each]) for each in batch)
            for node_id, node in zip(
                batch, await asyncio.gather(*reads, return_exceptions=True), strict=True
            ):
                if isinstance(node, BaseException):
                    raise node
                nodes[node_id] = node
        return nodes

    async def _node(self, node_id: str, entry: _Json) -> _Json:
        kind, node = entry["nodeType"], None
        # From AM 8.1 a node type has versions, and the tree says which one it uses.
        if version := entry.get("version") or entry.get("nodeVersion"):
            node = await self._get(_VERSIONED_NODE_API, f"{_TREES}/nodes", kind, version, node_id)
        node = node or await self._get(_TREE_API, f"{_TREES}/nodes", kind, node_id)
        if node is None:
            raise UnexpectedReplyError(f"journey read: the tree names a node that AM lacks, a {kind!r:.80}")
        # An encrypted setting, such as a mail server's password, is of no use outside AM.
        return {"_type": {"_id": kind}} | {k: v for k, v in node.items() if not k.endswith("-encrypted")}

    async def _get(self, api_version: str, collection: str, *segments: str) -> _Json | None:
        self._reads += 1
        if self._reads > _MAX_READS:
            raise UnexpectedReplyError(f"journey read: it has more than {_MAX_READS} nodes and scripts")
        if not all(segment.strip(".") for segment in segments):
            return None  # A dot segment would name another resource.
        path = "/".join(quote(segment, safe="") for segment in segments)
        url = f"{self._am.settings.json_url}/{collection}/{path}"
        response = await self._am.admin.get(url, api_version, "journey read")
        if response.status_code in {401, 403}:
            raise NotPermittedError("journey read: AM does not let this admin read trees and scripts")
        if response.status_code == 404 and json_object(response):
            return None
        return expect_json(response, "journey read")


def _nodes_of(journey: _Json) -> list[_Json]:
    return [*journey["nodes"].values(), *journey["innerNodes"].values()]


def _type_of(node: _Json) -> object:
    return node["_type"]["_id"]


def _script_of(node: _Json) -> str | None:
    script = node.get("script")
    is_used = isinstance(script, str) and script != _NO_SCRIPT and node.get("useScript", True)
    return script if is_used else None
