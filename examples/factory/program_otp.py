"""A factory script: burns a curve into a BUF08821 and verifies it. It does not know bustrace.

From this folder: bustrace run -- python program_otp.py
"""

import sys
import time

from smbus2 import SMBus

#: No computer has this bus, so the script cannot burn a real chip by accident.
BUS = 777
ADDRESS, DIE_ID, GENERAL_ACQUIRE, OTP_WRITE = 0x74, 0x3D, 0x80, 0x40
#: Codes by pointer: OUT1 to OUT8, then VCOM.
CURVE = {0: 980, 1: 842, 2: 730, 3: 600, 4: 424, 5: 294, 6: 182, 7: 44, 0x12: 436}


def read_word(bus, pointer):
    return int.from_bytes(bus.read_i2c_block_data(ADDRESS, pointer, 2))


def stored_curve(bus):
    bus.write_byte(ADDRESS, GENERAL_ACQUIRE)
    time.sleep(310e-6)
    return {pointer: read_word(bus, pointer) & 0x3FF for pointer in CURVE}


def main(otp_write_time=250e-6):
    with SMBus(BUS) as bus:
        if read_word(bus, DIE_ID) != 0x2275:
            sys.exit("this is no BUF08821")
        before = stored_curve(bus)
        for pointer, code in CURVE.items():
            if before[pointer] != code:
                bus.write_i2c_block_data(ADDRESS, pointer, [OTP_WRITE | code >> 8, code & 0xFF])
                time.sleep(otp_write_time)
        if stored_curve(bus) != CURVE:
            sys.exit("the OTP does not hold the curve")


if __name__ == "__main__":
    main()
