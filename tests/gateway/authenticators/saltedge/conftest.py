import time

import pytest
from sqlalchemy import Engine, event

from tests.gateway.authenticators.saltedge.bank import Bank
from tests.support.postgres_server import PostgresServer


@pytest.fixture(scope="session")
def postgres():
    with PostgresServer() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/stagedoor.db"
    return request.getfixturevalue("postgres").new_url()


@pytest.fixture(autouse=True)
def blank_qr_codes(monkeypatch):
    """Drawing a QR code costs more than the sign-in before it, and few tests look at one."""
    monkeypatch.setattr("gateway.authenticators.saltedge._connecting._qr_code", lambda link: "")


@pytest.fixture
def slow_inserts():
    """Holds each transaction open between its check and its write, so that any race there is run."""

    def pause(_connection, _cursor, statement, *_):
        if statement.startswith(("INSERT INTO saltedge_connections", "INSERT INTO saltedge_authorizations")):
            time.sleep(0.05)

    event.listen(Engine, "before_cursor_execute", pause)
    yield
    event.remove(Engine, "before_cursor_execute", pause)


@pytest.fixture
async def open_bank():
    """Makes running banks, on SQLite unless given a `database`."""
    banks = []

    async def make(**changes):
        # A loaded machine must not pass for a slow database.
        banks.append(bank := Bank(policy={"approval": {"listTimeoutSeconds": 20}}, **changes))
        await bank.run(bank.app)
        return bank

    yield make
    for bank in banks:
        await bank.closing.aclose()


@pytest.fixture
async def bank(open_bank, database):
    """On each kind of database in turn."""
    return await open_bank(database=database)


@pytest.fixture
async def small_bank(open_bank):
    """For what is decided before any query."""
    return await open_bank()
