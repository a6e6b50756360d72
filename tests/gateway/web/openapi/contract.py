"""Holds values and responses to an OpenAPI document."""

import copy

import jsonschema_rs


class Contract:
    """Stricter than the document: a field that it does not describe is an error too."""

    def __init__(self, document):
        self.document = document
        self._closed = copy.deepcopy(document["components"])
        for schema in self._closed["schemas"].values():
            if "properties" in schema:
                schema.setdefault("additionalProperties", False)
        self._validators = {}

    def validator(self, schema):
        if (key := repr(schema)) not in self._validators:
            whole = {**schema, "components": self._closed}
            self._validators[key] = jsonschema_rs.Draft202012Validator(whole, validate_formats=True)
        return self._validators[key]

    def check(self, response, path=None):
        request = response.request
        responses = self.document["paths"][path or request.url.path][request.method.lower()]["responses"]
        described = responses.get(str(response.status_code)) or responses["default"]
        headers = described.get("headers", {})
        assert all(name in response.headers for name, header in headers.items() if header["required"])
        if response.headers.get("content-type") != "application/json" or "content" not in described:
            assert response.status_code < 400 or "default" in responses, request.url
            return
        self.validator(described["content"]["application/json"]["schema"]).validate(response.json())
        for reason in response.json().get("failureReasons", []):
            assert f"`{reason['code']}`" in described["description"]
