"""The lax AM, made to fail, and reporting what it does to the judge."""

import asyncio
import collections
import socket
import struct

import orjson

from bench.soak._rotating_am import RotatingAm

FAULTS = [(kind, when) for kind in ("hang", "reset", "HTML 5xx") for when in ("before", "after")]
NO_ROUTE = ("plain 404", "before")
FAULTS.append(NO_ROUTE)
_PAGE = b"<html><body><h1>Service error</h1></body></html>"


class FailingAm(RotatingAm):
    """`fault_share` of the calls fail in one of the `faults`, before or after they take effect."""

    def __init__(self, judge, random):
        super().__init__()
        self.fault_share, self.faults = 0, FAULTS
        self.injected = collections.Counter()
        self._judge, self._chance = judge, random
        self._sign_ins = {}
        judge.grants = self.grants

    def accepts(self, journey, user, step, value):
        if step == "print":
            self._sign_ins[journey] = self._judge.sign_ins[orjson.loads(value)["label"]]
        return step != "passcode" or self._judge.am_checked(self._sign_ins[journey], user, value)

    def note_tokens(self, journey, user, tokens):
        super().note_tokens(journey, user, tokens)
        self._judge.am_issued(self._sign_ins[journey], user, tokens)

    def serve(self, transport, path, body, is_admin, arrived_at):
        if self._chance.random() >= self.fault_share:
            super().serve(transport, path, body, is_admin, arrived_at)
            return
        kind, when = self._chance.choice(self.faults)
        self.injected[f"{kind} {when} the call took effect"] += 1
        if when == "after":
            if grant := self.grant_to_rotate(path, body):
                grant.is_rotation_lost = True
            self.answer(path, body, is_admin)
        if kind != "hang":
            asyncio.get_running_loop().call_later(self.delay, self._fail, transport, kind)

    def _fail(self, transport, kind):
        if transport.is_closing():
            return
        if kind == "reset":
            no_linger = struct.pack("ii", 1, 0)
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, no_linger)
            transport.abort()
        elif kind == "plain 404":
            transport.write(b"HTTP/1.1 404 Not Found\r\nContent-Length: 18\r\n\r\n404 page not found")
        else:
            head = b"HTTP/1.1 %d Error\r\nContent-Type: text/html\r\nContent-Length: %d\r\n\r\n"
            transport.write(head % (self._chance.choice((500, 502, 503, 504)), len(_PAGE)) + _PAGE)
