"""Edges to I2C messages: filtering spikes, framing bytes, measuring timing.

There are two decoders. `decoder` works on batches with NumPy. `stepwise` takes one edge at a
time, for the plugins, whose hosts have no NumPy. Both take their limits from `tuning` and their
findings from `legibility`, and a property test holds them equal.
"""
