import pytest

from bustrace.virtual.patching import real_devices


@pytest.fixture(autouse=True)
def fake_devices(tmp_path_factory, monkeypatch):
    """An empty folder in place of /dev, so that this computer's own devices change nothing."""
    folder = tmp_path_factory.mktemp("dev")
    monkeypatch.setattr(real_devices, "DEVICE_FOLDER", folder)
    return folder


@pytest.fixture(autouse=True)
def no_earlier_ways_out(monkeypatch):
    """The test runner's own sockets and terminals change nothing either."""
    way_out = real_devices.way_out
    earlier = {it: way_out(it) for it in real_devices.open_descriptors()}
    monkeypatch.setattr(real_devices, "way_out", lambda it: not earlier.get(it) and way_out(it))
