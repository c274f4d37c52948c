"""What two captures do differently: commands, final state and findings. Timing is left aside."""

from bustrace.analysis.diff.comparing import compare, compare_with_states
from bustrace.analysis.diff.diff import Diff, Divergence, StateDifference

__all__ = ["Diff", "Divergence", "StateDifference", "compare", "compare_with_states"]
