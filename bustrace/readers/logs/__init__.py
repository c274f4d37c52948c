"""Text in which another tool, or the firmware itself, has already decoded the bus.

`formats` picks a module by the file's content. There are three kinds:

    a line or a row for each message    lines -> entries -> messages      `message_log`
    a row for each START, byte or STOP  lines -> symbols -> messages      `symbols`
    the kernel's trace events           lines -> events -> transfers -> messages    `ftrace`

Each arrow is a generator, and its state lasts for one pass. What only the whole file can tell,
such as whether STOPs are logged at all, is found by a first pass when the file is opened.
For a log that is followed, that pass sees only the head, and each later entry adds to its result.
"""
