"""How much the search spends on choosing a run. It follows the problem and the budget, never a clock."""

from dataclasses import dataclass

GAUSSIAN_INPUTS = 50  # with more, a length for each input cannot be learnt from a bounded sample
MODEL_INPUTS = 500


@dataclass(frozen=True)
class Effort:
    batch: int  # runs planned from one fit
    trials: int = 0  # moves in each round of a rehearsal; 0 for no model
    rounds: int = 0
    sample: int = 0  # the most runs in a fit
    steps: int = 0  # of a polish
    retune: int = 0  # the most runs between tunings of the Gaussian process; 0 for no process


def level(budget: int | None, spent: int) -> str:
    """A small budget says that runs are dear, so each deserves a long rehearsal; so do the first of a larger one."""
    dear = 300 if budget is None else budget if budget <= 500 else 250_000 // budget
    if spent < dear:
        return "high"
    return "none" if spent >= (20_000 if budget and budget > 100_000 else 100_000) else "low"


def choose(level: str, inputs: int, objectives: int, in_flight: int) -> Effort:
    """With many runs in flight, results come quickly and each adds little, so one fit serves more of them."""
    if level == "none" or inputs > MODEL_INPUTS:
        return Effort(100)
    sample, process = min(110 + 4 * inputs, 500), inputs <= GAUSSIAN_INPUTS
    if in_flight >= 64:
        return Effort(min(in_flight // 4, 100), 10, 1, sample, 15)
    if level == "high":
        batch = max(1 + inputs // 50, min(in_flight // 3, 3), in_flight // 8)
        return Effort(batch, max(120 // batch, 40), 6, sample, 30, 25 * process)
    if objectives == 1:
        return Effort(10 + inputs // 10, 25, 2, sample, 20)
    return Effort(10 + inputs // 10, 40, 3, sample, 12, 150 * process)
