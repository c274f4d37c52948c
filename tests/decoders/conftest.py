import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import cli

#: This decoder shows each packet that it gets as an annotation.
_ABOVE = """
import json, sigrokdecode as srd
class Decoder(srd.Decoder):
    api_version, license, inputs, outputs, tags = 3, "mit", ["ti_buf"], [], ["IC"]
    id = name = longname = desc = "above"
    annotations = (("packet", "Packet"),)
    def reset(self): pass
    def start(self): self.out = self.register(srd.OUTPUT_ANN)
    def decode(self, start, end, packet): self.put(start, end, self.out, [0, [json.dumps(packet)]])
"""


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """A decoder folder of each kind, with a decoder `above` that stacks on ours."""
    folders = {kind: tmp_path_factory.mktemp(kind) for kind in ("no-relay", "relay")}
    for kind, folder in folders.items():
        assert cli("plugins", "install", f"--{kind}", "--dir", folder).returncode == 0
        (folder / "above").mkdir()
        (folder / "above/__init__.py").write_text(_ABOVE)
    return folders


@pytest.fixture(scope="session")
def sigrok(tool, installed):
    """The real sigrok-cli, whose Python sees nothing of ours but the decoder folder."""
    program = tool("sigrok-cli")

    def run(capture, decoders, *more, folder=installed["no-relay"], **variables):
        bare = {"PATH": "/usr/bin:/bin", "SIGROKDECODE_DIR": str(folder), "HOME": str(folder)}
        command = [program, "-i", capture, "-P", decoders, *more]
        result = subprocess.run(command, env=bare | variables, capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")
        return result.stdout

    return run


@pytest.fixture(scope="session")
def stand_in():
    """Annotations as (start, end, class, text). Times are nanoseconds."""

    def run(folder, decoder, wires=None, python=sys.executable, host="dsview", **job):
        job = {"host": host, "samplerate": 10**9, "options": {}} | job
        if wires:
            names = list(dict.fromkeys(name for _, name, _ in wires.changes))
            levels, rows = {}, {}
            for time, name, level in sorted(wires.changes, key=lambda change: change[0]):
                levels[name] = int(level)
                rows[time] = [levels.get(it) for it in names]
            job |= {"rows": list(rows.items()), "end": wires.now + 100}
        script = Path(__file__).with_name("libsigrokdecode_stand_in.py")
        command = [python, "-I", "-S", script, folder, decoder]
        result = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")
        return [tuple(json.loads(line)) for line in result.stdout.splitlines()]

    return run
