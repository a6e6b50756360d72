"""Schemathesis against a served gateway."""

import httpx
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.support.harness import Harness
from tests.support.sandbox_server import serve

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def url():
    # Without forms, `start` cannot show this tree's first step, and is rightly `exc`.
    harness = Harness(limits={"failedSignInsPerAddress": "1000/minute"}, tree={"allowForms": True})
    with serve(harness.app) as url:
        yield url


@pytest.mark.parametrize(
    ("method", "path", "examples"),
    [
        ("POST", "/authenticate", 40),
        ("POST", "/refresh", 10),
        ("POST", "/logout", 10),
        ("GET", "/session", 5),
    ],
)
def test_no_request_gets_a_server_error_or_a_reply_outside_the_schema(url, method, path, examples):
    # Imported here, so that collecting the other tests does not pay for it.
    import schemathesis
    from schemathesis.checks import not_a_server_error
    from schemathesis.specs.openapi import checks

    schema = schemathesis.openapi.from_dict(
        httpx.get(f"{url}/openapi.json", trust_env=False, verify=False).json()
    )
    if path == "/authenticate":
        schema.validate()
    wanted = [
        not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_headers_conformance,
        checks.response_schema_conformance,
    ]
    modes = [schemathesis.GenerationMode.POSITIVE]
    modes += [schemathesis.GenerationMode.NEGATIVE] if method == "POST" else []

    @settings(max_examples=examples, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(st.one_of([schema[path][method].as_strategy(generation_mode=mode) for mode in modes]))
    def fuzz(case):
        case.call_and_validate(base_url=url, checks=wanted, timeout=60)

    fuzz()
