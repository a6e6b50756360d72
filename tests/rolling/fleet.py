"""Replicas of two releases, and a load balancer that sends each request where a test says."""

import time
from itertools import cycle

import httpx

from gateway.sandbox import Person as Details
from gateway.sandbox import Sandbox, Variant
from tests.flows.site import QUESTION, Person, equipped, user
from tests.flows.sketches import build
from tests.support.gateway_process import GatewayProcess
from tests.support.harness import GATEWAY_URL, Clock, merged
from tests.support.redis_server import RedisServer
from tests.support.sandbox_server import serve

DETAILS = Details(last_name="Sample", birth_date="1990-01-31", ssn="000123456")
USERS = [equipped("ann", person=DETAILS, roles=["Consumer"]), equipped("bob", roles=["Admin"]), user("new")]
_COMMON = {
    "allowedOrigins": [GATEWAY_URL],
    "destinations": {"url": None, "map": {"home": "/healthz?home"}},
    "limits": dict.fromkeys(("failedFactorsPerAccount", "sendsPerAccount"), "999/hour"),
}
_SKETCHED = {
    "forgerock": {"authIndexValue": "Sketch"},
    "journeys": {"resetPassword": "resetPassword"},  # With none, release 0.2 keeps no note of a mailed link.
    "tree": {"allowForms": True, "steps": [{"prompt": QUESTION, "is": "question"}]},
}
SETUPS = {"original": {}, "forms": _SKETCHED, "marks": _SKETCHED}


class Fleet:
    def __init__(self, stack, last_release, folder):
        self._stack, self._last_release, self._folder, self._pairs = stack, last_release, folder, {}
        self.sandbox = Sandbox(USERS, variant=Variant(roles_claim="roles"), clock=Clock())
        self.redis = stack.enter_context(RedisServer())
        suggested = self.sandbox.gateway_settings(stack.enter_context(serve(self.sandbox.app)))
        self._settings = merged(suggested, _COMMON | {"store": self.redis.url})

    def reset(self):
        self.sandbox.reset()
        self.sandbox.clock.advance(time.time() - self.sandbox.clock())
        with self.redis.client() as redis:
            redis.flushall()

    def sketch(self, sketch):
        self.sandbox.journeys["Sketch"] = build(sketch, marks=True)

    def pair(self, setup):
        """The old release knows no marks, so only the new one is told to go by them."""
        if setup not in self._pairs:
            settings = merged(self._settings, SETUPS[setup])
            marks = {"tree": {"proof": "session"}} if setup == "marks" else {}
            self._pairs[setup] = {
                "old": GatewayProcess(settings, self._folder, env={"PYTHONPATH": str(self._last_release)}),
                "new": GatewayProcess(merged(settings, marks), self._folder),
            }
            for process in self._pairs[setup].values():
                self._stack.callback(process.kill)
            for process in self._pairs[setup].values():
                self._stack.enter_context(process)
        return self._pairs[setup]

    def person(self, order, setup="original", name="ann"):
        """Their requests go to the releases in `order`, round and round."""
        balancer = Balancer(self.pair(setup), order)
        client = httpx.AsyncClient(transport=balancer, base_url=GATEWAY_URL, headers={"Origin": GATEWAY_URL})
        person = Person(client, self.sandbox, name)
        person.balancer = balancer
        return person


class Balancer(httpx.AsyncBaseTransport):
    def __init__(self, pair, order):
        self._pair = pair
        self.last = None
        self.follow(order)

    def follow(self, order):
        self._turns = cycle(order.split())

    async def handle_async_request(self, request):
        self.last = next(self._turns)
        return await forward(request, self._pair[self.last])


async def forward(request, replica):
    url = request.url.copy_with(scheme="http", host="127.0.0.1", port=replica.port)
    onward = httpx.Request(request.method, url, headers=request.headers, content=await request.aread())
    async with httpx.AsyncHTTPTransport(verify=False) as transport:
        response = await transport.handle_async_request(onward)
        body = b"".join([chunk async for chunk in response.aiter_raw()])
    return httpx.Response(response.status_code, headers=response.headers, stream=httpx.ByteStream(body))
