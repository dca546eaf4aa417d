"""How much the search spends on choosing a run. It follows the problem and the budget, never a clock."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    batch: int  # runs planned from one fit
    trials: int  # moves in each round of a rehearsal; 0 for no model
    rounds: int
    sample: int  # the most runs in a fit
    steps: int  # of a polish
    gaussian: float  # the weight of the Gaussian process among the tactics


def choose(stated: str, budget: int | None, spent: int, inputs: int, objectives: int) -> Effort:
    """A small budget says that runs are dear, so each deserves a long rehearsal; so do the first of a larger one."""
    level = stated
    if stated == "auto":
        dear = 300 if budget is None else budget if budget <= 500 else 250_000 // budget
        endless = spent >= 100_000 if budget is None else budget > 100_000 and spent >= 20_000
        level = "high" if spent < dear else "none" if endless else "low"
    if level == "none" or inputs > 500:
        return Effort(100, 0, 0, 0, 0, 0.0)
    sample = min(110 + 4 * inputs, 500)
    if level == "high":
        return Effort(1 + inputs // 50, 100, 8, sample, 30, 1.0 if inputs <= 50 else 0.0)
    return Effort(10 + inputs // 10, 30 if objectives == 1 else 50, 2 if objectives == 1 else 3, sample, 20, 0.0)
