"""Deep Integration: a challenge goes to the user's form factor, and its signed answer comes by callback."""

import base64
import logging
import os
import secrets
from collections.abc import Sequence

import orjson
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from flows import Answer, ApprovalRequest, Decision, Device, Prompt, ServiceError
from forgerock import Account
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._directory import Directory, FormFactor, hash_id
from gateway.authenticators.ndi._inbound import NdiError, client_fingerprint, fields_of, ndi_route, text_field
from gateway.authenticators.ndi._records import json_entry, key_for, read_json
from gateway.authenticators.ndi._settings import NdiDeepIntegration, NdiSettings
from gateway.authenticators.ndi._status import CertificateStatus
from gateway.authenticators.ndi._triggers import Triggers
from gateway.authenticators.ndi._verification import Expected, ResponseError, Verifier
from gateway.web import json_response

_log = logging.getLogger(__name__)
_MAX_DESCRIPTION = 80
# An answer must outlive its question, or a second one could take its place.
_SPARE_SECONDS = 60


class DeepIntegration:
    def __init__(
        self, ndi: NdiSettings, settings: NdiDeepIntegration, client: NdiClient, context: VendorContext
    ) -> None:
        self._ndi = ndi
        self._settings = settings
        self._context = context
        self._triggers = Triggers(settings, client, context)
        self._verifier = Verifier(settings)
        self.directory = Directory(settings, client)
        self.status = CertificateStatus(settings, client, context)

    def routes(self) -> list[Route]:
        return [ndi_route("/asp/responses", self._receive, self._context), Route("/asp/certs", self._keys)]

    async def devices(self, account: Account) -> Sequence[Device]:
        ids, uuids = account.values(self._settings.id_attribute), account.values(self._ndi.uuid_attribute)
        if len(ids) > 1:
            _log.warning(
                "NDI is not offered to a user whose %s has several values", self._settings.id_attribute
            )
        if len(ids) != 1:
            return []
        hashed_id = hash_id(ids[0], self._settings)
        return [
            Device(
                orjson.dumps([hashed_id, factor.uuid, factor.id]).decode(),
                factor.type,
                (f"NDI on {factor.host}" if factor.host else "NDI")[:_MAX_DESCRIPTION],
            )
            for factor in await self.directory.form_factors(hashed_id)
            # Users may give up an NDI id, and someone else may then take it. The UUID is for life.
            if not uuids or factor.uuid.lower() in map(str.lower, uuids)
        ]

    async def start(self, request: ApprovalRequest) -> Prompt:
        settings, context = self._settings, self._context
        factor = await self._look_up(request.device.reference)
        if factor is None:
            raise ServiceError("the NDI form factor is no longer active")
        endpoints = await self.directory.authenticators(factor.type)
        # A rejection carries no signature, so this must be beyond guessing.
        reference = f"{settings.client_id}:{secrets.token_hex(32)}"
        challenge = base64.b64encode(os.urandom(32)).decode()
        key = key_for("asked", reference)
        # Noted first: the callback may reach another replica before the trigger has returned.
        await context.store.put(json_entry(context, key, request.seconds, request.seconds))
        try:
            await self._triggers.send(endpoints, factor, reference, challenge)
        except ServiceError:
            await context.store.delete(key)
            raise
        expected = [settings.client_id, settings.request_type, challenge, str(factor.certificate_serial)]
        handle = [reference, request.device.reference, *expected, factor.token_serial]
        return Prompt(orjson.dumps(handle).decode())

    async def check(self, handle: str) -> Answer:
        reference, device, client_id, request_type, challenge, serial, token_serial = orjson.loads(handle)
        key = key_for("answer", reference)
        answer = await read_json(self._context, key)
        if answer is None:
            return Answer(Decision.PENDING)
        if answer["response"] is None:
            return Answer(Decision.DENIED, "rejected")
        expected = Expected(client_id, request_type, challenge, int(serial), token_serial)
        try:
            certificate, issuer = self._verifier.verify(answer["response"], expected, answer["at"])
        except ResponseError as error:
            return Answer(Decision.DENIED, f"response: {error}")

        async def is_active() -> bool:
            factor = await self._look_up(device)
            return factor is not None and factor.certificate_serial == expected.certificate_serial

        return await self.status.judge(certificate, issuer, is_active)

    async def _look_up(self, device: str) -> FormFactor | None:
        hashed_id, uuid, factor_id = orjson.loads(device)
        factors = await self.directory.form_factors(hashed_id)
        return next((each for each in factors if (each.uuid, each.id) == (uuid, factor_id)), None)

    async def _keys(self, request: Request) -> Response:
        return json_response(self._triggers.key_set())

    async def _receive(self, request: Request) -> Response:
        """Keep the first answer. It is verified at the next poll, against what only the sign-in knows."""
        context, allowed = self._context, self._settings.callback_certificates
        if (
            allowed
            and client_fingerprint(request, self._ndi.client_certificate_header, context) not in allowed
        ):
            raise NdiError("this client certificate may not answer", "access_denied", 403)
        fields = await fields_of(request)
        reference, action = text_field(fields, "ff_auth_ref"), text_field(fields, "usr_action").lower()
        if action not in {"accept", "consent", "reject"}:
            raise NdiError("usr_action must be accept, consent or reject")
        response = None if action == "reject" else text_field(fields, "response")
        if response == "":
            raise NdiError("response is required, unless usr_action is reject")
        asked_key, key = key_for("asked", reference), key_for("answer", reference)
        seconds = await read_json(context, asked_key)
        if seconds is None:
            raise NdiError("ff_auth_ref is unknown or has expired")
        kept_seconds = max(seconds, context.policy().sign_in_seconds) + _SPARE_SECONDS  # A poll may be late.
        answer = {"response": response, "at": context.clock()}
        if not await context.store.add(json_entry(context, key, answer, kept_seconds)):
            raise NdiError("ff_auth_ref has been answered already")
        return json_response({})
