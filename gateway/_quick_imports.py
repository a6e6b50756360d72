"""Importing faster, for the serving process alone: a library must not do this to its host."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports(*, without: str) -> Iterator[None]:
    """`without` is a module that a library would load if it could, and does well without."""
    is_hidden = sys.modules.setdefault(without, None) is None  # type: ignore[arg-type]
    # Importing makes many objects and hardly any garbage.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if is_hidden:
            del sys.modules[without]
