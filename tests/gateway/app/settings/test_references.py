"""${env:NAME} and ${file:PATH}."""

import pytest

from gateway import load_settings
from tests.support.config_files import KEY, SMALL, with_password, with_policy


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("${env:WORD}", "a: b #c"),
        ("x${env:WORD}y${env:DIGITS}", "xa: b #cy007"),
        ("${env:NESTED}", "${env:WORD}"),
        ("$${env:WORD}", "${env:WORD}"),
        ("${realm}$${x}$$", "${realm}$${x}$$"),
    ],
)
def test_variables_are_expanded_once(load, monkeypatch, written, meant):
    for name, value in {"WORD": "a: b #c", "DIGITS": "007", "NESTED": "${env:WORD}"}.items():
        monkeypatch.setenv(name, value)

    assert load(with_password(written)).forgerock.am_admin_password.get_secret_value() == meant


def test_unquoted_references_work_in_brackets_and_for_any_type(load, monkeypatch):
    monkeypatch.setenv("A_KEY", KEY)
    monkeypatch.setenv("ONE", "1")
    text = with_policy("otp: {maxSends: ${env:ONE}}\n  allowPasswordOnly: ${env:ONE}")

    settings = load(text.replace(KEY, "${env:A_KEY}"))

    assert settings.secret_keys[0].get_secret_value() == KEY
    assert (settings.policy.otp.max_sends, settings.policy.allow_password_only) == (1, True)


@pytest.mark.parametrize("saved", [b" pw \n", b" pw \r\n", " pw \r\n".encode("utf-16"), b" pw "])
def test_a_file_is_found_beside_the_configuration_and_loses_its_line_end(tmp_path, saved):
    (tmp_path / "password").write_bytes(saved)
    (tmp_path / "app.yaml").write_text(with_password("${file:password}"))

    assert load_settings(tmp_path / "app.yaml").forgerock.am_admin_password.get_secret_value() == " pw "


def test_each_dead_reference_is_one_mistake(mistakes, monkeypatch):
    monkeypatch.setenv("SAMPLE_SECRET", "Marker")

    found = mistakes(with_password("${file:absent}").replace(KEY, "${env:SAMPLE_SECRT}"))

    assert found == [
        "app.yaml:1: secretKeys[0]: the environment variable SAMPLE_SECRT is not set."
        " Did you mean SAMPLE_SECRET?",
        "app.yaml:9: forgerock.amAdminPassword: the file absent cannot be read: No such file or directory",
    ]


@pytest.mark.parametrize("written", ["${ENV:HOME}", "${env:HOME", "${env:}", "${env:X:-Marker}", "${file:}"])
def test_a_near_miss_never_becomes_the_password(mistakes, written):
    [mistake] = mistakes(with_password(written))

    assert "is not ${env:NAME} or ${file:PATH}" in mistake


def test_what_a_variable_holds_is_never_shown(mistakes, monkeypatch):
    monkeypatch.setenv("WRONG", "Marker")

    assert len(mistakes(SMALL + "publicURL: ${env:WRONG}\ncookies: {sameSite: ${env:WRONG}}")) == 2
