"""Times a long run on a virtual bus, and prints its table for docs/development/performance.md."""

import argparse
import subprocess
import sys

from measuring import BUSTRACE, Bench, print_table, start

#: It takes a number of frames, and what to do with the run afterwards.
PROGRAM = """
import random, sys, tempfile
from smbus2 import i2c_msg
import bustrace

frames, job = int(sys.argv[1]), sys.argv[2]
bus, rng = bustrace.VirtualBus("BUF20800"), random.Random(1)
for _ in range(frames):
    data = b"".join(rng.randrange(1024).to_bytes(2) for _ in range(18))
    bus.write(0x74, [0x00, *data[:-2], data[-2] | 0x80, data[-1]])
    bus.i2c_rdwr(i2c_msg.write(0x74, [0x00]), answer := i2c_msg.read(0x74, 36))
    assert bytes(answer) == data
    bus.wait(6.5e-3)
if job == "analyse":
    bus.analyse().assert_clean()
elif job == "save":
    with tempfile.TemporaryDirectory() as folder:
        bus.save(f"{folder}/run.vcd")
"""
#: This firmware makes the same frames as PROGRAM. Its argument is the number of frames.
FIRMWARE = """
#include <stdlib.h>
#include <string.h>
#include "bustrace_hal.h"

int main(int count, char **arguments) {
    unsigned char sent[37] = {0}, answer[36];
    for (int frames = atoi(arguments[count - 1]); frames > 0; frames--) {
        for (int i = 1; i < 37; i++)
            sent[i] = rand() % (i % 2 ? 4 : 256);
        sent[35] |= 0x80;
        bustrace_i2c_write(0x74, sent, 37);
        sent[35] &= 0x7F;
        bustrace_i2c_write_read(0x74, sent, 1, answer, 36);
        if (memcmp(answer, sent + 1, 36))
            return 1;
        bustrace_delay_us(6500);
    }
}
"""
#: A frame is its wait, and 77 bytes with their STARTs and STOPs at 400 kHz.
FRAME_SECONDS = 6.5e-3 + (77 * 9 + 5.3) * 2.5e-6
JOBS = {
    "bus": "`VirtualBus` alone",
    "save": "with `save` as VCD",
    "analyse": "with `analyse` and check",
    "run": "`bustrace run` with the HAL, and its check",
}


def command(bench: Bench, job: str, frames: int) -> list[str]:
    if job != "run":
        return [sys.executable, "-c", PROGRAM, str(frames), job]
    (bench.folder / "frames.c").write_text(FIRMWARE)
    for step in ([*BUSTRACE, "hal", "-o", "."], ["cc", "frames.c", "bustrace_hal.c", "-oframes"]):
        subprocess.run(step, cwd=bench.folder, check=True, capture_output=True)
    firmware = str(bench.folder.absolute() / "frames")
    return [*BUSTRACE, "run", "--no-config", "--part", "BUF20800", "--", firmware, str(frames)]


def row(bench: Bench, job: str, frames: int) -> list[str]:
    cost = bench.measure(command(bench, job, frames))
    seconds = frames * FRAME_SECONDS
    return [JOBS[job], f"{seconds:.0f} s", cost.time, f"{seconds / cost.seconds:.1f}", cost.memory]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1200, help="the shorter run's length")
    with start(parser) as (bench, arguments):
        lengths = arguments.frames, 10 * arguments.frames
        titles = "job", "virtual time", "time", "times real time", "memory"
        print_table(titles, (row(bench, job, frames) for job in JOBS for frames in lengths))


if __name__ == "__main__":
    main()
