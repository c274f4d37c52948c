"""Edges to I2C messages: filtering spikes, framing bytes, measuring timing."""
