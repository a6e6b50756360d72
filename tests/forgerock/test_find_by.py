import pytest

from gateway.sandbox import User, Variant
from tests.support.harness import Harness

AWKWARD = 'é\\" or uid eq "one&a=b'
USERS = [
    User(user_id=name, password="p", attributes={"outsideId": values})
    for name, values in {"one": ["abc", "shared"], "two": [AWKWARD, "shared"]}.items()
]


@pytest.mark.parametrize("uuid_ids", [False, True])
async def test_a_value_finds_the_one_account_that_holds_exactly_it(uuid_ids):
    accounts = Harness(Variant.spec(uuid_ids=uuid_ids), USERS).app.state.components.am.accounts

    assert (await accounts.find_by("outsideId", "abc")).username == "one"
    assert (await accounts.find_by("outsideId", AWKWARD)).username == "two"
    for value in ("ABC", "shared", "", 'x" or uid eq "one', "\n"):
        assert await accounts.find_by("outsideId", value) is None


async def test_an_attribute_cannot_carry_a_filter():
    with pytest.raises(ValueError, match="attribute"):
        await Harness().app.state.components.am.accounts.find_by("true or uid", "one")
