"""Short ways to make a capture and ask about it."""

import os
import subprocess
import sys
import tempfile
import traceback
import warnings
from importlib import import_module
from itertools import count
from pathlib import Path

import bustrace

ROOT = Path(__file__).parent.parent
EXAMPLES = sorted(ROOT.glob("captures/*/capture.*"))

_scratch = tempfile.TemporaryDirectory()
_numbers = count()


def scratch_file(suffix, content=""):
    path = Path(_scratch.name, f"{next(_numbers)}{suffix}")
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def synthesised(scenario, suffix=".vcd"):
    """In the scenario, `;` may stand for a line end."""
    capture = scratch_file(suffix)
    bustrace.synthesise(scratch_file(".txt", scenario.replace(";", "\n")), capture)
    return capture


def analysed(part, scenario, **options):
    return bustrace.analyse(synthesised(scenario), config=False, part=part, **options)


def chip(part, scenario, at=None, **options):
    return analysed(part, scenario, **options).state(at).devices[0]


def codes(row):
    return [cell.code for cell in row.values()]


def rules_broken(analysis):
    return [finding.rule for finding in analysis.check().findings]


def cli(*arguments, verbose=True, fresh=False, cwd=None, env=None, prepare=lambda: None, **popen):
    """Run the command line in a process of its own, with -v unless `verbose` is false.

    The process is a fork of this one, which spares the start of Python and the imports.
    The fork calls `prepare` first. The process is a new Python with `fresh`, with an `env` that
    changes a PYTHON variable, or with any other option of `Popen` but `cwd`.
    """
    arguments = list(map(str, arguments))
    if verbose and arguments and not arguments[0].startswith("-"):
        arguments.insert(0, "-v")
    env = {**(os.environ if env is None else env)}
    fresh = fresh or any(name.startswith("PYTHON") for name, _ in env.items() ^ os.environ.items())
    if sys.platform == "linux" and not (fresh or popen):
        return _forked_cli(arguments, cwd, env, prepare)
    command = [sys.executable, "-m", "bustrace", *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env, **popen)


def _forked_cli(arguments, cwd, env, prepare):
    for module in ("cli", "api", "writers.json", "writers.export", "generating", "readers.formats"):
        import_module(f"bustrace.{module}")
    reading, writing = os.pipe()
    with tempfile.TemporaryFile("w+") as errors:
        if not (child := os.fork()):
            try:
                os.close(reading)
                os.chdir(cwd or ".")
                os.environ.clear()
                os.environ.update(env)
                _take_streams(writing, errors.fileno())
                prepare()
                sys.argv = ["bustrace", *arguments]
                import_module("bustrace.cli").main()
            except SystemExit as ending:
                sys.stdout.flush()
                os._exit(ending.code)
            except BaseException:
                traceback.print_exc()
            finally:
                os._exit(99)
        os.close(writing)
        with open(reading) as output:
            printed = output.read()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, status, printed, errors.read())


def _take_streams(output, errors):
    os.dup2(output, 1)
    os.dup2(errors, 2)
    os.close(output)
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    # Pytest would keep the child's warnings to itself.
    warnings.showwarning = lambda message, *_: print(message, file=sys.stderr)


class Wires:
    """An I2C master that shares no code with the synthesiser. Times are nanoseconds."""

    def __init__(self, low=1500, high=1000, setup=700, hold_start=1000, setup_start=1000,
                 setup_stop=1000, free=2000):  # fmt: skip
        self.low, self.high, self.setup = low, high, setup
        self.hold_start, self.setup_start = hold_start, setup_start
        self.setup_stop, self.free = setup_stop, free
        self.now, self.held = 5000, False
        self.changes = [(0, "SCL", 1), (0, "SDA", 1)]

    def set(self, name, level, after=0):
        self.changes.append((self.now + after, name, level))
        return self

    def wait(self, time):
        self.now += time
        return self

    def _rise(self, level):
        return self.set("SDA", level, self.low - self.setup).wait(self.low).set("SCL", 1)

    def start(self):
        if self.held:
            self._rise(1).wait(self.setup_start)
        self.held = True
        return self.set("SDA", 0).wait(self.hold_start).set("SCL", 0)

    def bits(self, text):
        for bit in text:
            self._rise(bit).wait(self.high).set("SCL", 0)
        return self

    def stop(self):
        self.held = False
        return self._rise(0).wait(self.setup_stop).set("SDA", 1).wait(self.free)

    def send(self, text):
        """`S E8 00- P`, with `b101` for loose bits."""
        for item in text.split():
            if item in "SP":
                self.start() if item == "S" else self.stop()
            elif item[0] == "b":
                self.bits(item[1:])
            else:
                self.bits(f"{int(item[:2], 16):08b}{int(item.endswith('-'))}")
        return self

    def spike(self, name, level, width, after):
        return self.set(name, level, after).set(name, 1 - level, after + width)

    def vcd(self, names=None, timescale="1 ns"):
        lines = list(dict.fromkeys(name for _, name, _ in self.changes))
        text = [f"$timescale {timescale} $end"]
        text += [f"$var wire 1 s{i} {(names or {}).get(n, n)} $end" for i, n in enumerate(lines)]
        text.append("$enddefinitions $end")
        for time, name, level in sorted(self.changes, key=lambda change: change[0]):
            text.append(f"#{time} {level}s{lines.index(name)}")
        end = max(self.now, *(time for time, _, _ in self.changes))
        return scratch_file(".vcd", "\n".join([*text, f"#{end + 100}", ""]))

    def analysed(self, **options):
        return bustrace.analyse(self.vcd(), config=False, **options)


def on_wire(analysis):
    """Each message as `E8+ 00-`."""
    marks = {True: "+", False: "-", None: "?"}
    found = []
    for m in analysis.messages():
        first = b"" if m.address is None else bytes([m.address << 1 | m.read])
        pairs = zip(first + bytes.fromhex(m.data), [m.address_ack, *m.acks], strict=False)
        found.append(" ".join(f"{byte:02X}{marks[ack]}" for byte, ack in pairs))
    return found
