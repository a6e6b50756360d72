"""Against signatures and ciphertexts that the vendor's own code made."""

import base64
import json
from pathlib import Path

import pytest

from gateway.authenticators.saltedge._crypto import aes_cbc
from gateway.sandbox import PhoneError, User
from gateway.sandbox.saltedge._app import read_deep_link
from tests.gateway.authenticators.saltedge.bank import API, answer_body

VECTORS = Path(__file__).parents[5] / "shared/reference/vectors/saltedge"
pytestmark = pytest.mark.skipif(not VECTORS.is_dir(), reason="the reference vectors are absent")


def vectors(name):
    return json.loads((VECTORS / f"{name}.json").read_text(encoding="utf-8"))


def test_payloads_are_encrypted_as_the_apps_expect():
    for case in vectors("aes_cbc"):
        key, iv = bytes.fromhex(case["key_hex"]), bytes.fromhex(case["iv_hex"])

        assert aes_cbc(key, iv, case["plaintext"].encode()) == base64.b64decode(case["ciphertext_base64"])


async def test_the_gateway_gives_each_signature_its_verdict(open_bank):
    banks = {}
    for case in vectors("signatures"):
        public_url, _, path = case["url"].partition(API)
        bank = banks[public_url] = banks.get(public_url) or await open_bank(publicURL=public_url)
        bank.sandbox.add_user(User(user_id=case["name"], password="sandbox", emails=["sample@example.com"]))
        bank.clock.advance(int(case["expires_at"]) - 300 - bank.clock())
        phone = {
            "public_key": (VECTORS / case["public_key_file"]).read_text(),
            "return_url": "authenticator://oauth/redirect",
            "platform": "ios",
            "connect_query": (await bank.link(await bank.by_passcode(case["name"]))).rpartition("=")[2],
        }
        token = (await bank.client.post(f"{API}/connections", json={"data": phone})).json()["data"][
            "access_token"
        ]
        headers = {"Access-Token": token, "Expires-at": case["expires_at"], "Signature": case["signature"]}

        response = await bank.client.request(
            case["method"], API + path, headers=headers, content=case["body"]
        )

        past_the_signature = "AuthorizationNotFound" if path.count("/") > 1 else None
        expected = past_the_signature if case["valid"] else "InvalidSignature"
        assert response.json().get("error_class") == expected, case["name"]


def test_the_simulated_app_reads_links_as_android_does():
    for case in vectors("android_urls_and_dates")["deep_links"]:
        if case["accepted"]:
            assert read_deep_link(case["link"], "android") == (case["configuration"], case["connect_query"])
        else:
            with pytest.raises(PhoneError, match="needs a dot"):
                read_deep_link(case["link"], "android")


async def test_replies_have_every_field_of_those_that_ios_accepts(open_bank):
    bank = await open_bank(authenticators={"saltedge": {"logoURL": "https://www.example.com/logo.png"}})
    app, payment = await bank.enrol(), await bank.payment()
    phone = {
        "public_key": app.keys.public_pem,
        "return_url": "authenticator://oauth/redirect",
        "platform": "ios",
    }
    ours = {
        "configuration": await bank.client.get(f"{API}/configuration"),
        "create connection": await bank.client.post(f"{API}/connections", json={"data": phone}),
        "confirm or deny": await bank.signed(
            app, "PUT", f"/authorizations/{payment['id']}", answer_body(payment)
        ),
        "revoke": await bank.signed(app, "DELETE", "/connections"),
    }

    for case in filter(lambda case: case["ios_accepts"], vectors("ios_responses")):
        data = ours[case["endpoint"]].json()["data"]
        for name, value in case["body"]["data"].items():
            assert type(data[name]) is type(value), (case["endpoint"], name)
