"""The files that the hosts load. Each finds the rest in its own folder."""
