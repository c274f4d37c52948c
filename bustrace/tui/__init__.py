"""The terminal browser: one module per part of the screen. Its logic is bustrace.tui_model."""
