from tests.running.conftest import cache, fake_devices, preloading  # noqa: F401
