"""Text in which another tool, or the firmware itself, has already decoded the bus.

`formats` picks a module by the file's content. There are two kinds of log:

    a line, a row or a few events for each message    entries -> messages    `message_log`
    a row for each START, byte or STOP                symbols -> messages    `symbol_log`

A format turns its lines into entries or symbols, in a generator whose state lasts for one pass.
When the file is opened, a first pass takes a survey of what only the whole file can tell, such as
whether STOPs are logged at all. Any log of the first kind works with --follow: the first pass then
sees only the head, and each later entry adds to the survey.
"""
