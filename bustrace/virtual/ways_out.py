"""The safety rule that `bustrace run` and `patched()` share.

A program that kept a real device and lost its waits would burn a real OTP with no pauses. A
terminal, a socket or a child process may lead to such a device, and is too useful to refuse. So
once the program has had such a way out, its waits also pass in real time. They stay so when it is
closed, since the program can open it again for each write.
"""

from bustrace.bus import Notes

#: A wait really takes at most this many seconds, which is far more than any part needs.
_LONGEST_REAL_WAIT = 1


class WaysOut:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self.keeps_waits = False

    def add(self, way_out: str) -> None:
        self.keeps_waits = True
        self._notes.add_warning(
            f"the program has {way_out}, which may lead to real hardware, so its waits also pass "
            "in real time; traffic on that way is not checked"
        )

    def real_share_of(self, seconds: float) -> float:
        """Returns how much of a virtual wait must really pass."""
        return min(seconds, _LONGEST_REAL_WAIT) if self.keeps_waits else 0
