"""What OpenAPI Generator makes of the document, with its default options."""

import importlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from gateway.sandbox import VENDORS, Variant
from gateway.testing import Stagedoor
from gateway.testing.runner import bundled_files, run_file
from tests.support.harness import PASSWORD, RIGHT_DETAILS, Harness
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def generate(tmp_path_factory):
    jar = Path(pytest.importorskip("openapi_generator_cli").__file__).with_name("openapi-generator.jar")
    java = shutil.which("java") or pytest.skip("java is not installed")
    folder = tmp_path_factory.mktemp("clients")
    with serve(Harness(Variant.spec(verdict_key="k" * 32), vendors=VENDORS).app, lifespan="off") as url:
        (folder / "openapi.json").write_bytes(httpx.get(f"{url}/openapi.json", trust_env=False).content)

    def generate(language):
        arguments = ["generate", "-i", "openapi.json", "-g", language, "-o", language]
        command = [java, "-XX:TieredStopAtLevel=1", "-jar", jar, *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        assert " ERROR " not in done.stdout + done.stderr
        return folder / language

    return generate


@pytest.fixture(scope="module")
def client(generate):
    """The generated Python package."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(generate("python"))
        yield importlib.import_module("openapi_client")
    for name in [name for name in sys.modules if name.startswith("openapi_client")]:
        del sys.modules[name]


@pytest.fixture
def app(client):
    """A native app's view of a gateway: the generated client, over a socket."""
    harness = Harness(clients=[{"id": "APP", "tokens": "body"}], tree={"allowForms": True})
    with serve(harness.app) as url, client.ApiClient(client.Configuration(host=url)) as connection:

        def move(**fields):
            return client.SigningInApi(connection).authenticate(client.Move(**fields), x_client_id="APP")

        yield harness.sandbox, connection, move


def test_a_python_client_signs_in_refreshes_and_signs_out(client, app):
    sandbox, connection, move = app
    staying = client.StayingSignedInApi(connection)

    reply = move(user_id="otp", password=PASSWORD, device_print={"screen": "390x844"})
    delivery = client.Delivery(contact_id=reply.otp.contact_options[0].id, channel="email")
    reply = move(auth_id=reply.auth_id, second_factor="otp", delivery=delivery)
    reply = move(auth_id=reply.auth_id, second_factor="otp", resend_otp=True, delivery=delivery)
    wrong = move(auth_id=reply.auth_id, passcode="1")
    reply = move(auth_id=wrong.auth_id, passcode=sandbox.last_passcode("otp"))
    final = move(auth_id=reply.auth_id, save_device=False)
    renewed = staying.refresh(
        x_client_id="APP",
        refresh_token_body=client.RefreshTokenBody(refresh_token=final.access_info.refresh_token),
    )
    connection.configuration.access_token = renewed.access_info.access_token
    session = staying.session(factor=["otp"])
    staying.logout(logout_body=client.LogoutBody())
    with pytest.raises(client.ApiException) as refusal:
        staying.session()

    assert [reason.code for reason in wrong.failure_reasons] == ["iop"]
    assert (final.stage, session.user_id, session.factors) == ("final", "otp", ["otp"])
    assert refusal.value.data.failure_reasons[0].code == "exp"
    assert client.HealthApi(connection).readiness().am == "ok"


def test_a_python_client_sends_true_and_untidy_text(client, app):
    _, _, move = app

    first = move(start=True)
    again = move(auth_id=first.auth_id, repeat=True)
    cancelled = move(auth_id=first.auth_id, cancel=True)
    asked = move(user_id=" nppi ", password=PASSWORD)
    details = client.PersonalDetails.from_dict(RIGHT_DETAILS | {"lastName": " Sample"})

    assert (first.stage, again.stage, cancelled.stage) == ("form", "form", "credentials")
    assert move(auth_id=asked.auth_id, nppi=details).status == "success"
    assert client.Start(start=True).to_dict()["start"] is True


def test_the_python_models_hold_every_move_and_reply_of_the_bundled_journeys(client):
    stages, as_sent = set(), client.ApiClient().sanitize_for_serialization

    def given(value):
        """Without the nulls and the `+00:00` that the models add."""
        if isinstance(value, dict):
            return {key: given(item) for key, item in value.items() if item is not None}
        if isinstance(value, list):
            return list(map(given, value))
        return value.replace("+00:00", "Z") if isinstance(value, str) else value

    def check(response):
        if response.request.url.path == "/authenticate":
            move, reply = json.loads(response.request.content), json.loads(response.read())
            assert given(as_sent(client.Move.from_dict(move))) == given(move)
            assert given(as_sent(client.Reply.from_dict(reply))) == given(reply)
            stages.add(reply["stage"])

    def start(**options):
        stagedoor = Stagedoor(**options)
        stagedoor._client._http.event_hooks["response"] = [check]
        return stagedoor

    outcomes = [run_file(file, start=start) for file in bundled_files() if file.stem.startswith("journey-")]

    assert [outcome.details for outcome in outcomes if outcome.verdict != "passed"] == []
    assert stages >= {"otp", "approval", "passkey", "form", "redirect", "final"}


def test_the_kotlin_models_can_be_built_and_read(generate):
    sources = {path.stem: path.read_text() for path in generate("kotlin").glob("src/main/**/models/*.kt")}

    def required(model):
        fields = re.findall(r"^    val (\w+): (.*)", sources[model], re.MULTILINE)
        assert len(fields) > 20
        return [name for name, rest in fields if "= null" not in rest]

    assert required("Move") == []
    assert required("Reply") == ["stage", "status"]
    # What it makes of a union: an interface that nothing implements, or a class with no fields.
    assert [name for name, text in sources.items() if re.search(r"^(interface|class) ", text, re.M)] == []
