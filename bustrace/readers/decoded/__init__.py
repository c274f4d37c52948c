"""Text in which another tool has already decoded the bus."""

#: The modules that read them, in the order in which they are tried.
FORMATS = ("saleae_table", "saleae_export", "total_phase", "sigrok", "ftrace")
