"""A capture with its settings, its lines and its chips: the start of every job."""

from bustrace.analysis.opened_capture.session import Session

__all__ = ["Session"]
