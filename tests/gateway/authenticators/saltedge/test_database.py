import asyncio
import os
import stat
import time

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from flows import ServiceError
from gateway import create_app
from gateway.authenticators.saltedge._sql._engine import open_engine, writing
from gateway.authenticators.saltedge._sql._models import METADATA
from gateway.authenticators.saltedge._sql._schema import MIGRATIONS, REVISIONS, VERSION_TABLE
from tests.gateway.authenticators.saltedge.bank import Bank, answer_body, error_of, section, sql

UNAVAILABLE = (503, "ServiceUnavailable")
NEW_KEY = "sample-second-secret-of-32-characters"


def dump(database):
    with sql(database) as connection:
        return repr([connection.execute(table.select()).all() for table in METADATA.sorted_tables])


def key_copies(database):
    with sql(database) as connection:
        return connection.exec_driver_sql("SELECT count(*) FROM saltedge_keys").scalar()


async def probe(app):
    await app.state.components.vendors["saltedge"].probes["database"]()


async def test_the_migrations_make_exactly_the_models(bank, database):
    await bank.listed("/log")

    with sql(database) as connection:
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert compare_metadata(context, METADATA) == []
    revisions = [script.revision for script in ScriptDirectory(str(MIGRATIONS)).walk_revisions()]
    assert tuple(reversed(revisions)) == REVISIONS


async def test_of_simultaneous_answers_on_two_replicas_exactly_one_counts(bank):
    apps = [await bank.enrol(), await bank.enrol(browser=await bank.by_approval())]
    clients = [bank.client, await bank.other_replica()]
    sides = [
        (app, client, confirm) for app, client in zip(apps, clients, strict=True) for confirm in (True, False)
    ]

    for turn in range(4):
        payment, order = await bank.payment(), sides[turn:] + sides[:turn]
        path = f"/authorizations/{payment['id']}"
        responses = await asyncio.gather(
            *(
                bank.signed(app, "PUT", path, answer_body(payment, yes), client=client)
                for app, client, yes in order
            )
        )

        statuses = [response.status_code for response in responses]
        assert sorted(statuses) == [200, 404, 404, 404]
        app, _, confirm = order[statuses.index(200)]
        result = await bank.result(payment)
        assert result["status"] == ("confirmed" if confirm else "denied")
        assert result["log"]["connection_id"] == app.connection_id


async def test_what_one_replica_called_expired_no_other_can_confirm(bank):
    app, payment = await bank.enrol(), await bank.payment(expires_in=60)
    ahead = await bank.run(create_app(bank.settings, bank.transport, clock=lambda: time.time() + 61))

    assert (await bank.result(payment, bank.browser(app=ahead).client))["status"] == "expired"

    late = await bank.signed(app, "PUT", f"/authorizations/{payment['id']}", answer_body(payment))
    assert error_of(late) == (404, "AuthorizationNotFound")


async def test_replicas_that_start_together_on_an_empty_database_agree_on_one_key(bank, caplog):
    clients = [bank.client, await bank.other_replica(), await bank.other_replica()]

    logs = await asyncio.gather(*(bank.internal("GET", "/log?user_id=otp", client) for client in clients))

    assert [response.json() for response in logs] == [{"data": []}] * 3
    app = await bank.enrol()
    for client in clients:
        assert (await bank.signed(app, "GET", "/authorizations", client=client)).json() == {"data": []}
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


async def test_unanswered_authorizations_go_after_thirty_days_and_answered_ones_stay(bank):
    app = await bank.enrol()
    answered, seen_expired, forgotten = [await bank.payment() for _ in range(3)]
    await app.answer(answered, False)
    bank.clock.advance(2 * 24 * 3600)
    recent = await bank.payment()
    assert (await bank.result(seen_expired))["status"] == "expired"
    bank.clock.advance(29 * 24 * 3600)

    await bank.payment()

    for gone in (seen_expired, forgotten):
        assert (await bank.internal("GET", f"/authorizations/{gone['id']}")).status_code == 404
    assert [(await bank.result(kept))["status"] for kept in (answered, recent)] == ["denied", "expired"]


async def test_a_dump_shows_no_name_text_or_token(bank, database):
    app = await bank.enrol("saltedge-android")
    await app.answer(await bank.payment(user_id="saltedge-android", description="Rent for May"), True)

    text = dump(database)

    assert app.connection_id in text
    for secret in ("saltedge-android", "Payment", "Rent for May", app.access_token, app.push_token):
        assert secret not in text


async def test_a_row_moved_to_another_user_does_not_open(bank, database):
    _, app = await bank.enrol(), await bank.enrol("saltedge-android")
    with sql(database) as connection:
        victim = f"SELECT owner FROM saltedge_connections WHERE id != '{app.connection_id}'"
        connection.exec_driver_sql(f"UPDATE saltedge_connections SET owner = ({victim})")

    assert error_of(await bank.signed(app, "GET", "/authorizations")) == UNAVAILABLE


async def test_rows_outlive_the_secret_key_that_they_were_written_under(bank, database):
    app, old_key = await bank.enrol(), bank.settings["secretKeys"][0]
    await app.answer(payment := await bank.payment(), True)
    result = await bank.result(payment)

    bank.reload(secretKeys=[NEW_KEY, old_key])
    async with asyncio.timeout(30):
        while key_copies(database) < 2:  # with no request to prompt it
            await asyncio.sleep(0.02)

    bank.reload(secretKeys=[NEW_KEY])
    assert await bank.result(payment, await bank.other_replica(secretKeys=[old_key])) == result
    await bank.closing.aclose()
    bank.clock.advance(25 * 3600)
    client = await bank.other_replica(secretKeys=[NEW_KEY])
    assert await bank.result(payment, client) == result
    assert (await bank.signed(app, "GET", "/authorizations", client=client)).json() == {"data": []}
    assert key_copies(database) == 1


async def test_a_wrong_secret_key_is_named_and_harms_nothing(bank, database):
    app = await bank.enrol()
    before, stranger = dump(database), await bank.run(bank.replica(secretKeys=[NEW_KEY]))

    response = await bank.signed(app, "GET", "/authorizations", client=bank.browser(app=stranger).client)

    assert error_of(response) == UNAVAILABLE
    with pytest.raises(ServiceError, match="none of secretKeys opens the database"):
        await probe(stranger)
    assert dump(database) == before


async def test_a_schema_from_a_later_release_is_left_alone(bank, database):
    await bank.listed("/log")
    with sql(database) as connection:
        connection.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")

    with pytest.raises(ServiceError, match="upgraded by a later Stagedoor"):
        await probe(await bank.run(bank.replica()))


async def test_a_database_that_hangs_leaves_the_other_factors(database):
    bank = Bank(database=database, **section(databaseTimeoutSeconds=0.1))
    engine = open_engine(database, 1, 60)

    with writing(engine, "schema"):
        await bank.run(bank.app)
        browser = await bank.by_passcode()
        assert error_of(await bank.create()) == UNAVAILABLE

    assert browser.options["authenticators"] == []
    engine.dispose()
    await bank.closing.aclose()


async def test_an_outage_loses_neither_a_connection_nor_a_link(open_bank, postgres, caplog):
    bank = await open_bank(database=postgres.new_url())
    app, link = await bank.enrol(), await bank.link(await bank.by_passcode("otp"))
    newcomer = await bank.phones.new_app("otp")

    postgres.stop()
    try:
        assert error_of(await bank.signed(app, "GET", "/authorizations")) == UNAVAILABLE
        with pytest.raises(Exception, match="ServiceUnavailable"):
            await newcomer.connect(link)
        browser = await bank.by_passcode()
        assert (await browser.client.post("/authenticators/saltedge/enrolments")).status_code == 502
    finally:
        postgres.start()

    assert await app.waiting() == []
    assert await newcomer.connect(link) is None
    assert "the database failed: connection refused" in caplog.text
    assert postgres.password not in caplog.text


async def test_the_file_is_made_on_first_use_for_its_owner_alone(tmp_path):
    file = tmp_path / "stagedoor.db"
    bank = Bank(database=f"sqlite:///{file}")
    await probe(bank.app)
    assert not file.exists()

    await bank.listed("/log")

    assert stat.S_IMODE(os.stat(file).st_mode) == 0o600
    with pytest.raises(ServiceError, match="folder must exist"):
        await probe(bank.replica(database=f"sqlite:///{tmp_path}/absent/stagedoor.db"))
