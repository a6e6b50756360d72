"""Users files as people write and save them."""

import pytest

from gateway.sandbox import UsersFileError, load_users

TEXT = """\
users:
  - &first
    userId: no
    password: 0600
    about:
    emails: zoë@example.com
    phones: +12025550143
    person: {lastName: Null, birthDate: 1990-01-31, ssn: 001234567}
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
        (b"- userId: a\n  password: p\n  email: x", ":3: email: is not a known key; did you mean emails?"),
        (b"- userId: a\n  password:\n", ":2: password: is required"),
        (b"- userId: a\n  password: p\n  password: q", ":3: password: is given twice"),
        (b"- {userId: a, password: p}\n- {userId: A, password: p}", ":2: userId: A is given twice"),
        (b"- userId: a\n  password: p\n  kba:\n  - question: q", ":4: kba.0.answer: is required"),
        (b"- userId: a\n  password: p\n  lastLogin: 01/02/2024", ":3: lastLogin: must be a time such as"),
        (b"- userId: a\n\tpassword: p", ":2: is not valid YAML"),
        (b"- userId: a\n  password: \xe9t\xe9", ":2: is not valid UTF-8; save the file as UTF-8"),
        (b"- userId: a\n  password: \x07", ":2: holds the control character U+0007"),
        (b"- alice", ":1: user: must be keys with values"),
        (b"- &a {userId: *a}", ": is nested too deeply"),
        (b"user: []", ":1: must be a list of users"),
        (b"", ":1: must be a list of users"),
    ],
)
def test_a_mistake_names_its_file_and_line(tmp_path, content, message):
    file = tmp_path / "users.yaml"
    file.write_bytes(content)

    with pytest.raises(UsersFileError) as caught:
        load_users(file)

    assert str(caught.value).startswith(f"{file}{message}")
