"""Text in which another tool, or the firmware itself, has already decoded the bus."""
