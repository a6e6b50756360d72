"""The former name of `forgerock.wire`."""

from forgerock.wire import Endpoint, fault, is_cookie_safe, json_object, keep_cookies, send

__all__ = ["Endpoint", "fault", "is_cookie_safe", "json_object", "keep_cookies", "send"]
