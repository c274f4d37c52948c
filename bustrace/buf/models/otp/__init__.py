"""The storage of a part that keeps its codes in one-time programmable memory."""
