"""The ask/tell front: ids, pending candidates, the budget, validation and the history."""

from asktell.optimizer.optimizer import Optimizer
from asktell.optimizer.views import Batch, Candidate, Run, Solution

__all__ = ["Batch", "Candidate", "Optimizer", "Run", "Solution"]
