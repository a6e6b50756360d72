"""Users files as people write and save them."""

import re

import pytest

from gateway.documents import DocumentError
from gateway.sandbox import load_users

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
