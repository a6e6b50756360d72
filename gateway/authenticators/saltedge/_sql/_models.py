"""The tables. A change here needs a migration, and its revision in _schema.py.

`owner` is a keyed hash of AM's id for the user, and `sealed` the encrypted record. Times are UNIX seconds.
"""

from sqlalchemy import BigInteger, Double, ForeignKey, Index, Integer, MetaData, String, Text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Base(DeclarativeBase):
    # Named constraints, since a later migration cannot alter a nameless one in SQLite.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_name)s",
        }
    )
    type_annotation_map = {str: String(64), float: Double}


class KeyRow(Base):
    """The data key, sealed under one of the secret keys."""

    __tablename__ = "saltedge_keys"

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    sealed: Mapped[bytes]
    used_at: Mapped[float]


class ConnectionRow(Base):
    __tablename__ = "saltedge_connections"

    id: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str] = mapped_column(index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    sealed: Mapped[bytes]
    created_at: Mapped[float]
    revoked_at: Mapped[float | None]
    revoked_by: Mapped[str | None]


class AuthorizationRow(Base):
    __tablename__ = "saltedge_authorizations"
    __table_args__ = (Index(None, "owner", "expires_at"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    owner: Mapped[str]
    status: Mapped[str]
    sealed: Mapped[bytes]
    created_at: Mapped[float]
    expires_at: Mapped[float]


class LogRow(Base):
    """Not sealed: it names nobody, and must be verifiable without any key of ours."""

    __tablename__ = "saltedge_log"

    id: Mapped[int] = mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)
    authorization_id: Mapped[str] = mapped_column(ForeignKey(AuthorizationRow.id), unique=True)
    connection_id: Mapped[str] = mapped_column(ForeignKey(ConnectionRow.id))
    message: Mapped[str] = mapped_column(Text)
    signature: Mapped[str] = mapped_column(Text)
    public_key: Mapped[str] = mapped_column(Text)
    created_at: Mapped[float]
