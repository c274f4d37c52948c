"""Simulators' binary dumps, FST and GHW, whose values the optional pywellen reads.

Their declarations are read here. pywellen 0.25 does not tell a vector's declared range, and joins
`io[0]` and `io[1]` into one vector. In a GHW it fails on arrays of two dimensions, and gives other
bits for a port that is connected to part of a vector. So pywellen gets a copy of the file with
plain declarations, in which each signal stands once.
"""
