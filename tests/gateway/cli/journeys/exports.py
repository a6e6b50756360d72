"""Small journeys in frodo's format."""

import json
from pathlib import Path

from gateway.documents.journeys import FAILURE, SUCCESS
from tests.support.commands import run

ENDS = {"ok": SUCCESS, "no": FAILURE}


def journey(name="Main", /, **nodes):
    """Each node is its type, where its outcomes lead, and its settings. A `body` is a script's text."""
    placed, settings, scripts = {}, {}, {}
    for key, (kind, to, *own) in nodes.items():
        to = (
            {"outcome": to}
            if isinstance(to, str)
            else dict(zip(("true", "false"), to, strict=True))
            if isinstance(to, tuple)
            else to
        )
        connections = {outcome: ENDS.get(target, target) for outcome, target in to.items()}
        placed[key] = {"nodeType": f"{kind}Node", "displayName": key, "connections": connections}
        settings[key] = {"_id": key, "_type": {"_id": f"{kind}Node"}, **(own[0] if own else {})}
        if (body := settings[key].pop("body", None)) is not None:
            scripts[f"{key}-js"] = {
                "_id": f"{key}-js",
                "name": key,
                "language": "JAVASCRIPT",
                "script": [body],
            }
            settings[key]["script"] = f"{key}-js"
    tree = {"_id": name, "entryNodeId": next(iter(nodes)), "nodes": placed}
    return {"tree": tree, "nodes": settings, "scripts": scripts}


def after_password(**nodes):
    return journey(
        name=("UsernameCollector", "password"),
        password=("PasswordCollector", "check"),
        check=("DataStoreDecision", (next(iter(nodes), "ok"), "no")),
        **nodes,
    )


def passcode(minutes=5, right="ok", wrong="no"):
    return {
        "make": ("OneTimePasswordGenerator", "code"),
        "code": ("OneTimePasswordCollectorDecision", (right, wrong), {"passwordExpiryTime": minutes}),
    }


def written(*journeys):
    data = (
        journeys[0] if "trees" in journeys[0] else {"trees": {each["tree"]["_id"]: each for each in journeys}}
    )
    Path("export.json").write_text(json.dumps(data))
    return "export.json"


def check(*journeys, options=(), settings=None):
    if settings:
        Path("stagedoor.yaml").write_text(json.dumps(settings))
    return run("check", "--journey", written(*journeys), *options)


def section(result, heading):
    """On one line, whatever the wrapping."""
    return " ".join(result.output.partition(f"\n{heading}")[2].partition("\n\n")[0].split())
