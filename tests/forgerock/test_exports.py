import base64

import httpx
import pytest

from forgerock import UnexpectedReplyError
from forgerock.exports import NotPermittedError, read_journey
from tests.forgerock.test_accounts import client
from tests.support.scripted_am import JSON, failure

TREES = "realm-config/authentication/authenticationtrees"


def tree(name, **nodes):
    return {f"{TREES}/trees/{name}": {"_id": name, "entryNodeId": next(iter(nodes)), "nodes": nodes}}


def realm(am, resources):
    def answer(request):
        found = resources.get(request.url.path.partition("/consumers/")[2])
        return httpx.Response(200, json=found) if found else failure("Not Found", 404)

    am.router.get(url__startswith=JSON).mock(side_effect=answer)
    return client(am)


async def test_reads_pages_scripts_and_inner_trees_that_name_each_other(am):
    inner = {"nodeType": "InnerTreeEvaluatorNode"}
    resources = tree("Sign in", page={"nodeType": "PageNode"}, down=inner, gone=inner)
    resources |= tree("Inner", up=inner | {"version": "2.0"})
    resources |= {
        f"{TREES}/nodes/PageNode/page": {"nodes": [{"_id": "child", "nodeType": "ScriptedDecisionNode"}]},
        f"{TREES}/nodes/ScriptedDecisionNode/child": {"script": "s1", "password-encrypted": "AQIC"},
        f"{TREES}/nodes/InnerTreeEvaluatorNode/down": {"tree": "Inner"},
        f"{TREES}/nodes/InnerTreeEvaluatorNode/gone": {"tree": "Deleted"},
        f"{TREES}/nodes/InnerTreeEvaluatorNode/2.0/up": {"tree": "Sign in"},
        "scripts/s1": {"name": "One", "script": base64.b64encode("// é\noutcome = 1".encode()).decode()},
    }

    trees = (await read_journey(realm(am, resources), "Sign in"))["trees"]

    assert list(trees) == ["Sign in", "Inner"]
    assert trees["Sign in"]["innerNodes"] == {
        "child": {"_type": {"_id": "ScriptedDecisionNode"}, "script": "s1"}
    }
    assert trees["Sign in"]["scripts"] == {"s1": {"name": "One", "script": ["// é", "outcome = 1"]}}
    assert trees["Inner"]["nodes"]["up"]["tree"] == "Sign in"


@pytest.mark.parametrize("name", ["Other", ".."])
async def test_an_unknown_journey_is_none(am, name):
    assert await read_journey(realm(am, {}), name) is None


@pytest.mark.parametrize(
    ("node", "said"), [({"nodeType": "PageNode"}, "a node that AM lacks"), (7, "malformed")]
)
async def test_a_broken_tree_is_named(am, node, said):
    with pytest.raises(UnexpectedReplyError, match=said):
        await read_journey(realm(am, tree("A", first=node)), "A")


async def test_an_admin_who_may_not_read_trees_is_told_apart(am):
    am.router.get(url__startswith=JSON).mock(failure("Forbidden", 403))

    with pytest.raises(NotPermittedError):
        await read_journey(client(am), "A")
