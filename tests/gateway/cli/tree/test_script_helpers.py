"""The scripts' own cryptography and number reading, in Rhino, against Python's."""

import base64
import hmac
import json
import random
import subprocess
from pathlib import Path

import phonenumbers
import pytest
from phonenumbers import PhoneNumberFormat, PhoneNumberType

import gateway.cli.tree
from gateway.cli.tree._scripts import phone_rules
from gateway.documents.journeys import parse_export
from gateway.sandbox._am.scripting._rhino import CallError, ScriptError
from gateway.sandbox._am.scripting._runner import _RHINO
from maskers import parse_phone
from tests.gateway.cli.tree.exported import KEY, export, needs_rhino, sign
from tests.support.node import find_node, find_package

pytestmark = needs_rhino
SCRIPTS = Path(gateway.cli.tree.__file__).with_name("scripts")
VISIT = {
    "isNextGeneration": False,
    "now": 0,
    "shared": {"a": "old"},
    "transient": {},
    "callbacks": [],
    "isStrict": True,
    "headers": {},
    "parameters": {},
    "cookies": {},
}


def run(source, visit=VISIT, name="test"):
    log, values = [], {"readAttribute": [], "property": KEY}

    def answer(call, arguments):
        if call == "secret":
            raise CallError("NoSuchSecretException")
        return log.append(*arguments) if call == "log" else values[call]

    return _RHINO.run(name, source, {}, visit, answer) | {"log": log}


def evaluate(expression, *files, **variables):
    source = [f"var {name} = {json.dumps(value)};" for name, value in variables.items()]
    source += [(SCRIPTS / f"{name}.js").read_text() for name in files]
    source.append(f"logger.error(JSON.stringify({expression}));")
    return json.loads(run("\n".join(source))["log"][0])


def test_hmac_and_base64_agree_with_python_at_every_block_boundary():
    randomness = random.Random(1)
    sizes = [(32, size) for size in (0, 1, 54, 55, 56, 57, 63, 64, 65, 119, 120, 300)] + [
        (0, 9),
        (64, 9),
        (65, 9),
    ]
    pairs = [[randomness.randbytes(size) for size in pair] for pair in sizes]
    given = [[base64.b64encode(each).decode() for each in pair] for pair in pairs]

    each = "function (pair) { return toBase64url(hmacSha256(fromBase64(pair[0]), fromBase64(pair[1]))); }"
    macs = evaluate(f"given.map({each})", "bytes", "sha256", given=given)

    assert [base64.urlsafe_b64decode(f"{mac}=") for mac in macs] == [hmac.digest(*p, "sha256") for p in pairs]


def test_hmac_gives_the_results_of_rfc_4231():
    cases = [
        [[0x0B] * 20, "Hi There"],
        [[0xAA] * 131, "Test Using Larger Than Block-Size Key - Hash Key First"],
    ]
    each = "function (pair) { return hmacSha256(pair[0], utf8Bytes(pair[1])); }"

    assert [bytes(mac).hex() for mac in evaluate(f"given.map({each})", "bytes", "sha256", given=cases)] == [
        "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7",
        "60e431591ee0b67f0d8a26aacbf5b77f8e0bc6213728c5140546040f0ee37f54",
    ]


def test_a_legacy_script_needs_no_writing_through_node_state():
    expression = "(delete nodeState.putShared, writeState('a', 'new'), String(sharedState.get('a')))"

    assert evaluate(expression, "engine") == "new"


def written_forms(region, home):
    for kind in (PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE):
        if number := phonenumbers.example_number_for_type(region, kind):
            spaced = phonenumbers.format_number(number, PhoneNumberFormat.INTERNATIONAL)
            yield spaced
            yield phonenumbers.format_out_of_country_calling_number(number, home)
            if region in (home, "GB", "IT", "DE"):
                yield from (f"\u200f{spaced} ext. 12", spaced.replace(" ", "\u202f"), f"tel:{spaced}")
                yield from (spaced.replace("+", "00"), spaced.replace(" ", " (0)", 1), spaced[1:])
                yield phonenumbers.format_number(number, PhoneNumberFormat.NATIONAL)


@pytest.mark.parametrize("home", ["US", "GB", "DE", "DK", "IT", "AR", "BR", "MX", "RU", "AU", "IN"])
def test_a_stored_number_is_read_as_the_gateway_reads_it(home):
    regions = sorted(phonenumbers.SUPPORTED_REGIONS) if home == "US" else [home, "US", "GB", "IT", "DE", "FR"]
    texts = [text for region in regions for text in written_forms(region, home)]
    texts += ["+52 1 55 1234 5678", "+١ ٢٠٢ ٥٥٥ ٠١٤٣", "＋１２０２５５５０１４３", "+1 202 555 0143 (home)"]
    expected = {text: phone.e164 for text in texts if (phone := parse_phone(text, home))}

    read = evaluate(
        "texts.map(e164)", "contacts", texts=list(expected), SETTINGS={"phones": phone_rules(home)}
    )

    assert len(expected) > 30
    assert dict(zip(expected, read, strict=True)) == expected


def test_the_scripts_use_nothing_beyond_es5(tmp_path):
    """TypeScript's parser, since Rhino accepts a few newer forms that it then runs wrongly."""
    sources = [script["script"] for tree in export()["trees"].values() for script in tree["scripts"].values()]
    (tmp_path / "all.js").write_text("\n".join(line for lines in sources for line in lines))
    program = """
        const ts = require(process.argv[1]), text = require("fs").readFileSync(process.argv[2], "utf8");
        const kinds = new Set(), visit = (node) => {
          kinds.add(ts.isVariableDeclarationList(node) && node.flags & 3 ? "Let" : ts.SyntaxKind[node.kind]);
          ts.forEachChild(node, visit);
        };
        visit(ts.createSourceFile("all.js", text, ts.ScriptTarget.Latest));
        console.log([...kinds].join(" "));"""
    command = [find_node(), "-e", program, find_package("typescript"), tmp_path / "all.js"]
    kinds = subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "FunctionDeclaration" in kinds
    newer = ("Let", "Arrow", "Template", "Class", "Spread", "ForOf", "Binding", "QuestionDot", "Shorthand")
    assert [kind for kind in newer if kind in kinds] == []
    assert "jwtValidator" not in (tmp_path / "all.js").read_text()


@pytest.mark.parametrize(
    "source",
    [
        "java.util.UUID.randomUUID()",
        "javax.crypto.Mac.getInstance('HmacSHA256')",
        "java.lang.System.getenv()",
        "new java.lang.String('').getClass().getName()",
        "readFile('bindings.js')",
        "callbacksBuilder.isEmpty",
    ],
)
def test_rhino_gives_a_script_no_more_than_am_does(source):
    with pytest.raises(ScriptError):
        run(source)


def test_the_legacy_engine_has_ams_traps():
    source = "nodeState.putShared('a', 'new'); logger.error(nodeState.get('a').asString() === 'new');"
    result = run(source)

    assert (result["log"], result["shared"]) == (["false"], {"a": "old"})


def run_node(name, answer, **state):
    """One run of an exported script with its answer, whatever the journey would have put in the state."""
    nodes = parse_export(export()).journeys["Exported"].nodes.values()
    script = next(node.script for node in nodes if node.name == name)
    kind = "PasswordCallback" if "passcode" in name else "TextInputCallback"
    answers = {kind: answer, "ConfirmationCallback": 0}
    callbacks = [{"kind": each, "outputs": {}, "inputs": {"": value}} for each, value in answers.items()]
    return run(script.source, VISIT | state | {"callbacks": callbacks}, name)


def test_a_verdict_uses_its_nonce_up():
    token = sign({"uid": "sam", "nonce": "once", "factor": "nppi", "exp": 60, "verdict": True})
    first = run_node("Check the NPPI verdict", token, shared={"username": "sam", "stagedoorNonce": "once"})
    second = run_node("Check the NPPI verdict", token, shared=first["shared"])

    assert (first["outcome"], second["outcome"]) == ("true", "invalid")


def test_a_passcode_serves_once_and_leaves_no_empty_one_to_match():
    made = {"oneTimePassword": "123456", "oneTimePasswordTimestamp": 0}
    first = run_node("Check the passcode", "123456", transient=made)
    later = [run_node("Check the passcode", each, transient=first["transient"]) for each in ("123456", "")]

    assert [each["outcome"] for each in (first, *later)] == ["right", "wrong", "wrong"]
