"""Confidence bounds for the mean of a skewed sample.

The commands that only look at a study come through here, and importing scipy would double the time they take to start.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from asktell.problem.arrays import Floats
from asktell.search.ledger import HUGE

TAIL = 0.025  # on each side of a 95% interval
ROUNDING = 1e-12  # results that differ by less than this share of their size are the same


@lru_cache(maxsize=4096)
def t_quantile(tail: float, freedom: int) -> float:
    """The value that Student's t exceeds with probability `tail`, which is below one half."""
    z = -NormalDist().inv_cdf(tail)
    if freedom > 300:  # Abramowitz and Stegun 26.7.5
        return z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * freedom**2)
    peak = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.sqrt(freedom * math.pi)
    t = z
    for _ in range(200):  # the tail is convex, so Newton's steps rise to the root and never pass it
        step = (_t_tail(t, freedom) - tail) / (peak * (1 + t * t / freedom) ** (-(freedom + 1) / 2))
        t += step
        if step < 1e-9 * t:
            break
    return t


def _t_tail(t: float, freedom: int) -> float:
    """Abramowitz and Stegun 26.7.3 and 26.7.4."""
    angle, odd = math.atan(t / math.sqrt(freedom)), freedom % 2
    cosine = math.cos(angle)
    term, total = cosine if odd else 1.0, 0.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    inside = (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total
    return (1 - inside) / 2


@dataclass(frozen=True)
class Sample:
    """The moments of some runs, with an entry for each output. One that did not vary has a deviation of exactly 0."""

    runs: int
    mean: Floats
    deviation: Floats
    skew: Floats

    @classmethod
    def of(cls, table: Floats) -> "Sample":
        """From a row for each run, of which there is at least one."""
        n, clipped = len(table), np.minimum(np.maximum(table, -HUGE), HUGE)
        steps = clipped - clipped[0]
        varies = np.abs(steps).max(axis=0) > ROUNDING * np.abs(clipped[0])
        shift = steps.sum(axis=0) / n
        steps = (steps - shift) * varies
        deviation = np.sqrt((steps * steps).sum(axis=0) / max(n - 1, 1))
        steps /= np.where(deviation > 0, deviation, 1)
        skew = (steps * steps * steps).sum(axis=0) * (n / ((n - 1) * (n - 2)) if n > 2 else 0)
        return cls(n, np.where(varies, clipped[0] + shift, table[0]), deviation, skew)

    def bounds(self, tail: float = TAIL) -> tuple[Floats, Floats]:
        """Below and above the mean, each wrong with probability `tail`. Needs two runs or more.

        A sample of waiting times that lacks the rare long ones has a low mean and a low deviation at once, so a plain
        t interval falls short on that side. It is lengthened by Hall's transformation ("On the removal of skewness by
        transformation", 1992). The other side is not shortened, as the skew is itself only an estimate.
        """
        t, root = t_quantile(tail, self.runs - 1), math.sqrt(self.runs)
        lean = np.maximum(np.abs(self.skew), 1e-6) / root
        long = np.maximum(3 / lean * (1 - np.cbrt(1 - lean * (t + lean / 6))), t)
        error = self.deviation / root
        return self.mean - error * np.where(self.skew < 0, long, t), self.mean + error * np.where(
            self.skew > 0, long, t
        )
