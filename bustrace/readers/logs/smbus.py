"""The kernel's smbus events, rewritten as the i2c events that stand for the same traffic.

An adapter that does SMBus by itself logs only smbus events. One that does it through I2C logs
the same transfer again as i2c events, between the smbus request and its result.
"""

from collections.abc import Iterable, Iterator

from bustrace.readers.logs.kernel_events import KernelEvent

#: An event of this kind ends a transfer, but does not say how that went.
NO_RESULT = "no result"
#: With this flag of an SMBus client, the data ends in a checksum byte that the log does not show.
_PEC = 0x0004
#: A client hands these flags on to its messages: a 10-bit address, and NACKs ignored.
_SHARED_FLAGS = 0x1010


def as_i2c(events: Iterable[KernelEvent]) -> Iterator[KernelEvent]:
    """An smbus event is left only where it ends a call of which nothing else is logged."""
    open_calls: dict[str, _Call] = {}
    for event in _without_early_calls(events):
        call = open_calls.get(event.bus)
        if call and call.is_over_before(event):
            yield from open_calls.pop(event.bus).abandon(event.time)
            call = None
        if event.is_smbus and event.begins:
            open_calls[event.bus] = _Call(event)
        elif call and event.is_smbus and event.kind == "result":
            yield from open_calls.pop(event.bus).close(event)
        elif call:
            yield from call.add(event)
        elif not event.is_smbus or event.kind == "result":
            yield event
    for call in open_calls.values():
        yield from call.abandon(call.latest_time)


def _without_early_calls(events: Iterable[KernelEvent]) -> Iterator[KernelEvent]:
    """A bus's first i2c transfer can repeat an SMBus call whose request is before the trace."""
    first_results: dict[str, KernelEvent] = {}
    past_the_start: set[str] = set()
    for event in events:
        if event.bus in past_the_start:
            yield event
            continue
        first = first_results.get(event.bus)
        if (event.is_smbus and event.kind != "reply") or (first and event.begins):
            past_the_start.add(event.bus)
        elif event.kind == "result":
            first_results[event.bus] = event
        if not (first and event.is_smbus and event.kind == "result"):
            yield event
        elif event.number < 0 <= first.number:
            # The call failed although its transfer went through, and that failure must be kept.
            yield event._replace(is_smbus=False, kind="write", number=0)
            yield event._replace(is_smbus=False)


class _Call:
    """One SMBus call, from its request to its result."""

    def __init__(self, request: KernelEvent) -> None:
        self._request, self.latest_time = request, request.time
        self._reply: KernelEvent | None = None
        self._is_repeated = False
        #: A good i2c result is held back, since a wrong checksum can still fail the call.
        self._held: list[KernelEvent] = []

    def is_over_before(self, event: KernelEvent) -> bool:
        """Whether the event begins other traffic, so that this call's result is missing."""
        return event.begins and (event.is_smbus or event.address != self._request.address)

    def add(self, event: KernelEvent) -> list[KernelEvent]:
        self.latest_time = event.time
        if event.is_smbus:
            self._reply = event
            return []
        self._is_repeated |= event.begins
        if not self._is_repeated:
            # The start of the i2c transfer is not logged, so the call itself stands for it.
            return []
        ready, self._held = self._held, []
        if event.kind == "result" and event.number >= 0:
            self._held.append(event)
        else:
            ready.append(event)
        return ready

    def close(self, result: KernelEvent) -> list[KernelEvent]:
        error = min(result.number, 0)
        if self._is_repeated:
            return [it._replace(number=error or it.number) for it in self._held]
        # Older kernels log the buffer of a read that failed as its reply.
        parts = _messages(self._request, None if error else self._reply)
        return [*parts, result._replace(is_smbus=False, number=error or len(parts))]

    def abandon(self, time: int) -> list[KernelEvent]:
        """The call's result is not logged, but the call is over by that time."""
        if self._is_repeated:
            return self._held
        end = self._request._replace(time=time, is_smbus=False, kind=NO_RESULT)
        return [*_messages(self._request, self._reply), end]


def _messages(request: KernelEvent, reply: KernelEvent | None) -> list[KernelEvent]:
    """The I2C messages that an SMBus transfer puts on the wire."""
    protocol, command = request.protocol, bytes([request.command])
    # An I2C block's count is only for the driver, whereas an SMBus block's is sent.
    skipped = 1 if protocol.startswith("i2c_block") else 0
    parts = []
    if request.kind == "write":
        sent = b"" if protocol == "quick" else command + request.data[skipped:]
        is_shown = len(request.data) >= request.length and protocol != "i2c_block_broken"
        has_checksum = sent and request.flags & _PEC and not skipped
        parts.append(("write", sent, is_shown and not has_checksum))
    elif protocol not in ("quick", "byte"):
        parts.append(("write", command, True))
    if request.kind == "read" or protocol.endswith("proc_call"):
        answer = reply.data[skipped:] if reply else b""
        is_shown = bool(reply and answer and len(reply.data) >= reply.length)
        parts.append(("read", answer, is_shown or protocol == "quick"))
    common = request._replace(is_smbus=False, flags=request.flags & _SHARED_FLAGS)
    # A length beyond the data says that some bytes are not shown.
    return [
        common._replace(
            kind=kind, number=n, data=data, length=len(data) if whole else len(data) + 1
        )
        for n, (kind, data, whole) in enumerate(parts)
    ]
