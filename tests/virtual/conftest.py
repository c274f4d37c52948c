import pytest

from bustrace.virtual.patching import real_devices


@pytest.fixture(autouse=True)
def fake_devices(tmp_path_factory, monkeypatch):
    """An empty folder in place of /dev, so that this computer's own devices change nothing."""
    folder = tmp_path_factory.mktemp("dev")
    monkeypatch.setattr(real_devices, "DEVICE_FOLDER", folder)
    return folder
