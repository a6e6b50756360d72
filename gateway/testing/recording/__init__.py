"""Recording a sign-in against real services, and playing it back without them.

Only three things are carried over from the real sign-in, each through an allow-list: the settings, the moves
and the services' replies. What the gateway is expected to send and answer comes from playing those back, so
it can hold nothing that they do not.
"""

from gateway.testing.recording._capture import capture
from gateway.testing.recording._saving import RecordingError, require_free, save

__all__ = ["RecordingError", "capture", "require_free", "save"]
