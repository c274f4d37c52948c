"""Random traffic, legal or not, held against sigrok-cli and against the analyser."""

import random
import subprocess

import pytest

import bustrace
from bustrace.buf.catalogue import PARTS
from tests.buf.test_random_traffic import RESET_CODES, Firmware
from tests.support import codes, on_wire, scratch_file

every_part = pytest.mark.parametrize("part", PARTS)
POINTERS = [0, 1, 7, 0x0B, 0x0F, 0x10, 0x12, 0x13, 0x1C, 0x3C, 0x3D, 0x3F, 0x40, 0x52, 0x80]


def sigrok_messages(program, capture):
    """Each message as `E8+ 00-`."""
    options = ["-P", "i2c:scl=SCL:sda=SDA:address_format=unshifted", "-A", "i2c=addr-data"]
    # A VCD counts nanoseconds, and the run was sampled at 4 MHz.
    options += ["-I", "vcd:downsample=250"] * (capture.suffix == ".vcd")
    done = subprocess.run([program, "-i", capture, *options], capture_output=True, text=True)
    messages = []
    for line in done.stdout.splitlines():
        what, _, value = line.removeprefix("i2c-1: ").partition(": ")
        if what.startswith("Start"):
            messages.append("")
        elif value:
            messages[-1] += f" {value}"
        elif what in ("ACK", "NACK"):
            messages[-1] += "+" if what == "ACK" else "-"
    return [it.strip() for it in messages]


def careless_run(part, rng):
    """The bus, and each of the host's messages as the host itself saw it."""
    image = bytes(byte for _ in range(24) for byte in rng.randrange(1024).to_bytes(2))
    eeprom = image if PARTS[part].eeprom else None
    bus, seen = bustrace.VirtualBus(part, samplerate="4MHz", eeprom=eeprom), []

    def send(address, data):
        sent = " ".join(f"{it:02X}+" for it in (address << 1, *data))
        try:
            bus.write(address, data)
        except OSError as error:
            sent = sent[: 2 if error.errno == 6 else 6] + "-"
        seen.append(sent)

    for _ in range(40):
        pointer = rng.choice([*POINTERS, rng.randrange(256)])
        match rng.choice(["write"] * 5 + ["read"] * 5 + ["wait"] * 4 + ["pin"] * 2 + ["reset"]):
            case "write":
                flags = [0, 0, 0x8000, 0x8000, 0x4000, 0x2000]
                words = [rng.choice(flags) | rng.randrange(1024) for _ in range(rng.randrange(4))]
                data = b"".join(it.to_bytes(2) for it in words)
                send(rng.choice([0x74] * 9 + [0x75]), [pointer, *data[rng.random() < 0.1 :]])
            case "read":
                send(0x74, [pointer])
                try:
                    data = bus.read(0x74, rng.randint(1, 6))
                    seen.append(" ".join(f"{it:02X}+" for it in (0xE9, *data))[:-1] + "-")
                except OSError:
                    seen.append("E9-")
            case "wait":
                bus.wait(rng.choice([20e-6, 300e-6, 1e-3, 16e-3 if eeprom else 1e-3]))
            case "pin":
                bus.set_pin(rng.choice(PARTS[part].pins), rng.random() < 0.5)
            case _:
                bus.power_cycle() if rng.random() < 0.5 else send(0, [rng.choice([6, 6, 4])])
    # The run ends after any load that is under way.
    bus.wait("30ms" if eeprom else "3ms")
    return bus, seen


@every_part
@pytest.mark.parametrize(("seed", "suffix"), enumerate([".sr", ".vcd"]))
def test_sigrok_reads_the_bytes_that_the_host_saw(part, seed, suffix, tool):
    bus, seen = careless_run(part, random.Random(f"{part}{seed}"))
    bus.save(saved := scratch_file(suffix))
    theirs = sigrok_messages(tool("sigrok-cli"), saved)
    assert [it for it in theirs if not it.startswith("A")] == seen
    assert theirs == on_wire(bus.analyse())


@every_part
@pytest.mark.parametrize(("seed", "suffix"), enumerate([".sr", ".vcd", ".csv"]))
def test_the_analyser_finds_the_state_that_answered(part, seed, suffix):
    bus, _ = careless_run(part, random.Random(f"{seed}{part}"))
    bus.save(saved := scratch_file(suffix))
    run = bustrace.analyse(saved, config=False, part=part, otp="blank", samplerate="4MHz")
    (answering,), (found,) = bus._adapter.bench._board.models, run.state().devices
    answering.finish(bus._adapter._now)
    held = answering.state
    assert [codes(row) for row in (found.outputs, *found.registers, *found.otp)] == [
        [value.code for value in row] for row in (held.outputs, *held.registers, *held.otp)
    ]
    report = run.check()
    assert not {"readback-mismatch", "die-id-mismatch"} & {it.rule for it in report.findings}
    failing = {it.time for it in report.failures}
    scans = {it.time for it in report.findings if it.place == ["scan"]}
    for message in run.messages():
        if message.address == 0x74 and message.read and b"\xff" in bytes.fromhex(message.data)[::2]:
            is_one_byte = len(bytes.fromhex(message.data)) == 1
            assert message.time in failing or (is_one_byte and message.time in scans)


@pytest.mark.parametrize("part", [*RESET_CODES, "BUF16821-Q1"])
def test_legal_traffic_reads_what_the_firmware_s_own_account_says(part):
    firmware = Firmware(part.removesuffix("-Q1"), random.Random(part))
    for _ in range(30):
        firmware.act()
    bus = bustrace.VirtualBus(part)
    for keyword, *words in map(str.split, firmware.lines):
        if keyword == "wait":
            bus.wait(words[0])
        elif keyword == "pin" and words[0] in PARTS[part].pins:
            bus.set_pin(*words)
        elif keyword == "raw":
            sent, _, answer = "".join(words).rstrip("-").partition("SrE9")
            bus.write(int(sent[:2], 16) >> 1, bytes.fromhex(sent[2:]))
            if answer:
                assert bus.read(0x74, len(answer) // 2).hex().upper() == answer
    run = bus.analyse()
    assert run.check().failures == []
    assert codes(run.state().devices[0].outputs) == firmware.outputs


def test_a_run_is_the_same_every_time():
    files = [scratch_file(".sr"), scratch_file(".sr")]
    for file in files:
        careless_run("BUF08821", random.Random(1))[0].save(file)
    assert files[0].read_bytes() == files[1].read_bytes()
