"""The decoder classes that libsigrokdecode and DSView load.

They collect the host's data into batches, and put what a decoding answers. They know nothing of
the chips. The relay uses this file too, so it keeps to Python 3.4 and the standard library.
"""

import json

import sigrokdecode as srd

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable

_LONGEST_BATCH = 4096
_CONDITIONS = ("START", "START REPEAT", "STOP")


def decoder_class(
    attributes: "dict[str, Any]", open_decoding: "Callable[..., Any]", failure: type
) -> type:
    """`open_decoding` takes the options, the sample rate and the connected channels.

    `failure` is the exception by which a decoding tells the user why it cannot go on.
    """
    base = _OnChannels if "channels" in attributes else _Stacked
    return type(
        "Decoder",
        (base,),
        dict(attributes, _open_decoding=staticmethod(open_decoding), _failure=failure),
    )


class _Batching(srd.Decoder):  # type: ignore[misc]
    def __init__(self) -> None:
        self._decoding = None  # type: Any
        self.reset()

    def reset(self) -> None:
        self._close()
        self._samplerate = self._now = 0
        self._batch = []  # type: list[Any]
        self._wired = []  # type: list[int]
        self._has_ended = False

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def start(self) -> None:
        self._rows, self._stacked, self._binary = (
            self.register(it) for it in (srd.OUTPUT_ANN, srd.OUTPUT_PYTHON, srd.OUTPUT_BINARY)
        )

    def end(self) -> None:
        """DSView calls this when the capture ends, and gives a logic decoder the last sample."""
        self._exchange(max(self._now, getattr(self, "last_samplenum", 0)))
        self._close()

    def _exchange(self, end: "int | None" = None) -> "int | None":
        """The result is the sample at which the decoding wants its next batch."""
        if self._has_ended:
            self._batch = []
            return None
        # The flag stays set if the decoding fails, so that no closing findings follow the failure.
        self._has_ended = True
        batch, self._batch = self._batch, []
        try:
            if self._decoding is None:
                # `start` would be too early, since some hosts give the sample rate after it.
                self._decoding = self._open_decoding(self.options, self._samplerate, self._wired)
            annotations, records, due = self._decoding.exchange(batch, end)
        except self._failure as failure:
            self._close()
            self._show_failure(batch[0][0] if batch else self._now, failure)
            return None
        for first, last, kind, texts in annotations:
            self.put(first, last, self._rows, [kind, texts])
        for record in records:
            self._put_record(*record)
        self._has_ended = end is not None
        return due  # type: ignore[no-any-return]

    def _show_failure(self, first: int, failure: Exception) -> None:
        text = "nothing is decoded from here on: {}".format(failure)
        # The annotation is a second wide, so that the text can be read at any zoom.
        last = first + max(self._samplerate, 10**6)
        error_class = [name for name, _ in self.annotations].index("error")
        texts = [text, "not decoded; point here to see why", "not decoded"]
        self.put(first, last, self._rows, [error_class, texts])
        self._put_record(first, last, json.dumps(["FAILURE", text]))

    def _put_record(self, first: int, last: int, line: str) -> None:
        self.put(first, last, self._stacked, json.loads(line))
        self.put(first, last, self._binary, [0, (line + "\n").encode()])

    def _close(self) -> None:
        if self._decoding is not None:
            self._decoding.close()
        self._decoding = None


class _Stacked(_Batching):
    def decode(self, start: int, end: int, packet: "list[Any]") -> None:
        kind, data = packet
        self._batch.append((start, end, kind, list(data) if kind == "BITS" else data))
        self._now = max(self._now, end)
        # Any message can be the last, and most hosts never say so.
        if kind in _CONDITIONS or len(self._batch) >= _LONGEST_BATCH:
            self._exchange()


class _OnChannels(_Batching):
    def decode(self) -> None:
        count = len(self.channels) + len(self.optional_channels)
        self._wired = [index for index in range(count) if self.has_channel(index)]
        try:
            self._take_edges()
        finally:
            self._close()

    def _take_edges(self) -> None:
        any_edge = [{index: "e"} for index in self._wired]  # type: list[dict[Any, Any]]
        edge_or_pause = any_edge + [{"skip": self._samplerate // 1000 or 1000}]
        conditions = {}  # type: Any
        before = [None]  # type: list[Any]
        while True:
            try:
                # DSView refills its one tuple, and fails if we still hold it. So we copy it.
                levels = list(self.wait(conditions))
            except (EOFError, SystemError) as error:
                if _is_end_of_capture(error):
                    self._now = max(self._now, getattr(self, "samplenum", 0))
                    self.end()
                raise
            now = self._now = self.samplenum
            self._batch.append((now, levels))
            # Clock edges, and data edges while the clock is low, complete nothing yet.
            is_bit = levels[0] != before[0] or (not levels[0] and levels[1] != before[1])
            if is_bit and len(self._batch) < _LONGEST_BATCH:
                conditions = edge_or_pause
            else:
                due = self._exchange()
                conditions = any_edge + ([] if due is None else [{"skip": max(due - now, 1)}])
            before = levels


def _is_end_of_capture(error: Exception) -> bool:
    """Newer hosts raise EOFError. Older ones fail `wait` "without" an exception, Python says."""
    return isinstance(error, EOFError) or "without" in str(error)
