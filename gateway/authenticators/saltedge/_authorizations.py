"""Putting a question to a user's phones, for a sign-in or for the bank."""

import hashlib
import re
import secrets
from collections.abc import Callable, Sequence

import orjson

from flows import timestamp
from gateway.authenticators.saltedge._database import Database
from gateway.authenticators.saltedge._push import Push
from gateway.authenticators.saltedge._records import Authorization, Connection

# An email address in angle brackets is no tag that either app would style.
_TAG_START = re.compile(r"<(?=[A-Za-z/!?])(?![\w.+-]+@[\w.-]+>)")
_WORD_JOINER = "\u2060"


def as_plain_text(description: str) -> str:
    """Text that reads as written, and in which nothing is a tag.

    The apps render a description with tags as HTML, and show any other as it is, so an entity such as `&lt;`
    would be seen. An invisible character after the bracket undoes a tag without that.
    """
    return _TAG_START.sub("<" + _WORD_JOINER, description)


class Authorizations:
    def __init__(self, database: Database, push: Push | None, clock: Callable[[], float]) -> None:
        self._database = database
        self._push = push
        self._clock = clock

    async def ask(
        self,
        connections: Sequence[Connection],
        *,
        user_id: str,
        title: str,
        description: str,
        seconds: int,
        code: str | None = None,
    ) -> tuple[Authorization, bool]:
        """Push to these connections of one user. Also says if it was new: a `code` may have been used."""
        account_id, now, description = connections[0].account_id, self._clock(), as_plain_text(description)
        if code is None:
            new_id = secrets.token_hex(16)
        else:
            new_id = await self._database.run(lambda kept: kept.id_for_code(account_id, code))
        expires_at = int(now) + seconds
        asked = {
            "id": new_id,
            "user_id": user_id,
            "title": title,
            "description": description,
            "expires_at": timestamp(expires_at),
            "salt": secrets.token_hex(16),
        }
        content = orjson.dumps(asked)
        authorization = Authorization(
            id=new_id,
            account_id=account_id,
            user_id=user_id,
            title=title,
            description=description,
            # The phone signs the code with its answer, and so signs all that it showed.
            code=code or hashlib.sha256(content).hexdigest(),
            content=content.decode(),
            created_at=now,
            expires_at=expires_at,
        )
        is_new = await self._database.run(lambda kept: kept.add_authorization(authorization))
        if is_new and self._push:
            await self._push.announce(authorization, connections)
        return authorization, is_new
