"""Users files as people write and save them."""

import json
import re
from dataclasses import asdict
from pathlib import Path

import pytest

from gateway.documents import DocumentError
from gateway.sandbox import Variant, load_users

TEXT = """\
users:
  - &first
    userId: no
    password: 0600
    emails: zoë@example.com
    phones: +12025550143
    person: {lastName: 'Null', birthDate: 1990-01-31, ssn: 001234567}
  - <<: *first
    userId: 007
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_scalar_stays_text_in_any_encoding(tmp_path, encoding):
    file = tmp_path / "users.yaml"
    file.write_text(TEXT, encoding=encoding, newline="\r\n")

    first, second = load_users(file)

    assert (first.user_id, second.user_id, second.password) == ("no", "007", "0600")
    assert (first.emails, first.phones) == (["zoë@example.com"], ["+12025550143"])
    assert (first.person.last_name, first.person.ssn) == ("Null", "001234567")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"- userId: a\n  password: p\n  email: x", "4: users[0].email: .* emails"),
        (b"- userId: a\n  password:\n", "3: users[0].password: has no value"),
        (b"- userId: a\n  password: p\n  password: q", "4: users[0].password: is repeated"),
        (b"- {userId: a, password: p}\n- {userId: A, password: p}", "3: users[1].userId: is given twice"),
        (b"- userId: a\n  password: p\n  kba:\n  - question: q", "5: users[0].kba[0].answer: is required"),
        (b"- userId: a\n  password: p\n  lastLogin: 01/02/2024", "4: users[0].lastLogin: must be a time"),
        (b"- userId: a\n  password: \xe9t\xe9", "3: .*UTF-8"),
        (b"- alice", "2: users[0]: must be a section"),
    ],
)
def test_a_mistake_names_its_file_and_line(tmp_path, content, message):
    file = tmp_path / "users.yaml"
    file.write_bytes(b"users:\n" + content)

    with pytest.raises(DocumentError) as caught:
        load_users(file)

    assert re.match(re.escape(f"{file}:") + message.replace("[", r"\["), str(caught.value))


def test_the_users_and_the_variants_of_the_first_release_load_unchanged(tmp_path):
    released = json.loads((Path(__file__).parents[2] / "releases/sandbox-0.1.json").read_text())
    (tmp_path / "users.yaml").write_text(json.dumps({"users": released["users"]}))

    loaded = [user.model_dump(mode="json", by_alias=True) for user in load_users(tmp_path / "users.yaml")]

    assert [{key: user[key] for key in released["users"][0]} for user in loaded] == released["users"]
    for name, fields in released["variants"].items():
        assert asdict(Variant(**fields)) == asdict(getattr(Variant, name)())


@pytest.mark.parametrize("secret", ["JBSWY3DPEHPK3PXP", "jbsw y3dp ehpk 3pxp"])
def test_an_apps_key_is_read_as_apps_show_it_and_a_wrong_one_is_not_printed(secret, tmp_path):
    file = tmp_path / "users.yaml"
    file.write_text(f"users: [{{userId: a, password: b, appSecret: {secret}}}]")
    assert load_users(file)[0].app_secret == "JBSWY3DPEHPK3PXP"

    file.write_text(f"users: [{{userId: a, password: b, appSecret: {secret}01}}]")
    with pytest.raises(DocumentError, match="appSecret: must be a key in base32") as error:
        load_users(file)
    assert secret not in str(error.value)
