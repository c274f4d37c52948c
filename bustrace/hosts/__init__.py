"""Other programs: running sigrok-cli, recording with it, and installing the plugins."""
