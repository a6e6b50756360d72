"""The soak's signed-in users. Their replies get lost and their requests are slow, but none does wrong.

Only at the end of a visit does one log out, or have a thief replay an old token. Both must end the sign-in.
"""

import asyncio
import collections
import time

from bench._client import Client
from bench.soak._rotating_am import TOKEN_SECONDS

GRACE_SECONDS = 2
_REPLY_SECONDS = 40
# A renewed token has at least half its life left. Any slower, and a request could rightly count as a replay.
_SLOWEST_REQUEST_SECONDS = TOKEN_SECONDS / 2 - 2
_RENEWALS_BEFORE_A_REPLAY = 3
_REPLAY_PAUSE_SECONDS = GRACE_SECONDS + 1


class Browser:
    def __init__(self, user, cookies, ports, judge, chance, counts):
        self._user, self._cookies = user, cookies
        self._ports, self._judge, self._chance, self._counts = ports, judge, chance, counts
        self._refresh_tokens = [cookies["refresh_token"]]
        self._expires_at = time.monotonic() + TOKEN_SECONDS
        self._is_signed_out = False

    async def visit(self, should_go_on):
        renewals = self._chance.choice((0, 1, _RENEWALS_BEFORE_A_REPLAY, 10))
        async with asyncio.TaskGroup() as slow_requests:
            while should_go_on() and not self._is_signed_out:
                await asyncio.sleep(self._chance.uniform(0.5, 3))
                if time.monotonic() > self._expires_at and self._chance.random() < 0.3:
                    slow_requests.create_task(self._slow_request(dict(self._cookies)))
                await self._load_page()
                if len(self._refresh_tokens) > renewals:
                    break
        if self._is_signed_out:
            self._judge.was_signed_out(self._cookies["refresh_token"])
        elif len(self._refresh_tokens) > _RENEWALS_BEFORE_A_REPLAY:
            await self._be_replayed()
        else:
            await self._log_out()

    async def _load_page(self):
        tabs = range(self._chance.choice((1, 1, 3)))
        replies = await asyncio.gather(*(self._check(self._cookies) for _ in tabs))
        if any(reply and reply.status == 307 for reply in replies) and self._chance.random() < 0.15:
            self._counts["Renewals whose reply was lost"] += 1
            await asyncio.sleep(self._chance.uniform(GRACE_SECONDS, TOKEN_SECONDS * 1.2))
            return
        for reply in replies:
            self._take(reply)

    async def _slow_request(self, cookies):
        self._counts["Slow requests with cookies from before a renewal"] += 1
        await asyncio.sleep(self._chance.uniform(GRACE_SECONDS, _SLOWEST_REQUEST_SECONDS))
        self._take(await self._check(cookies))

    def _take(self, reply):
        self._counts[f"Checks that got {reply.status if reply else 'no reply'}"] += 1
        if reply and reply.status == 200:
            self._judge.was_served(self._user, reply.header(b"x-auth-user"))
        elif reply and reply.status == 307:
            self._cookies = self._cookies | reply.cookies
            if self._cookies["refresh_token"] not in self._refresh_tokens:
                self._refresh_tokens.append(self._cookies["refresh_token"])
                self._expires_at = time.monotonic() + TOKEN_SECONDS
        elif reply and reply.status < 500:
            self._is_signed_out = True

    async def _log_out(self):
        reply = await self._send("POST", "/logout", self._cookies)
        # It must count even if AM could not be told. A 503 may mean that the store could not.
        if reply and reply.status in (200, 502, 504):
            self._counts["Logouts"] += 1
            self._judge.passed_after_logout += await self._still_passes()

    async def _be_replayed(self):
        stolen, refusals = {"refresh_token": self._refresh_tokens[0]}, 0
        # The store may refuse to note the first, so the thief is refused three times before it is judged.
        while refusals < 3:
            await asyncio.sleep(_REPLAY_PAUSE_SECONDS)
            reply = await self._check(stolen)
            if reply and reply.status < 400:
                self._judge.unpunished_replays += 1
                return
            refusals += bool(reply and reply.status == 401)
        self._counts["Replays of an old refresh token"] += 1
        self._judge.unpunished_replays += await self._still_passes()

    async def _still_passes(self):
        replies = [await self._check(self._cookies, port) for port in self._ports]
        return any(reply and reply.status < 400 for reply in replies)

    async def _check(self, cookies, port=None):
        return await self._send("GET", "/session/forward", cookies, port)

    async def _send(self, method, path, cookies, port=None):
        """None if the reply was lost."""
        headers = {"Cookie": "; ".join(map("=".join, cookies.items())), "X-Forwarded-Uri": "/account"}
        with Client(port or self._chance.choice(self._ports)) as client:
            try:
                return await asyncio.wait_for(client.request(method, path, headers), _REPLY_SECONDS)
            except OSError:
                return None


class Browsers:
    def __init__(self, users, ports, judge, chance):
        self.counts = collections.Counter()
        self._users, self._ports, self._judge, self._chance = users, ports, judge, chance

    async def keep_visiting(self, should_go_on):
        await asyncio.sleep(self._chance.uniform(0, TOKEN_SECONDS / 2))
        while should_go_on():
            if final := await self._users.sign_in():
                self.counts["Visits by signed-in users"] += 1
                user, cookies = final.body["userId"], final.cookies
                await Browser(user, cookies, self._ports, self._judge, self._chance, self.counts).visit(
                    should_go_on
                )
