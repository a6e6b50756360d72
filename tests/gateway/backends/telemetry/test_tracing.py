import httpx
import pytest
from starlette.responses import Response

from gateway.backends.telemetry import Telemetry, TracingSettings, request_id
from tests.support.otlp_collector import otlp_collector

TRACE, PARENT = "1a" * 16, "2b" * 8


@pytest.fixture
def collector():
    with otlp_collector() as collector:
        yield collector


async def visit(settings, path, headers=None):
    telemetry = Telemetry(TracingSettings.model_validate(settings))

    async def app(scope, receive, send):
        request_id.set("abc")
        telemetry.upstream_done("am", "ok", 0.25)
        if scope["path"] == "/crash":
            raise ValueError("marker")
        await Response(status_code=502)(scope, receive, send)
        telemetry.request_done("/things/{id}", "GET", 502, 0.3, "otp", "exc")

    transport = httpx.ASGITransport(telemetry.wrap(app), raise_app_exceptions=False)
    await httpx.AsyncClient(transport=transport).get(f"http://gateway{path}", headers=headers)
    telemetry.close()


def test_without_tracing_the_application_is_not_wrapped():
    app = Response()

    assert Telemetry().wrap(app) is app


async def test_a_request_continues_the_callers_trace_and_holds_none_of_its_text(collector):
    headers = {"traceparent": f"00-{TRACE}-{PARENT}-01", "tracestate": "a=marker", "cookie": "marker"}

    await visit({"endpoint": collector.url, "headers": {"X-Key": "key"}}, "/things/marker?marker", headers)

    call, request = collector.spans
    assert (request.name, request.trace_id.hex(), request.parent_span_id.hex()) == (
        "GET /things/{id}",
        TRACE,
        PARENT,
    )
    assert request.status.code == request.status.STATUS_CODE_ERROR
    assert {each.key: each.value.string_value for each in request.attributes}["stagedoor.request_id"] == "abc"
    assert (call.name, call.parent_span_id) == ("am", request.span_id)
    assert call.end_time_unix_nano - call.start_time_unix_nano == 250_000_000
    assert collector.headers["X-Key"] == "key"
    assert "marker" not in str(collector.exports)


async def test_a_crash_is_recorded_without_its_message(collector):
    await visit({"endpoint": f"{collector.url}/v1/traces"}, "/crash", {"traceparent": "nonsense"})

    assert "ValueError" in str(collector.spans[-1])
    assert "marker" not in str(collector.exports)


@pytest.mark.parametrize(("path", "ratio"), [("/readyz", 1), ("/things/1", 0)])
async def test_probes_and_unsampled_requests_leave_no_span(collector, path, ratio):
    await visit({"endpoint": collector.url, "sampleRatio": ratio}, path)

    assert collector.spans == []
