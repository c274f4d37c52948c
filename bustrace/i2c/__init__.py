"""Edges to I2C messages: filtering spikes, framing bytes, measuring timing.

There are two decoders. `decoder` works on batches with NumPy. `stepwise` takes one edge at a
time, for the plugins, whose hosts have no NumPy. Both take their limits from `tuning` and their
findings from `legibility`, `miscounts` and `wire_findings`, and a property test holds them equal.
`stream` adds what needs more than the edges so far: weak analog levels, and the ramps of the
supply. `live` is that stream for a bus that is still being recorded.
"""
