"""A capture run through the models."""

from bustrace.analysis.replay.replay import Replay, Unlisted, describe_start

__all__ = ["Replay", "Unlisted", "describe_start"]
