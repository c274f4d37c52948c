r"""A real program, run against the virtual chips.

    Linux program -> preload/*.c -> a socket -\
    firmware ------> hal/*.c -----> two pipes -+-> links -> protocol -> turns -> Adapter

`launch` sets a run up, and `server` is its loop. `turns` keeps the virtual time, which moves only
while `activity` sees every thread of the program asleep. `processes` starts the program, and ends
all that it has started.
"""
