"""Recordings of sign-ins that go by AM's marks."""

import httpx
import pytest
import yaml

from gateway.sandbox import Sandbox
from tests.gateway.testing.test_recording import assert_replays, record_in, replies

OTHERS = {"planted-key": "true", "stagedoor.factor.planted": "true", "stagedoor.factor.app": "planted"}


@pytest.mark.parametrize(("mark", "ending"), [("true", "final"), ("", "credentials:exc")])
def test_the_marks_are_kept_and_no_other_property(tmp_path, mark, ending):
    def tamper(request, response):
        if "getSessionInfo" not in str(request.url):
            return response
        properties = OTHERS | {"stagedoor.factor.otp": mark}
        return httpx.Response(
            200, json=response.json() | {"properties": properties, "universalId": "planted"}
        )

    sandbox = Sandbox()
    answers = ["otp", "sandbox", "otp", sandbox.last_passcode, "n"]

    result = record_in(tmp_path, sandbox, answers, tamper=tamper, tree={"proof": "session"})

    calls = yaml.safe_load(result.file.read_text())["steps"][-1]["upstream"]  # A parser of YAML 1.1.
    (kept,) = [call["reply"]["json"] for call in calls if call["operation"] == "session_info"]
    marks = {"stagedoor.factor.otp": mark, "stagedoor.factor.app": "unusable"}
    assert (replies(result.file)[-1], kept) == (ending, {"username": "user-1", "properties": marks})
    assert "planted" not in result.file.read_text()
    assert_replays(result.file)
