"""Sending a signed challenge to a form factor authenticator, or to its alternate."""

import hashlib
import logging
from typing import Any

import httpx
import orjson
from joserfc.jwk import ECKey

from flows import ServiceError
from gateway.authenticators._context import VendorContext
from gateway.authenticators.ndi._client import NdiClient
from gateway.authenticators.ndi._directory import FormFactor
from gateway.authenticators.ndi._jws import ALGORITHM, sign
from gateway.authenticators.ndi._outage import Outage
from gateway.authenticators.ndi._pem import read_signing_key
from gateway.authenticators.ndi._settings import NdiDeepIntegration

_log = logging.getLogger(__name__)


class Triggers:
    def __init__(self, settings: NdiDeepIntegration, client: NdiClient, context: VendorContext) -> None:
        self._settings = settings
        self._client = client
        self._context = context
        # Two names, so that the main endpoint's breaker does not stop calls to the alternate.
        self._transports = [client.service("authenticator"), client.service("alternate")]
        self._key = ECKey.import_key(read_signing_key(settings.signing_key.get_secret_value()))
        self._key_id = settings.key_id or self._key.thumbprint()

    def key_set(self) -> dict[str, Any]:
        return {"keys": [self._key.as_dict(private=False, kid=self._key_id, use="sig", alg=ALGORITHM)]}

    async def send(self, endpoints: list[str], factor: FormFactor, reference: str, challenge: str) -> None:
        """Both endpoints get the same reference, so that a user who is prompted twice answers once."""
        settings, body = self._settings, self._body(factor, reference, challenge)
        outage = Outage(
            self._context.store,
            f"authenticator-{hashlib.sha256(endpoints[0].encode()).hexdigest()[:8]}",
            after=settings.alternate_after_timeouts,
            seconds=settings.outage_seconds,
            switch_file=settings.alternate_switch_file,
        )
        order = list(enumerate(endpoints))
        if len(order) > 1 and await outage.is_on():
            order.reverse()
        faults: list[ServiceError] = []
        for place, endpoint in order:
            is_watched = place == 0 and len(order) > 1
            try:
                status = await self._post(self._transports[place], endpoint, body)
            except ServiceError as error:
                _log.warning("An NDI authenticator failed: %s", error)
                faults.append(error)
                if is_watched:
                    await outage.note_fault()
                continue
            if is_watched:
                await outage.note_success()
            if not 200 <= status < 300:
                raise ServiceError(f"NDI's authenticator refused the challenge with {status}")
            return
        raise ServiceError(str(faults[-1]), is_timeout=any(fault.is_timeout for fault in faults))

    async def _post(self, transport: httpx.AsyncBaseTransport, endpoint: str, body: dict[str, Any]) -> int:
        url = f"{endpoint}{self._settings.authenticator_prefix}/auth/challenges/triggers"
        response = await self._client.call(transport, httpx.Request("POST", url, json=body))
        if response.is_server_error:
            raise ServiceError(f"NDI's authenticator answered {response.status_code}")
        return response.status_code

    def _body(self, factor: FormFactor, reference: str, challenge: str) -> dict[str, Any]:
        settings = self._settings
        claims = {
            "client_id": settings.client_id,
            # The guide echoes usr_req, while the authenticator's own sample has req_type.
            "usr_req": settings.request_type,
            "req_type": settings.request_type,
            "req_time": int(self._context.clock() * 1000),
            "challenge": challenge,
        }
        is_text = settings.ff_attr_as == "text"
        return {
            "ff_auth_ref": reference,
            "req_appname": settings.app_name,
            "scope": settings.scope,
            "uuid": factor.uuid,
            "ff_id": factor.id,
            "ff_attr": orjson.dumps(factor.attributes).decode() if is_text else factor.attributes,
            "challenge": sign(claims, self._key, self._key_id),
            "callback_uri": settings.callback_url,
        }
