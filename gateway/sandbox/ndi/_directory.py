"""The Directory Services."""

import base64
import hashlib
import json
from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from gateway.sandbox._calls import Call
from gateway.sandbox.ndi._tokens import SoftToken
from gateway.sandbox.ndi._world import World, refusal


class DirectoryServices:
    def __init__(self, world: World) -> None:
        self._world = world

    def form_factors(self, request: Request, call: Call) -> Response:
        self._world.require_bearer(call)
        query = request.query_params
        found = [t for t in self._world.tokens() if request.path_params["id"] in self._hashes(t)]
        if "preferred" in query:
            found = [token for token in found if token.is_preferred]
        elif "cert_sn" in query:
            found = [token for token in found if str(token.serial) == query["cert_sn"]]
        records = list(map(self._record, found))
        return JSONResponse(records[0] if len(records) == 1 and not self._world.follows_guide else records)

    def extension(self, request: Request, call: Call) -> Response:
        self._world.require_bearer(call)
        if request.path_params["type"] != "ffauth" or request.query_params.get("ff_type") != "stoken":
            raise refusal(400, "no such extension for that ff_type")
        base = str(request.url).partition("/directory/")[0]
        name = "endpint_uri" if self._world.follows_guide else "endpoint_uri"
        return JSONResponse({name: f"{base}/main/api/v1", "alt_endpoint_uri": f"{base}/alternate/api/v1"})

    def _hashes(self, token: SoftToken) -> list[str]:
        digest = hashlib.sha256(token.ndi_id.encode()).digest()
        short = base64.urlsafe_b64encode(digest).decode().rstrip("=")
        return [digest.hex()] if self._world.follows_guide else [short, digest.hex()]

    def _record(self, token: SoftToken) -> dict[str, Any]:
        attributes, preferred = {"token_sn": token.token_sn}, "y" if token.is_preferred else "n"
        record = {
            "ndi_id": self._hashes(token)[0],
            "uuid": token.uuid,
            "cert_sn": f"{token.serial} ({token.serial:#x})",
            "ff_id": token.ff_id,
            "ff_type": "stoken",
            "ff_host": token.name,
        }
        if self._world.follows_guide:
            texts = {"ial": "1", "ia_meth": '["sample"]', "ff_attr": json.dumps(attributes)}
            return record | texts | {"status": token.status, "preferred": preferred, "use_for": "authn"}
        values = {"ial": 1, "ia_meth": ["sample"], "ff_attr": attributes, "used_for": "authn"}
        return record | values | {"status": token.status.title(), "preferred": preferred.upper()}
