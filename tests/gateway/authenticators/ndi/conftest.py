from tests.support.ndi import evidence  # noqa: F401
