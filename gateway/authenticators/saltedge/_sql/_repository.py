"""Every query. Writes for one user take turns, so each sees all that came before it."""

import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, TypeVar

from pydantic import TypeAdapter
from sqlalchemy import ColumnElement, Engine, delete, insert, select, update

from flows import Keyring, ServiceError
from gateway.authenticators.saltedge._records import (
    Authorization,
    Connection,
    Invitation,
    Phone,
    Proof,
    Revoker,
    Standing,
    Status,
)
from gateway.authenticators.saltedge._sql._engine import writing
from gateway.authenticators.saltedge._sql._models import AUTHORIZATIONS, CONNECTIONS, LOG

_Record = TypeVar("_Record")
_CONNECTION = TypeAdapter(Connection)
_AUTHORIZATION = TypeAdapter(Authorization)

_PAGE = 100
_KEEP_UNANSWERED_SECONDS = 30 * 24 * 3600
# Ids come from URLs, and PostgreSQL takes some text for an error rather than for no match.
_is_id = re.compile(r"[0-9a-f]{32}").fullmatch
_IS_ACTIVE = CONNECTIONS.c.revoked_at.is_(None)
_IS_PENDING = AUTHORIZATIONS.c.status == Status.PENDING.value
_IS_UNANSWERED = _IS_PENDING | (AUTHORIZATIONS.c.status == Status.EXPIRED.value)
_NEWEST_CONNECTIONS = select(*CONNECTIONS.c["id", "owner", "token_hash", "sealed"]).order_by(
    CONNECTIONS.c.created_at.desc()
)


def _hash(access_token: str) -> str:
    # Not keyed or slow: a token is too random to guess.
    return hashlib.sha256(access_token.encode()).hexdigest()


def _place(*columns: str) -> str:
    """What a record is sealed for: its format, and the columns by which it is found."""
    return " ".join(("1", *columns))


def _is_cut_off(owner: str, invitation: Invitation) -> ColumnElement[bool]:
    """A phone that the bank has revoked since the sign-in, or that may have approved it."""
    row, asked, since = CONNECTIONS.c, AUTHORIZATIONS.c, invitation.approved_since
    approvers = (
        select(LOG.c.connection_id)
        .join_from(AUTHORIZATIONS, LOG)
        .where(asked.owner == owner, asked.expires_at > since, LOG.c.created_at > since)
        .where(asked.status == Status.CONFIRMED.value)
    )
    is_involved = (row.revoked_at > invitation.signed_in_at) | row.id.in_(approvers)
    return (row.owner == owner) & (row.revoked_by == "bank") & is_involved


class Repository:
    def __init__(self, engine: Engine, keyring: Keyring, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._keyring = keyring
        self._clock = clock

    def add_connection(self, invitation: Invitation, phone: Phone, access_token: str) -> bool:
        """False if the invitation has been used, or what has happened since makes it void."""
        connection = Connection(
            invitation.connection_id, invitation.account_id, invitation.user_id, phone, self._clock()
        )
        owner, token_hash = self._owner(connection.account_id), _hash(access_token)
        sealed = self._keyring.seal(
            _CONNECTION.dump_json(connection), _place(connection.id, owner, token_hash)
        )
        obstacle = (CONNECTIONS.c.id == connection.id) | _is_cut_off(owner, invitation)
        if invitation.must_be_first:
            obstacle |= (CONNECTIONS.c.owner == owner) & _IS_ACTIVE
        with writing(self._engine, owner) as sql:
            if sql.scalar(select(CONNECTIONS.c.id).where(obstacle).limit(1)):
                return False
            row = {"id": connection.id, "owner": owner, "token_hash": token_hash, "sealed": sealed}
            sql.execute(insert(CONNECTIONS).values(**row, created_at=connection.created_at))
        return True

    def connection_with(self, access_token: str) -> Connection | None:
        return next(iter(self._connections(CONNECTIONS.c.token_hash == _hash(access_token))), None)

    def connection(self, connection_id: str) -> Connection | None:
        found = self._connections(CONNECTIONS.c.id == connection_id) if _is_id(connection_id) else []
        return next(iter(found), None)

    def connections_of(self, account_id: str) -> list[Connection]:
        """The newest first."""
        return self._connections(CONNECTIONS.c.owner == self._owner(account_id))

    def move_connections(self, former_id: str, account_id: str) -> None:
        """Give a user the phones that are kept under another spelling of their id."""
        former, owner, row = self._owner(former_id), self._owner(account_id), CONNECTIONS.c
        with writing(self._engine, former) as sql:
            for found in sql.execute(_NEWEST_CONNECTIONS.where(row.owner == former, _IS_ACTIVE)).all():
                moved = _CONNECTION.dump_json(replace(self._open(_CONNECTION, *found), account_id=account_id))
                sealed = self._keyring.seal(moved, _place(found.id, owner, found.token_hash))
                sql.execute(update(CONNECTIONS).where(row.id == found.id).values(owner=owner, sealed=sealed))

    def is_cut_off(self, invitation: Invitation) -> bool:
        """The thief of a phone that the bank has revoked must not enrol the next one."""
        query = select(CONNECTIONS.c.id).where(_is_cut_off(self._owner(invitation.account_id), invitation))
        with self._engine.connect() as sql:
            return sql.scalar(query.limit(1)) is not None

    def revoke(self, account_id: str, only_id: str | None, by: Revoker) -> list[Connection]:
        """In one step, so that no phone can be added between the listing and the revoking."""
        owner, row = self._owner(account_id), CONNECTIONS.c
        wanted = [row.owner == owner, _IS_ACTIVE, *([row.id == only_id] if only_id else [])]
        with writing(self._engine, owner) as sql:
            found = sql.execute(_NEWEST_CONNECTIONS.where(*wanted)).all()
            sql.execute(update(CONNECTIONS).where(*wanted).values(revoked_at=self._clock(), revoked_by=by))
        return [self._open(_CONNECTION, *columns) for columns in found]

    def id_for_code(self, account_id: str, code: str) -> str:
        """One id for each of a user's codes, so that no code can be used twice."""
        return self._keyring.digests(f"code {self._owner(account_id)} {code}".encode())[0]

    def add_authorization(self, authorization: Authorization) -> bool:
        """False if that id has been used. Also drops the user's old unanswered ones, so none pile up."""
        owner = self._owner(authorization.account_id)
        row = {
            "id": authorization.id,
            "owner": owner,
            "status": Status.PENDING.value,
            "sealed": self._keyring.seal(
                _AUTHORIZATION.dump_json(authorization), _place(authorization.id, owner)
            ),
            "created_at": authorization.created_at,
            "expires_at": authorization.expires_at,
        }
        is_old = AUTHORIZATIONS.c.expires_at < self._clock() - _KEEP_UNANSWERED_SECONDS
        with writing(self._engine, owner) as sql:
            sql.execute(delete(AUTHORIZATIONS).where(AUTHORIZATIONS.c.owner == owner, is_old, _IS_UNANSWERED))
            if sql.scalar(select(AUTHORIZATIONS.c.id).where(AUTHORIZATIONS.c.id == authorization.id)):
                return False
            sql.execute(insert(AUTHORIZATIONS).values(row))
        return True

    def waiting(self, account_id: str, only_id: str | None = None) -> list[Authorization]:
        """The latest that the user can still answer, the oldest of them first."""
        row = AUTHORIZATIONS.c
        query = select(row.id, row.owner, row.sealed).where(*self._can_be_answered_by(account_id))
        if only_id is not None:
            if not _is_id(only_id):
                return []
            query = query.where(row.id == only_id)
        with self._engine.connect() as sql:
            found = sql.execute(query.order_by(row.created_at.desc()).limit(_PAGE)).all()
        return [self._open(_AUTHORIZATION, *columns) for columns in reversed(found)]

    def decide(self, authorization: Authorization, status: Status, proof: Proof) -> bool:
        """Record an answer with its proof, unless it is too late or the phone has just been revoked."""
        is_connected = select(CONNECTIONS.c.id).where(CONNECTIONS.c.id == proof.connection_id, _IS_ACTIVE)
        with writing(self._engine, self._owner(authorization.account_id)) as sql:
            decision = update(AUTHORIZATIONS).where(
                AUTHORIZATIONS.c.id == authorization.id,
                is_connected.exists(),
                *self._can_be_answered_by(authorization.account_id),
            )
            if not sql.execute(decision.values(status=status.value)).rowcount:
                return False
            sql.execute(insert(LOG).values(authorization_id=authorization.id, **asdict(proof)))
        return True

    def standing(self, authorization_id: str) -> Standing | None:
        is_it = AUTHORIZATIONS.c.id == authorization_id
        found = self._standings(is_it) if _is_id(authorization_id) else []
        if not found:
            return None
        if found[0].status is not Status.PENDING or self._clock() < found[0].authorization.expires_at:
            return found[0]
        # Written down before it is told, or a replica with a slower clock could still take an answer.
        self._expire(found[0].authorization)
        return next(iter(self._standings(is_it)), None)

    def withdraw(self, authorization_id: str) -> None:
        """Take an unanswered one off the phones, so that it cannot be confirmed into the log."""
        if standing := self.standing(authorization_id):
            self._expire(standing.authorization)

    def log_of(self, account_id: str, after: int) -> list[Standing]:
        return self._standings(AUTHORIZATIONS.c.owner == self._owner(account_id), LOG.c.id > after)

    def _expire(self, authorization: Authorization) -> None:
        unanswered = update(AUTHORIZATIONS).where(AUTHORIZATIONS.c.id == authorization.id, _IS_PENDING)
        with writing(self._engine, self._owner(authorization.account_id)) as sql:
            sql.execute(unanswered.values(status=Status.EXPIRED.value))

    def _can_be_answered_by(self, account_id: str) -> list[ColumnElement[bool]]:
        row = AUTHORIZATIONS.c
        return [row.owner == self._owner(account_id), row.expires_at > self._clock(), _IS_PENDING]

    def _connections(self, condition: ColumnElement[bool]) -> list[Connection]:
        with self._engine.connect() as sql:
            found = sql.execute(_NEWEST_CONNECTIONS.where(condition, _IS_ACTIVE)).all()
        return [self._open(_CONNECTION, *columns) for columns in found]

    def _standings(self, *conditions: ColumnElement[bool]) -> list[Standing]:
        row, log = AUTHORIZATIONS.c, LOG.c
        proof = (log.connection_id, log.message, log.signature, log.public_key, log.created_at)
        query = select(row.id, row.owner, row.sealed, row.status, log.id, *proof).outerjoin_from(
            AUTHORIZATIONS, LOG
        )
        with self._engine.connect() as sql:
            found: Sequence[Any] = sql.execute(query.where(*conditions).order_by(log.id).limit(_PAGE)).all()
        return [
            Standing(
                self._open(_AUTHORIZATION, row_id, owner, sealed),
                Status(status),
                log_id,
                None if log_id is None else Proof(*signed),
            )
            for row_id, owner, sealed, status, log_id, *signed in found
        ]

    def _owner(self, account_id: str) -> str:
        return self._keyring.digests(f"owner {account_id}".encode())[0]

    def _open(self, kind: TypeAdapter[_Record], *columns: Any) -> _Record:
        """The last column is the sealed record, and the others are those that it was sealed for."""
        opened = self._keyring.open(columns[-1], _place(*columns[:-1]))
        if opened is None:
            raise ServiceError(f"the database's row {columns[0]} has been altered")
        return kind.validate_json(opened)
