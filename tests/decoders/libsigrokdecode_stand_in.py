"""Runs an installed decoder as DSView's fork of libsigrokdecode does, or as the original's master.

Usage: python libsigrokdecode_stand_in.py FOLDER DECODER < job.json
It keeps to Python 3.4, like the relay that it also runs.
"""

import importlib
import json
import sys
import types
from bisect import bisect_right

job = json.load(sys.stdin)
is_dsview = job["host"] == "dsview"
#: Rows of a sample number and the levels from then on. None is a channel that is not connected.
rows = job.get("rows", [])
times = [time for time, _ in rows]


class Decoder:
    def register(self, kind):
        return kind

    def put(self, start, end, output, data):
        assert type(start) is type(end) is int
        assert 0 <= start <= end
        if output == api.OUTPUT_ANN:
            assert type(data) is type(data[1]) is list
            assert all(type(text) is str for text in data[1])
            print(json.dumps([start, end, self.annotations[data[0]][0], data[1][0]]))
        elif output == api.OUTPUT_BINARY:
            assert type(data[1]) is bytes

    def has_channel(self, index):
        return index < len(rows[0][1]) and rows[0][1][index] is not None

    def wait(self, conditions=None):
        if is_dsview and sys.getrefcount(self.pins) > 2:
            raise SystemError("bad argument to internal function")
        if job.get("fails_at", job["end"] + 1) <= self.samplenum:
            raise SystemError("<method 'wait'> returned a result with an error set")
        self.samplenum = self._next_match(conditions) if conditions else 0
        if self.samplenum >= job["end"]:
            self._end_of_data()
        levels = rows[bisect_right(times, self.samplenum) - 1][1]
        levels = [0xFF if it is None else it for it in levels + [None] * len(self.pins)]
        self.pins[:] = levels[: len(self.pins)]
        # A list stands in for the tuple that DSView refills.
        return self.pins if is_dsview else tuple(self.pins)

    def _next_match(self, conditions):
        matches = [self.samplenum + it["skip"] for it in conditions if "skip" in it]
        watched = [key for it in conditions for key, term in it.items() if term == "e"]
        for index in range(bisect_right(times, self.samplenum), len(rows)):
            if any(rows[index][1][it] != rows[index - 1][1][it] for it in watched):
                matches.append(times[index])
                break
        return min([job["end"]] + matches)  # noqa: RUF005

    def _end_of_data(self):
        self.samplenum = job["end"]
        if not is_dsview:
            raise EOFError("samples exhausted")
        # DSView calls `end` while `wait` blocks, and shows nothing that is put later.
        self.last_samplenum = job["end"]
        self.end()
        self.put = lambda *_: print("put after the end", file=sys.stderr)
        raise SystemError("<method 'wait'> returned NULL without setting an error")


api = sys.modules["sigrokdecode"] = types.ModuleType("sigrokdecode")
api.Decoder, api.SRD_CONF_SAMPLERATE = Decoder, 10000
api.OUTPUT_ANN, api.OUTPUT_PYTHON, api.OUTPUT_BINARY = range(3)

sys.path.insert(0, sys.argv[1])
kind = importlib.import_module(sys.argv[2]).Decoder
assert all(type(it) is list for it in (kind.inputs, kind.outputs, kind.tags))
assert all(type(it) is tuple for it in (kind.options, kind.annotations, kind.annotation_rows))
if "patience" in job:
    sys.modules[sys.argv[2] + ".relay"].PATIENCE = job["patience"]
decoder = kind()
decoder.options = dict({it["id"]: it["default"] for it in kind.options}, **job["options"])
decoder.reset()
decoder.start()
decoder.metadata(api.SRD_CONF_SAMPLERATE, job["samplerate"])
if "packets" in job:
    for start, end, packet in job["packets"]:
        decoder.decode(start, end, packet)
    if is_dsview:
        decoder.end()
else:
    decoder.samplenum = 0
    decoder.pins = [0] * (len(kind.channels) + len(kind.optional_channels))
    try:
        decoder.decode()
    except (EOFError, SystemError) as error:
        print(json.dumps([0, 0, "raised", str(error)]))
