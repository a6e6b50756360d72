"""Files as people save them."""

import codecs
import json
from pathlib import Path

import pytest

from gateway import SettingsError, load_settings
from tests.support.config_files import KEY, SMALL, with_password, with_policy

ACCENTED = with_password("blåbær-😀")


@pytest.mark.parametrize(
    "saved",
    [
        ACCENTED.encode("utf-8-sig"),
        ACCENTED.encode("utf-16"),
        codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
        ACCENTED.encode("utf-16-le"),
        ACCENTED.encode("utf-32"),
        ACCENTED.replace("\n", "\r\n"),
        ACCENTED.replace("\n", "\r"),
        ACCENTED.replace("\n", "  \n").rstrip(),
        ACCENTED.replace("/am\n", "/am/\n"),
        with_password(json.dumps("blåbær-😀")),
        f"%YAML 1.1\n---\n{ACCENTED}...\n",
        f"---\n{ACCENTED}---\n",
        ACCENTED + "cookies:\nlimits: ~\nsuperTokens:\nfailures:\nauthenticators:\nrecaptcha:\nclients:\n",
    ],
    ids=lambda _: "",
)
def test_the_same_settings_however_saved(load, saved):
    settings = load(saved)

    assert settings.forgerock.am_admin_password.get_secret_value() == "blåbær-😀"
    assert settings.model_dump() == load(ACCENTED).model_dump()


@pytest.mark.parametrize(
    "text", ["007", "1e5", "1.10", "0x1F", "0o17", "1_000", "no", "True", "2020-01-02", "12:30", ".inf", "="]
)
def test_a_password_keeps_its_exact_text(load, text):
    assert load(with_password(text)).forgerock.am_admin_password.get_secret_value() == text


def test_the_key_decides_what_a_value_is(load):
    text = with_policy(
        "softlockExpirationSeconds: 0600\n  useKBA: no\n  phoneRegion: NO\n  rememberDevice: Never"
    )
    text += f"superTokens: [{{name: 1, purpose: mobile, sha256: {'0' * 64}}}]"

    settings = load(text.replace("customers", "no"))

    policy = settings.policy
    assert (policy.softlock_expiration_seconds, policy.use_kba, policy.phone_region) == (600, False, "NO")
    assert policy.remember_device == "never"
    assert settings.forgerock.realm == "no"
    assert settings.super_tokens[0].sha256 == "0" * 64


def test_own_keys_win_over_merged_ones_and_earlier_merges_over_later(load):
    clients = """\
clients:
  - &web {id: a, channel: web, description: first}
  - &app {id: b, channel: mobile, tokens: body}
  - {id: c, <<: [*web, *app]}
"""
    merged = load(SMALL + clients).clients[2]

    assert (merged.id, merged.channel, merged.description, merged.tokens) == ("c", "web", "first", "body")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (with_password("blå-Marker").encode("cp1252"), 9, "save the file as UTF-8"),
        (SMALL.replace("  realm", "\trealm"), 6, "tab"),
        (SMALL.replace("  realm", "\u00a0\u00a0realm"), 6, "no-break"),
        (SMALL.replace("realm: ", "realm:\u00a0"), 6, "no-break"),
        (with_password("Marker\u200b"), 9, "invisible"),
        (f"```yaml\n{SMALL}```\n", 1, "Markdown"),
        (SMALL.replace("realm: ", "realm:\t"), 6, "tab"),
        (SMALL.replace("  realm", "   realm"), 6, "indent"),
        (SMALL + "---\nstore: memory://\n", 15, "second YAML document"),
        (SMALL + "policy: {}\n", 15, "policy: is repeated: it is already set on line 2"),
        (with_password("“Marker”"), 9, "curly quotes"),
        (with_password("Marker\x07"), 9, "control character"),
        (with_password("@Marker"), 9, "single quotes"),
        (with_password("*Marker"), 9, "single quotes"),
        (with_password("&Marker"), 9, "has no value"),
        (with_password("#Marker"), 9, "has no value"),
        (with_password("!Marker"), 9, "YAML tag"),
        (with_password("!Marker!x"), 9, "single quotes"),
        (with_password("|Marker"), 9, "single quotes"),
        (with_password("[Marker]"), 9, "must be text"),
        (with_password("{Marker}"), 9, "must be text"),
        (with_password("a: Marker"), 9, "single quotes"),
        (with_password('"Marker'), 9, "never closed"),
        (with_password(r'"Marker\q"'), 9, "backslash"),
        (with_password("!!python/object/apply:os.getcwd []"), 9, "YAML tag"),
        ("a: &a [*a]", 1, "finished &anchor"),
        (BOMB, 14, "aliases expand"),
        ("[" * 50 + "]" * 50, 1, "nested more than"),
        ("Marker", 1, "must be a section"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_an_unreadable_file_gets_its_line_and_cause(mistakes, content, line, cause):
    [mistake] = mistakes(content)

    assert mistake.startswith(f"app.yaml:{line}: ")
    assert cause in mistake


def test_an_empty_file_lists_what_is_required(mistakes):
    assert mistakes("# nothing yet\n")[:2] == [
        "app.yaml:1: secretKeys: is required",
        "app.yaml:1: forgerock: is required",
    ]


def test_what_is_not_a_small_file_is_refused(tmp_path):
    (tmp_path / "huge").write_bytes(b"#" * (5 << 20))

    for name, cause in [("absent", "No such file"), ("", "directory"), ("huge", "larger than")]:
        with pytest.raises(SettingsError, match=cause):
            load_settings(tmp_path / name)


def test_a_mapping_loads_like_its_file_and_is_left_unchanged(load, monkeypatch):
    from_file = load(SMALL)
    monkeypatch.setenv("A_KEY", KEY)
    mapping = {"secretKeys": ("${env:A_KEY}",), "policy": {"useNPPI": False}, "cookies": None}
    mapping["forgerock"] = from_file.forgerock

    assert load_settings(mapping) == from_file == load_settings(Path("app.yaml"))
    with pytest.raises(SettingsError, match=r"^stor: is not a known key\. Did you mean store\?$"):
        load_settings(mapping := mapping | {"stor": "memory://"})
    assert mapping["stor"] == "memory://"
