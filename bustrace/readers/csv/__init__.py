"""Waveforms in delimited text: a column per channel, and a row per change or per sample."""
