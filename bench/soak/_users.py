"""The soak's users: those who know their passcode, and those who only guess."""

import asyncio
import collections
import itertools
import time

from bench._client import Client

_PATIENCE_SECONDS = 20  # Longer than a dead replica's claim lasts, and shorter than a reply is kept.
_REPLY_SECONDS = 40  # Longer than the gateway's deadline for a request.
_MOST_MOVES = 8


def _should_repeat(reply):
    return reply is None or reply.code == "bsy" or (reply.code == "exc" and "authId" in reply.body)


class Users:
    def __init__(self, ports, judge, random):
        self.counts = collections.Counter()
        self.restarts = collections.Counter()
        """Why users who knew their passcode had to start again."""
        self._ports, self._judge, self._chance = ports, judge, random
        self._numbers = itertools.count()

    async def keep_signing_in(self, should_go_on):
        while should_go_on():
            number = next(self._numbers)
            if self._chance.random() < 0.9:
                await self.sign_in(number)
            else:
                # Together these have more guesses than the account does.
                await asyncio.gather(*(self._guess(number, should_go_on) for _ in range(5)))
            await asyncio.sleep(self._chance.uniform(0, 0.5))

    async def _post(self, sign_in, number, move, replica):
        """None if the reply was lost."""
        sign_in.has_typed_passcode |= move.get("passcode") == sign_in.passcode
        with Client(self._ports[replica % len(self._ports)], number) as client:
            try:
                reply = await asyncio.wait_for(client.post(move), _REPLY_SECONDS)
            except OSError:
                return None
        self._judge.user_got(sign_in, reply)
        return reply

    async def _ask(self, sign_in, number, move):
        """Post as a front-end should: the same body again, on the other replica, while that may help."""
        give_up_at, pause = time.monotonic() + _PATIENCE_SECONDS, 0.05
        replica = self._chance.randrange(2)
        while True:
            reply = await self._post(sign_in, number, move, replica)
            if not _should_repeat(reply) or time.monotonic() > give_up_at:
                return reply
            self.counts[f"Requests repeated after {reply.code if reply else 'no reply'}"] += 1
            await asyncio.sleep(pause)
            replica, pause = replica + 1, min(pause * 2, 1)

    async def _ask_untidily(self, sign_in, number, move):
        luck = self._chance.random()
        if luck < 0.05:
            self.counts["Requests sent several times at once"] += 1
            replies = await asyncio.gather(*(self._ask(sign_in, number, move) for _ in range(3)))
            return min(replies, key=lambda reply: reply.status if reply else 999)
        reply = await self._ask(sign_in, number, move)
        # Tokens are never repeated, so dropping those on purpose would only pad the count of restarts.
        if luck < 0.1 and reply and reply.status == 200 and reply.stage != "final":
            self.counts["Replies dropped and asked for again"] += 1
            return await self._ask(sign_in, number, move)
        return reply

    async def _begin(self, number):
        """The sign-in, the last reply, and the move that sends a passcode, if it got that far."""
        client = Client(None, number)
        sign_in = self._judge.begin(client.user)
        credentials = client.move_after(None) | {"devicePrint": {"label": sign_in.label}}
        reply = await self._ask(sign_in, number, credentials)
        if reply is None or reply.stage != "secondFactor":
            return sign_in, reply, None
        send = client.move_after(reply)
        return sign_in, await self._ask_untidily(sign_in, number, send), send

    def _wrong_guess(self, auth_id):
        return {"authId": auth_id, "passcode": f"0{self._chance.randrange(10**7):07}"}

    async def sign_in(self, number=None):
        """The reply with the tokens, or None."""
        number = next(self._numbers) if number is None else number
        self.counts["Sign-ins by users who know the passcode"] += 1
        sign_in, reply, send = await self._begin(number)
        slips, used = self._chance.choice((0, 0, 0, 1, 2)), []
        while reply and reply.status == 200 and reply.stage in ("otp", "device") and len(used) < _MOST_MOVES:
            move = {"authId": reply.body["authId"]}
            if reply.stage == "device":
                move["saveDevice"] = False
            elif len(used) < slips:
                move = self._wrong_guess(move["authId"])
            else:
                move["passcode"] = sign_in.passcode
            used.append(move)
            reply = await self._ask_untidily(sign_in, number, move)
        if reply and reply.stage == "final":
            self.counts["... that got their tokens"] += 1
            if self._chance.random() < 0.2:
                self.counts["Used authIds replayed"] += 1
                await self._post(sign_in, number, self._chance.choice(used), number)
            return reply
        moment = "after the password" if send else "at the password"
        self.restarts[f"{reply.code if reply else 'no reply'} {moment}"] += 1
        await asyncio.sleep(1)
        return None

    async def _guess(self, number, should_go_on):
        self.counts["Sign-ins by users who only guess"] += 1
        sign_in, reply, send = await self._begin(number)
        if reply is None or "authId" not in reply.body:
            return
        auth_ids = [send["authId"], reply.body["authId"]]
        for _ in range(_MOST_MOVES):
            if not should_go_on():
                return
            latest, used = auth_ids[-1], self._chance.choice(auth_ids[:-1])
            onward = [self._wrong_guess(latest) for _ in range(self._chance.choice((1, 1, 4)))]
            if self._chance.random() < 0.2:
                onward = [send | {"authId": latest, "resendOtp": True}]
            replay = self._chance.choice(
                (self._wrong_guess(used), send | {"authId": used, "resendOtp": True})
            )
            skip = {"authId": latest, "saveDevice": True}
            self.counts["Used authIds replayed"] += 1
            replies = await asyncio.gather(
                *(self._ask(sign_in, number, move) for move in onward),
                *(self._post(sign_in, number, move, self._chance.randrange(2)) for move in (replay, skip)),
            )
            # A fork of the sign-in, if the gateway ever made one, is followed too.
            found = [each.body["authId"] for each in replies if each and "authId" in each.body]
            auth_ids += [auth_id for auth_id in found if auth_id not in auth_ids]
