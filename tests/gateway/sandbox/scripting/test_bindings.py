"""What a company's script can read and do, in either engine."""

import base64
import hmac
from dataclasses import replace

import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from gateway.documents.journeys import Export
from gateway.sandbox import User
from gateway.sandbox.journeys.builder import Builder
from tests.gateway.sandbox.scripting.scripted import (
    IMPORTS,
    LEGACY,
    NEXT,
    Tester,
    in_rhino,
    one_script,
    signing_in,
    value_of,
    with_scripts,
)
from tests.gateway.sandbox.walker import output

pytestmark = in_rhino
ID = 'sharedState.get("_id")'
KEY = "a-key-that-is-long-enough-for-hs256"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('sharedState.get("username") == "everything"', "true"),
        ('sharedState.get("username").contains("thing") && sharedState.get("username").equals("x")', "false"),
        ('sharedState.get("absent")', "null"),
        ('"a.b.c".replaceAll(".", "-") + "a b".replaceAll(/ /g, "")', "a-b-cab"),
        ('requestHeaders.get("X-ForgeRock-TransactionId").size()', "1"),
        ('sharedState.get("objectAttributes").get("userName")', "everything"),
        ('sharedState.get("objectAttributes")', "{userName=everything}"),
        ('transientState.get("password")', "sandbox"),
        ('nodeState.get("username")', '"everything"'),
        ('nodeState.get("objectAttributes").get("userName").asString()', "everything"),
        ('nodeState.get("objectAttributes").get("absent").isNull()', "true"),
        (f'idRepository.getAttribute({ID}, "mail")', "[everything@example.com, second.address@example.org]"),
        (f'idRepository.getAttribute({ID}, "MAIL").iterator().next()', "everything@example.com"),
        (f'idRepository.getAttribute({ID}, "sn").toArray()[0]', "Sample"),
        (f'idRepository.getAttribute({ID}, "oathDeviceProfiles").size()', "1"),
        (f'idRepository.getAttribute({ID}, "webauthnDeviceProfiles").isEmpty()', "true"),
        ('idRepository.getAttribute("otp", "mail").toArray()[0]', "otp@example.com"),
        ('requestHeaders.get("Origin").get(0)', "https://login.example.com"),
        ('requestParameters.get("authIndexValue").get(0) + requestParameters.get("absent")', "testnull"),
        ("typeof existingSession + typeof callbacksBuilder + realm", "undefinedundefined/consumers"),
        ('systemEnv.getProperty("esv.limit", "3", java.lang.Integer) + 1', "4"),
        ("Math.floor(new Date().getTime() / 1e5) + Date.UTC(1970, 0, 1, 0, 0, 1)", "18001000"),
        (
            "new Date(2020, 1, 2).getMonth() + Math.floor(java.lang.System.currentTimeMillis() / 1e5)",
            "18000001",
        ),
        ("java.util.UUID.randomUUID().toString().length()", "36"),
        ('java.net.URLEncoder.encode("a b", "UTF-8")', "a+b"),
        ('java.security.MessageDigest.getInstance("SHA-256").digest("a".getBytes()).length', "32"),
        ('org.forgerock.util.encode.Base64.encode(java.lang.String("é").getBytes("UTF-8"))', "w6k="),
        (
            'JavaImporter(java.util, org.forgerock.json).JsonValue.json({a: [1]}).get("a").get(0)',
            "1",
        ),
        ('java.time.LocalDate.parse("2020-01-31").plusDays(1)', "2020-02-01"),
    ],
)
async def test_a_legacy_script_reads(expression, expected):
    assert await value_of(expression) == expected


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('nodeState.get("username") === "everything"', "true"),
        ('nodeState.getObject("objectAttributes").password', "sandbox"),
        ('nodeState.getObject("objectAttributes").get("userName")', "everything"),
        ('nodeState.mergeShared({objectAttributes: {a: 1}}).getObject("objectAttributes").size()', "3"),
        ('nodeState.isDefined("password") + "" + nodeState.isDefined("absent")', "truefalse"),
        ('idRepository.getIdentity(nodeState.get("_id")).getAttributeValues("uid")[0]', "everything"),
        ('idRepository.getIdentity("nobody").exists()', "false"),
        ('openidm.read("managed/alpha_user/" + nodeState.get("_id")).mail', "everything@example.com"),
        ('openidm.read("managed/alpha_user/nobody")', "null"),
        (
            """openidm.query("managed/user", {_queryFilter: 'mail sw "OTP@"'}).result[0].userName""",
            "otp",
        ),
        ('utils.base64url.decode(utils.base64.encode("é?>"))', "é?>"),
        ("utils.crypto.randomUUID().length + scriptName", "36Decide script"),
        (
            'utils.base64.encode(utils.crypto.subtle.sign("HMAC", [1, 200], utils.types.stringToBytes("é")))',
            base64.b64encode(hmac.digest(bytes([1, 200]), "é".encode(), "sha256")).decode(),
        ),
        ("typeof sharedState", "undefined"),
        ('nodeState.get("username").length + nodeState.get("username").split(".")[0]', "10everything"),
    ],
)
async def test_a_next_generation_script_reads(expression, expected):
    assert await value_of(expression, NEXT) == expected


MAIL = f'idRepository.getAttribute({ID}, "mail")'
PUT = 'sharedState.put("p", "+1 (555) 0.10"); sharedState.put("o", {a: "x", all: ["y"]})'


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ('sharedState.get("p").replaceAll("[^0-9]", "")', "1555010"),
        (r'sharedState.get("p").split("\\.")[1].length()', "2"),
        ('sharedState.get("p").trim().substring(1).replace("5", "6").length()', "12"),
        ('sharedState.get("p").replace("5", "6")', "+1 (666) 0.10"),
        ('sharedState.get("p").slice(-2) + sharedState.get("p").includes("(")', "10true"),
        ('sharedState.get("username") === "everything"', "false"),
        ('nodeState.get("username").asString().length()', "10"),
        ('nodeState.get("o").asMap().values().get(0).length()', "1"),
        ('sharedState.get("o").entrySet().iterator().next().getKey().length()', "1"),
        ('sharedState.get("o").a === "x" && sharedState.get("o").all[0] === "y"', "true"),
        ('JSON.stringify([sharedState.get("p"), sharedState.get("o").all])', '["+1 (555) 0.10",["y"]]'),
        ('requestHeaders.get("origin").get(0).replaceAll("^.*/", "")', "login.example.com"),
        ('sharedState.get("authLevel").intValue() + 1', "1"),
        ('sharedState.getOrDefault("absent", false).booleanValue()', "false"),
        (f"{MAIL}.iterator().next().length() + {MAIL}.toArray()[0].length()", "44"),
        (rf'{MAIL}.toString().replaceAll("[\\[\\]]|@[a-z.]+", "")', "everything, second.address"),
        (f"{MAIL}.stream().findFirst().get()", "everything@example.com"),
        (f"{MAIL}.stream().skip(1).count()", "1"),
        (f'{MAIL}.stream().collect(java.util.stream.Collectors.joining("+")).length()', "49"),
        (f"{MAIL}.containsAll(new java.util.HashSet({MAIL}))", "true"),
        (f"{MAIL}.indexOf({MAIL}.get(1)) + ' ' + {MAIL}.includes({MAIL}.get(1))", "1 true"),
        (f"(all => all.removeAll([all.get(0)]) && all)({MAIL})", "[second.address@example.org]"),
        (f"(n => {{ {MAIL}.forEach(m => n += m.length()); return n; }})(0)", "48"),
    ],
)
async def test_a_legacy_script_gets_javas_strings_and_sets(expression, expected):
    assert await value_of(expression, before=PUT) == expected


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("var name = NAME, found = typeof name", "string"),
        ("name = NAME; found = typeof name", "string"),
        ("var realm = NAME, found = typeof realm", "string"),
        ("if (realm) { var found = realm; realm = NAME; }", "/consumers"),
        ("with (JavaImporter(java.util)) { var name = NAME, found = typeof name; }", "string"),
        ("(function () { name = NAME; })(); var found = typeof name", "string"),
        ("var found = (function () { var name = NAME; return typeof name; })()", "object"),
        ('(function () { var name; name = NAME; })(); var found = "name" in this', "false"),
        ('var name = NAME, found = name === "everything" && name.replace(/e/g, "").length', "8"),
        ("var n = java.lang.Integer.valueOf(1), b = java.lang.Boolean.FALSE, found = n === 1 && !b", "true"),
        (
            "if (realm) { let one; } const one = 1; function two() {} two = 2; var found = one + two",
            "3",
        ),
    ],
)
async def test_a_global_variable_turns_javas_string_into_javascripts(source, expected):
    assert await value_of("found", before=source.replace("NAME", 'sharedState.get("username")')) == expected


@pytest.mark.parametrize("engine", [LEGACY, NEXT])
@pytest.mark.parametrize(
    ("packages", "expression", "expected"),
    [
        ("java.util", "new ArrayList([1, 2]).size()", "2"),
        ("java.lang", 'Integer.parseInt("12") + Math.floor(System.currentTimeMillis() / 1e9)', "1812"),
        ("javax.crypto, javax.crypto.spec", 'Mac.getInstance("HmacSHA256").getMacLength()', "32"),
        ("org.forgerock.json, java.util, java.net.URI", 'JsonValue.json(Arrays.asList(URI("a")))', '["a"]'),
    ],
)
async def test_an_importer_takes_whole_packages(engine, packages, expression, expected):
    source = f"with (JavaImporter({packages})) {{ var found = {expression}; }}"

    assert await value_of("found", engine, before=source) == expected


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, '["test","managed/user",false,false]'),
        (
            {"inner_only": True, "settings": {"identityResource": "managed/alpha_user", "mustRun": True}},
            '["test","managed/alpha_user",true,true]',
        ),
    ],
)
async def test_a_script_is_told_of_the_inner_journey_that_it_stands_in(fields, expected):
    facts = "[journey.name(), journey.identityResource(), journey.innerJourney(), journey.mustRun()]"
    inner = one_script(f'logger.error(JSON.stringify({facts})); action.goTo("true");', NEXT).journeys["test"]
    outer = Builder("outer")
    outer.decide("inner", "InnerTreeEvaluator", "success", "failure", tree="test")
    am = Tester(Export({"outer": outer.build(), "test": replace(inner, **fields)}))

    assert (await am.run(), am.logged) == ("success", [f"Decide: {expected}"])


@pytest.mark.parametrize(
    ("language", "expected"), [("fr-CA, de", "Salut"), ("en-US", "Hi"), ("sv, en-GB", "Hallo")]
)
async def test_a_message_is_in_the_callers_language_or_else_the_first(language, expected):
    message = 'locales.getLocalizedMessage({de: "Hallo", fr: "Salut", "en-US": "Hi"})'
    am = Tester(one_script(f'logger.error({message}); action.goTo("true");', NEXT))
    am.headers["Accept-Language"] = language

    assert (await am.run(), am.logged) == ("success", [f"Decide: {expected}"])


async def test_where_ids_are_uuids_a_name_finds_no_profile():
    found = (
        f'["everything", {ID}].map(function (id) {{ return idRepository.getAttribute(id, "uid").size(); }})'
    )

    assert [await value_of(found, uuid_ids=each) for each in (False, True)] == ["1,1", "0,1"]


async def test_a_jwt_is_really_signed_and_checked():
    build = f"""
        var fr = JavaImporter(org.forgerock.json.jose.builders.JwtBuilderFactory, org.forgerock.secrets.keys,
            org.forgerock.json.jose.jwt.JwtClaimsSet, org.forgerock.json.jose.jws, org.forgerock.secrets,
            org.forgerock.json.jose.jws.handlers);
        function handler(key) {{
          var secret = new fr.SecretBuilder();
          secret.secretKey(new javax.crypto.spec.SecretKeySpec(key.getBytes(), "Hmac")).stableId("a");
          return new fr.SecretHmacSigningHandler(new fr.SigningKey(secret));
        }}
        var claims = new fr.JwtClaimsSet();
        claims.setIssuer("me");
        var token = new fr.JwtBuilderFactory().jws(handler("{KEY}")).headers()
            .alg(fr.JwsAlgorithm.HS256).done().claims(claims).build();
        var read = new fr.JwtBuilderFactory().reconstruct(token, fr.SignedJwt)"""
    verified = f'read.verify(handler("{KEY}")), read.verify(handler("other"))'
    shown = f"[token, {verified}, read.getClaimsSet().getIssuer()]"

    token, *findings = (await value_of(shown, before=build)).split(",")

    assert jwt.decode(token, OctKey.import_key(KEY)).claims == {"iss": "me"}
    assert findings == ["true", "false", "me"]


ASKING = {
    LEGACY: IMPORTS
    + """with (fr) {
      if (callbacks.isEmpty()) {
        action = Action.send(TextOutputCallback(TextOutputCallback.WARNING, "Careful"),
            new NameCallback("Pet"), new PasswordCallback("PIN", false),
            new HiddenValueCallback("page", "one"),
            new ChoiceCallback("Way", ["a", "b"], 1, false),
            new ConfirmationCallback(ConfirmationCallback.INFORMATION, ["Next", "Back"], 1)
        ).withStage("PETS").build();
      } else {
        logger.error([callbacks.get(1).getName(), java.lang.String(callbacks.get(2).getPassword()),
            callbacks.get(3).getValue(), callbacks.get(4).getSelectedIndexes()[0],
            callbacks[5].getSelectedIndex()]);
        action = Action.goTo("true").build();
      }
    }""",
    NEXT: """
      if (callbacks.isEmpty()) {
        callbacksBuilder.textOutputCallback(1, "Careful");
        callbacksBuilder.nameCallback("Pet");
        callbacksBuilder.passwordCallback("PIN", false);
        callbacksBuilder.hiddenValueCallback("page", "one");
        callbacksBuilder.choiceCallback("Way", ["a", "b"], 1, false);
        callbacksBuilder.confirmationCallback(0, ["Next", "Back"], 1);
        action.withStage("PETS");
      } else {
        logger.error([callbacks.getNameCallbacks().get(0), callbacks.getPasswordCallbacks()[0],
            callbacks.getHiddenValueCallbacks().page, callbacks.getChoiceCallbacks().get(0)[0],
            callbacks.getConfirmationCallbacks()[0]]);
      }
      action.goTo("true");""",
}


@pytest.mark.parametrize("engine", [LEGACY, NEXT])
async def test_a_script_asks_and_reads_the_answers(engine):
    am = Tester(one_script(ASKING[engine], engine))
    await am.run("Pet")
    step = am.step

    result = await am.answer(Pet="rex", PIN="1234", page="two", choice="a", button="Back")

    kinds = [each["type"].removesuffix("Callback") for each in step["callbacks"]]
    assert kinds == ["TextOutput", "Name", "Password", "HiddenValue", "Choice", "Confirmation"]
    assert (step["stage"], output(step["callbacks"][0], "messageType")) == ("PETS", "1")
    assert (result, am.logged) == ("success", ["Decide: rex,1234,two,0,1"])


@pytest.mark.parametrize(
    ("engine", "source"),
    [
        (
            LEGACY,
            'action = fr.Action.goTo(WAY).putSessionProperty("a", "b").withErrorMessage("No entry").build()',
        ),
        (NEXT, 'action.goTo(WAY).putSessionProperty("a", "b").withErrorMessage("No entry")'),
    ],
)
@pytest.mark.parametrize(("way", "result"), [("true", "success"), ("false", "No entry")])
async def test_an_action_sets_session_properties_and_the_failures_words(engine, source, way, result):
    am = Tester(one_script(IMPORTS + source.replace("WAY", repr(way)), engine))

    assert (await am.run(), am.sandbox.finished[-1].properties) == (result, {"a": "b"})


@pytest.mark.parametrize(("inputs", "expected"), [(["*"], "1 null null 2"), (["*", "hush"], "1 null 3 2")])
async def test_state_passes_on_and_a_secret_outlives_a_step_only_if_it_is_asked_for(inputs, expected):
    tree = signing_in("Write")
    tree.add("Write", "ScriptedDecision", "pause")
    tree.decide("pause", "Message", "Read", "failure")
    tree.add("Read", "ScriptedDecision", "success", inputs=inputs)
    write = """var map = new java.util.HashMap(); sharedState.put("map", map); map.put("k", 2);
        sharedState.put("n", 1); sharedState.remove("_id"); transientState.put("hush", 3);
        outcome = "outcome";"""
    read = """logger.error("{} {} {} {}", nodeState.get("n"), nodeState.get("_id"),
        nodeState.get("hush"), nodeState.get("map").get("k")); outcome = "outcome";"""
    am = Tester(with_scripts(tree, {"Write": write, "Read": read}))

    assert (await am.run(), am.logged) == ("success", [f"Read: {expected}"])


async def test_what_a_script_writes_to_a_profile_is_there_for_the_next_sign_in():
    source = """var id = nodeState.get("_id"), identity = idRepository.getIdentity(id);
        logger.error("{} {}", identity.getAttributeValues("fr-attr-istr1"),
            openidm.read("managed/user/" + id).tries);
        identity.setAttribute("telephoneNumber", ["+12025550100"]); identity.store();
        openidm.patch("managed/user/" + id, null, [{operation: "increment", field: "/tries", value: 2},
            {operation: "replace", field: "frIndexedString1", value: "seen"}]);
        action.goTo("true");"""
    am = Tester(one_script(source, NEXT), "sam", users=[User(user_id="sam", password="sandbox")])

    assert [await am.run(), await am.run()] == ["success", "success"]
    assert am.logged == ["Decide: [] undefined", "Decide: [seen] 2"]
    assert am.sandbox.user("sam").phones == ["+12025550100"]


async def test_a_library_is_required_once_and_an_error_in_it_has_its_own_name_and_line():
    libraries = {
        "maths": 'var loaded = require("count").next();\nexports.half = n => n.of / 2;',
        "count": "var n = 0; module.exports = {next: function () { return ++n; }};",
    }
    source = (
        'logger.error(require("maths").half({of: 4}) + require("count").next()); require("maths").half();'
    )
    am = Tester(one_script(source, NEXT, libraries))

    await am.run()

    assert am.logged[0] == "Decide: 4"
    assert "the script 'maths' threw at line 2: TypeError" in am.problem


async def test_a_script_inside_a_page_adds_to_its_step():
    tree = signing_in("page")
    tree.page(
        "page", {"UsernameCollector": {}, "ScriptedDecision": {"outcomes": ["true"]}}, {"true": "success"}
    )
    source = (
        'if (callbacks.isEmpty()) action = fr.Action.send(new fr.HiddenValueCallback("id", "x")).build();'
    )
    export = with_scripts(tree, {"ScriptedDecision": IMPORTS + source + 'outcome = "true";'})
    journey = export.journeys["test"]
    object.__setattr__(journey.nodes["test/page"].children[1], "declared_outcomes", ("true",))
    am = Tester(export)

    await am.run("id")

    assert (am.asked, await am.go_on()) == (["username", "id"], "success")
