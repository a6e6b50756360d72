"""Journeys around scripts that a test writes."""

from dataclasses import replace

import pytest

from gateway.documents.journeys import Export, Script
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.cli.tree.exported import needs_rhino
from tests.gateway.sandbox.journeys.driver import Driver

in_rhino = [needs_rhino, pytest.mark.slow]
LEGACY, NEXT = "1.0", "2.0"
IMPORTS = """var fr = JavaImporter(org.forgerock.openam.auth.node.api, javax.security.auth.callback,
  com.sun.identity.authentication.callbacks.HiddenValueCallback); """.replace("\n", "")


def with_scripts(tree, sources, engine=LEGACY, libraries=None, **fields):
    """`sources` has the text for each scripted node, by its name."""
    journey = tree.build()

    def filled(node):
        script = Script(node.id, f"{node.name} script", sources.get(node.name, ""), engine, **fields)
        children = tuple(map(filled, node.children))
        return replace(node, children=children, script=script if node.name in sources else None)

    known = {name: Script(name, name, text, NEXT, "LIBRARY") for name, text in (libraries or {}).items()}
    nodes = {key: filled(node) for key, node in journey.nodes.items()}
    return Export({journey.name: replace(journey, nodes=nodes, libraries=known)})


def signing_in(then):
    tree = Builder("test")
    tree.page("credentials", {"ValidatedUsername": {}, "ValidatedPassword": {}}, "check")
    tree.decide("check", "DataStoreDecision", "find", "failure")
    tree.decide("find", "IdentifyExistingUser", then, "failure", identityAttribute="userName")
    return tree


def one_script(source, engine=LEGACY, libraries=None, **settings):
    tree = signing_in("Decide")
    tree.decide("Decide", "ScriptedDecision", "success", "failure", **settings)
    return with_scripts(tree, {"Decide": source}, engine, libraries)


class Tester(Driver):
    __test__ = False

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.logged = []
        self.sandbox.on_problem = self.logged.append

    @property
    def sent(self):
        return [(each.channel, each.contact) for each in self.sandbox.inbox]


async def value_of(expression, engine=LEGACY, before="", **options):
    """What an expression gives in a script that runs after the password, as text."""
    am = Tester(
        one_script(f'{before}; logger.error(String({expression})); outcome = "true";', engine), **options
    )
    assert await am.run() == "success", am.logged
    return am.logged[0].removeprefix("Decide: ")
