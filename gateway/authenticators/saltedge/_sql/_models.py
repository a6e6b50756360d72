"""The tables. A change here needs a migration, and its revision in _schema.py.

`owner` is a keyed hash of AM's id for the user, and `sealed` the encrypted record. Times are UNIX seconds.
Plain tables rather than mapped classes: no query needs the ORM, which takes 7 MiB to load.
"""

from sqlalchemy import (
    BigInteger,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
)

# Named constraints, since a later migration cannot alter a nameless one in SQLite.
METADATA = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
    }
)

KEYS = Table(
    "saltedge_keys",
    METADATA,
    Column("fingerprint", String(64), primary_key=True),
    Column("sealed", LargeBinary, nullable=False),
    Column("used_at", Double, nullable=False),
)
"""The data key, sealed under each of the secret keys."""

CONNECTIONS = Table(
    "saltedge_connections",
    METADATA,
    Column("id", String(64), primary_key=True),
    Column("owner", String(64), nullable=False, index=True),
    Column("token_hash", String(64), nullable=False, unique=True),
    Column("sealed", LargeBinary, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("revoked_by", String(64)),
)

AUTHORIZATIONS = Table(
    "saltedge_authorizations",
    METADATA,
    Column("id", String(64), primary_key=True),
    Column("owner", String(64), nullable=False),
    Column("status", String(64), nullable=False),
    Column("sealed", LargeBinary, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("expires_at", Double, nullable=False),
    Index(None, "owner", "expires_at"),
)

LOG = Table(
    "saltedge_log",
    METADATA,
    Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("authorization_id", ForeignKey(AUTHORIZATIONS.c.id), nullable=False, unique=True),
    Column("connection_id", ForeignKey(CONNECTIONS.c.id), nullable=False),
    Column("message", Text, nullable=False),
    Column("signature", Text, nullable=False),
    Column("public_key", Text, nullable=False),
    Column("created_at", Double, nullable=False),
)
"""Not sealed: it names nobody, and must be verifiable without any key of ours."""
