"""Random access to a replayed capture, and a cursor on it. The TUI only displays these."""
