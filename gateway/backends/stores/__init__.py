"""Where sign-ins and budgets are kept: memory for one process, Redis for several."""

from gateway.backends.stores._memory import MemoryStore
from gateway.backends.stores._open import check_store_url, is_shared, open_store

__all__ = ["MemoryStore", "check_store_url", "is_shared", "open_store"]
