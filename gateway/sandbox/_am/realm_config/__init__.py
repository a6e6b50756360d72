"""AM's REST calls for trees, nodes and scripts: enough for frodo to import a journey or read one."""

from gateway.sandbox._am.realm_config._endpoints import RealmConfig

__all__ = ["RealmConfig"]
