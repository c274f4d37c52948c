"""The search terms that the TUI and `decode --filter` share."""
