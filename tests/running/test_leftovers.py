"""A process that outlives the program fails the run if it has work for the bus, and only then."""

import pytest

from bustrace.running import activity, server
from tests.running.support import Run, python, shell, succeeding

pytestmark = pytest.mark.usefixtures("preloading")


def leaving(code):
    return python(f"send(0)\nif os.fork(): sys.exit()\n{code}")


@pytest.mark.parametrize(
    "code",
    [
        "send(1)",
        "time.sleep(3600); send(1)",
        "threading.Event().wait(0.1); send(1)",
        "for _ in range(100): time.sleep(0.1)\nsend(1)",
        "os.system('sleep 1; echo pin BKSEL high > $BUSTRACE_REQUESTS; sleep infinity')",
    ],
)
def test_a_process_that_goes_on_to_use_the_bus_fails_the_run(code):
    assert "did not wait for a process that went on" in Run(leaving(code)).ending.failure


@pytest.mark.parametrize(
    "code",
    [
        "signal.pause()",
        "threading.Event().wait()",
        "time.sleep(600)",
        "while True: time.sleep(1)",
    ],
)
def test_an_idle_daemon_passes_and_adds_no_time(code):
    assert succeeding(leaving(code)).bus.now < 0.001


def test_a_process_that_computes_for_ever_fails_the_run(monkeypatch):
    assert "still working" in Run(leaving("while True: pass"), timeout=2).ending.failure
    monkeypatch.setattr(activity, "PATIENCE", 0.2)
    assert "still working" in Run(leaving("while True: pass"), timeout=None).ending.failure


def test_real_sleeps_are_waited_for_a_little(firmware, monkeypatch):
    program = firmware('bustrace_i2c_write(0x74, (const unsigned char *)"", 1);')
    assert succeeding(shell(f"{program}; sleep 100 &"), preloads=False).messages
    monkeypatch.setattr(server, "_SECONDS_AFTER_THE_END", 60)
    run = Run(shell(f"{program}; (sleep 0.3; {program}) &"), preloads=False)
    assert "went on to use the bus" in run.ending.failure
