"""Saleae Logic 2's binary files: its own .sal, and its binary export."""
