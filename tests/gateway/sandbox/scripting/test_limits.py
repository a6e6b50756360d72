"""What a script may not do, and what is said when it fails."""

import socket

import pytest

from gateway.sandbox._am.scripting import _runner
from gateway.sandbox._am.scripting._rhino import Rhino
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

pytestmark = in_rhino


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("\n\nmissing();", 'threw at line 3: ReferenceError: "missing" is not defined'),
        ("\nvar = 1;", "threw at line 2: missing variable name"),
        ('\nthrow "plain";', "threw at line 2: plain"),
        ("\nthrow {code: 7};", 'threw at line 2: {"code":7}'),
        ('\njava.lang.Integer.parseInt("x");', "threw at line 2: Wrapped java.lang.NumberFormatException"),
        (
            IMPORTS + '\nnew fr.NameCallback("");',
            "threw at line 2: Error: java.lang.IllegalArgumentException",
        ),
        (
            '\n\nidRepository.getAttribute("a", "b").iterator().next();',
            "threw at line 3: Error: java.util.NoSuch",
        ),
        ("\nfunction again() { again(); } again();", "threw at line 2: Exceeded maximum stack depth"),
        ('outcome = "maybe";', "gave the outcome 'maybe', which the node does not list"),
        ("var idle;", "gave no outcome"),
        ('sharedState.put("a", Array(60000).join("x"));', "left more than 50 kB of state"),
        ('logger.error(Array(2e6).join("x"));', "was stopped: it handed over more than 1 MB"),
        (
            "var all = []; while (true) all.push(Array(1e6).join('xxxxxxxx'));",
            "was stopped: it used more than 128 MB",
        ),
    ],
)
async def test_a_failure_names_the_script_and_its_line(source, cause):
    am = Tester(one_script(source))

    assert await am.run() == "Login failure"
    assert am.problem.startswith(f"Decide: the script 'Decide script' {cause}")


async def test_a_script_that_never_ends_is_stopped_and_the_next_one_runs(monkeypatch):
    monkeypatch.setattr(_runner, "_RHINO", rhino := Rhino(cpu_seconds=0.5))
    am = Tester(one_script("while (true) { try { while (true) {} } catch (error) {} }"))

    await am.run()

    assert am.problem.endswith("was stopped: it ran for more than 0.5 s")
    rhino._cpu_seconds = 5
    assert await value_of("1 + 1") == "2"
    rhino.close()


# Each gives a function that finds a Java class by name, or a global object, in another way.
GLOBALS = [
    "this",
    "(function () { return this; }).call(null)",
    'new Function("return this")()',
    "logger.error.__parent__.__parent__.__parent__ || this",
    "[0].map(function () { return this; })[0]",
]
ACTS = [
    'new g.java["io"].FileWriter(FILE).close()',
    'new g.java["util"].Formatter(FILE)',
    'g.java["lang"].Runtime.getRuntime().exec(["touch", FILE]).waitFor()',
    'new g.java["lang"].ProcessBuilder("touch", FILE).start().waitFor()',
    'g.runCommand("touch", FILE)',
    'g.readFile(KEPT, "UTF-8").length',
    'new g.java["net"].Socket("127.0.0.1", PORT)',
    'new g.java.net.URI("http://127.0.0.1:" + PORT).toURL().openConnection().connect()',
    'new g.java.util.ArrayList().getClass().forName("java" + ".lang.Runtime")',
    "g.java.util.UUID.__javaObject__.getClassLoader()",
    "new g.JavaAdapter(g.java.util.ArrayList, {})",
    "g.context.getFactory()",
    'new g.XML("<a/>")',
]


@pytest.mark.parametrize("wrapper", ["attempt()", "throw {toJSON: attempt, get a() { attempt(); }}"])
async def test_a_script_gets_no_file_process_or_socket(tmp_path, wrapper):
    (tmp_path / "kept").write_text("private")
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        acts = ", ".join(f"function (g) {{ {each}; }}" for each in ACTS)
        source = f"""
          var FILE = "{tmp_path}/made", KEPT = "{tmp_path}/kept", PORT = {server.getsockname()[1]};
          function attempt() {{
            var refused = 0;
            [{", ".join(GLOBALS)}].forEach(function (g) {{
              [{acts}].forEach(function (act) {{ try {{ act(g); }} catch (error) {{ refused++; }} }});
            }});
            logger.error(refused);
          }}
          {wrapper};"""
        am = Tester(one_script(source))
        await am.run()

        with pytest.raises(BlockingIOError):
            server.accept()
    assert am.logged[0] == f"Decide: {len(GLOBALS) * len(ACTS)}"
    assert [each.name for each in tmp_path.iterdir()] == ["kept"]


IMPORTED_ACTS = [
    "new File(FILE).createNewFile()",
    "new FileWriter(FILE).close()",
    "new Formatter(FILE)",
    "Files.readString(Paths.get(KEPT))",
    'new Socket("127.0.0.1", PORT)',
    'new URL("http://127.0.0.1:" + PORT).openConnection().connect()',
    'new URI("http://127.0.0.1:" + PORT).toURL().openConnection().connect()',
    'Runtime.getRuntime().exec(["touch", FILE]).waitFor()',
    'new ProcessBuilder("touch", FILE).start().waitFor()',
    'System.getenv("PATH")',
    "Thread.currentThread()",
    'Class.forName("java" + ".io.File")',
    "ClassLoader.getSystemClassLoader()",
    "new ArrayList().getClass().getMethods()",
    "Modifier.isPublic(1)",
    "Array.newInstance(Integer, 1)",
    "MethodHandles.lookup()",
]


@pytest.mark.parametrize("engine", [LEGACY, NEXT])
@pytest.mark.parametrize(
    "importer", ["JavaImporter(%s)", "JavaImporter.apply(null, [%s].map(realPackage))"], ids=["named", "real"]
)
async def test_an_imported_package_gives_no_file_process_socket_or_reflection(tmp_path, engine, importer):
    (tmp_path / "kept").write_text("private")
    packages = "java.io, java.net, java.nio.file, java.lang, java.lang.reflect, java.lang.invoke, java.util"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        acts = ", ".join(f"function () {{ {each}; }}" for each in ['new URI("a")', *IMPORTED_ACTS])
        source = f"""
          var FILE = "{tmp_path}/made", KEPT = "{tmp_path}/kept", PORT = {server.getsockname()[1]};
          function realPackage(each) {{
            return /JavaPackage/.test({{}}.toString.call(each)) ? each : Object.getPrototypeOf(each);
          }}
          with ({importer % packages}) {{ var acts = [{acts}]; }}
          logger.error(acts.map(function (act) {{
            try {{ act(); return "done"; }} catch (error) {{ return "refused"; }}
          }}).join(" "));"""
        am = Tester(one_script(source, engine))
        await am.run()

        with pytest.raises(BlockingIOError):
            server.accept()
    assert am.logged[0].split() == ["Decide:", "done", *["refused"] * len(IMPORTED_ACTS)]
    assert [each.name for each in tmp_path.iterdir()] == ["kept"]


async def test_a_function_that_java_calls_on_another_thread_gets_no_more_classes():
    source = """
      var list = new java.util.ArrayList(java.util.Collections.nCopies(400, "a")), reached = false;
      try {
        java.util.Arrays.parallelSetAll(list.toArray(), function () {
          try { reached = Boolean(list.getClass().getName()); } catch (error) {}
          return "b";
        });
      } catch (error) {}"""

    assert await value_of("reached", before=source) == "false"


async def test_a_script_may_take_the_names_of_javascripts_own_classes():
    source = 'var String = java.lang.String, Date = java.util.Date, Object, JSON, Array; outcome = "true";'

    assert await Tester(one_script(source)).run() == "success"


async def test_one_run_leaves_nothing_for_the_next():
    await value_of("1", before="Object.prototype.left = 1; left2 = 2; JSON.parse = null")

    assert await value_of("typeof {}.left + typeof left2") == "undefinedundefined"


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ('new java.io.File("a")', "the Java class java.io.File"),
        (
            "JavaImporter(org.forgerock.openam.utils.Time).Time.now()",
            "the Java class org.forgerock.openam.utils.Time",
        ),
        ("jwtValidator.validateJwtClaims({})", "the binding jwtValidator"),
        ("jwtAssertion.generateJwt({})", "the binding jwtAssertion"),
        ("policy.evaluate({})", "the binding policy"),
        ('cacheManager.named("a")', "the binding cacheManager"),
        ("emailService.send({})", "the binding emailService"),
        ('idRepository.createUser("a", "b")', "idRepository.createUser"),
        ('httpClient.get("https://a.example")', "httpClient.get"),
        ('require("absent")', "the library script absent"),
        ('callbacksBuilder.languageCallback("en", "GB")', "a LanguageCallback"),
    ],
)
async def test_what_the_sandbox_lacks_is_named_though_the_script_catches_it(source, name):
    am = Tester(one_script(f'try {{ {source}; }} catch (error) {{}} action.goTo("true");', NEXT))

    assert f"of the node 'Decide' uses {name}" in await am.run()


async def test_a_terminal_gets_no_control_characters_from_a_script():
    assert await value_of(r'"a\u001b[2J\nb"') == r"a\x1b[2J\nb"


@pytest.mark.parametrize(
    ("source", "outcomes", "result"),
    [
        ('httpClient.send("https://a.example").get()', None, "success"),
        ('nodeState.get("token").length', {"First": "outcome"}, "success"),
        ('nodeState.get("other").length', None, "Login failure"),
    ],
)
async def test_a_script_with_one_outcome_is_passed_by_only_if_the_fault_may_be_the_sandboxs(
    source, outcomes, result
):
    tree = signing_in("First")
    tree.add("First", "ScriptedDecision", "Second")
    tree.add("Second", "ScriptedDecision", "success")
    first = 'nodeState.putShared("token", "a"); action.goTo("outcome");'
    am = Tester(with_scripts(tree, {"First": first, "Second": source}, NEXT), outcomes=outcomes)

    assert await am.run() == result
    assert "'Second script'" in am.logged[-1]
