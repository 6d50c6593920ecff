"""What a core will cost on a board, predicted in a millisecond without any HDL tool."""

from tapsmith.model.fixed.cost.estimate import Cost, estimate

__all__ = ["Cost", "estimate"]
