"""Runs a factory script, unchanged, against a virtual chip: python validate.py SCRIPT"""

import runpy
import sys

import bustrace

bus = bustrace.VirtualBus("BUF08821", vs=18)
try:
    with bus.patched():
        runpy.run_path(sys.argv[1], run_name="__main__")
finally:
    # Also if the script gives up, since the findings say why.
    bus.power_cycle()
    bus.wait("1ms")
    run = bus.analyse()
    run.assert_clean(fail_on="warning")

outputs = run.state().devices[0].outputs
print("after a power cycle:", *(cell.code for cell in outputs.values()))
