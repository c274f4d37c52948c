"""Text in which another tool, or the firmware itself, has already decoded the bus."""

#: The modules that read them, in the order in which they are tried.
FORMATS = ("formats",)
