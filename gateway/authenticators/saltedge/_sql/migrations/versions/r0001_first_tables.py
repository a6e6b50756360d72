"""The data key, connections, authorizations and the log."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "saltedge_keys",
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
        sa.Column("used_at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("fingerprint", name="pk_saltedge_keys"),
    )
    op.create_table(
        "saltedge_connections",
        sa.Column("id", sa.String(64), nullable=False),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("token_hash", sa.String(64), nullable=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
        sa.Column("revoked_by", sa.String(64)),
        sa.PrimaryKeyConstraint("id", name="pk_saltedge_connections"),
        sa.UniqueConstraint("token_hash", name="uq_saltedge_connections_token_hash"),
        sa.Index("ix_saltedge_connections_owner", "owner"),
    )
    op.create_table(
        "saltedge_authorizations",
        sa.Column("id", sa.String(64), nullable=False),
        sa.Column("owner", sa.String(64), nullable=False),
        sa.Column("status", sa.String(64), nullable=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("expires_at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_saltedge_authorizations"),
        sa.Index("ix_saltedge_authorizations_owner", "owner", "expires_at"),
    )
    op.create_table(
        "saltedge_log",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), nullable=False),
        sa.Column("authorization_id", sa.String(64), nullable=False),
        sa.Column("connection_id", sa.String(64), nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("signature", sa.Text, nullable=False),
        sa.Column("public_key", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_saltedge_log"),
        sa.UniqueConstraint("authorization_id", name="uq_saltedge_log_authorization_id"),
        sa.ForeignKeyConstraint(
            ["authorization_id"], ["saltedge_authorizations.id"], name="fk_saltedge_log_authorization_id"
        ),
        sa.ForeignKeyConstraint(
            ["connection_id"], ["saltedge_connections.id"], name="fk_saltedge_log_connection_id"
        ),
    )
