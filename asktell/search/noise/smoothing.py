"""One output's mean as a smooth function of the design, learnt from runs that share their seeds."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided.gaussian import matern, tune

_PRIOR_RUNS = 10  # a design's own runs outweigh what is pooled over all designs from this many on
_LEAST_OWN = 0.08  # of a run's variance is taken to be the design's own, however alike designs react to a seed


@dataclass(frozen=True)
class Runs:
    """Results of the designs 0, 1, 2, ..., each of which has one at least."""

    design: Ints
    seed: Ints
    y: Floats


class Smooth:
    """A Gaussian process on the designs' means, with an offset for each seed.

    It works on the scale `log(y - origin)`. The noise of a queue grows with its mean, and there a lucky seed shifts
    every design alike.
    """

    def __init__(self, z: Floats, runs: Runs, theta: Floats, *, varies: bool, limited: bool, retune: bool) -> None:
        design, y = runs.design, runs.y
        self.count = count = np.bincount(design)
        means = np.bincount(design, y) / count
        deviations = np.sqrt(np.bincount(design, (y - means[design]) ** 2) / np.maximum(count - 1, 1))
        self.exact = not varies
        self._least = y.min()
        usual = (0.0 if limited and self._least < 0 else np.median(means)) - self._least
        noise = np.median(deviations[count > 1]) if (count > 1).any() else 0.0
        self._unit = max((3 if self.exact else 0.25) * usual, noise / 2, 1e-6 * np.ptp(y)) or abs(self._least) or 1.0

        # Each design's deviation as a share of its distance from the origin, and the skew of them all.
        height, freedom = means - self._least + self._unit, count - 1
        squares = freedom * (deviations / height) ** 2
        self.spread = float(np.sqrt(squares.sum() / max(freedom.sum(), 1))) * varies
        self.spreads = np.sqrt((squares + _PRIOR_RUNS * self.spread**2) / (freedom + _PRIOR_RUNS)) * varies
        residuals = ((y - means[design]) / height[design])[count[design] > 4]
        self.skew = float(np.mean((residuals / self.spread) ** 3)) if len(residuals) and self.spread else 0.0

        level, covariance, own = self.scaled(means), np.zeros((len(z), len(z))), np.zeros(len(z))
        if self.spread:
            level, covariance, own = self._without_luck(runs, level)
        self.theta = tune(z, level, theta, own) if retune else theta
        # Luck that all designs share matters beside a limit, but cancels between objectives.
        self._fit(z, level, covariance if limited else np.diag(own))

    def scaled(self, y: Floats) -> Floats:
        return np.asarray(np.log1p(np.maximum((y - self._least) / self._unit, -0.999)))

    def natural(self, scaled: Floats) -> Floats:
        return np.asarray(self._least + self._unit * np.expm1(np.minimum(scaled, 50)))

    def _without_luck(self, runs: Runs, scaled_means: Floats) -> tuple[Floats, Floats, Floats]:
        """Generalised least squares for `y = level[design] + offset[seed] + own noise`, with random offsets.

        Returns the levels, their covariance, and the part of each one's variance that is its own.
        """
        design, y, count = runs.design, self.scaled(runs.y), self.count
        _, seed, sharing = np.unique(runs.seed, return_inverse=True, return_counts=True)
        plain = np.bincount(design, y) / count
        total = max(((y - plain[design]) ** 2).sum() / (count - 1).sum(), 1e-12)
        shared = sharing[seed] > 1
        _, column, sharers = np.unique(seed[shared], return_inverse=True, return_counts=True)
        table = np.zeros((len(count), len(sharers)))
        np.add.at(table, (design[shared], column), 1)
        alone = np.bincount(design[~shared], minlength=len(count))
        own = total / 2
        for _ in range(3):
            common = total - own
            shrink = common / (own + common * sharers)
            covariance = np.linalg.inv(
                np.diag((count - alone) / own + alone / total) - (table * shrink) @ table.T / own
            )
            sums = np.bincount(column, y[shared], len(sharers))
            weighted = np.bincount(design, y / np.where(shared, own, total)) - table @ (shrink * sums) / own
            level = covariance @ weighted
            left = y[shared] - level[design[shared]]
            left -= (np.bincount(column, left, len(sharers)) / sharers)[column]
            freedom = len(left) - len(sharers) - np.count_nonzero(count > alone) + 1
            estimate = ((left * left).sum() + total) / (max(freedom, 0) + 2)
            own, used = float(np.clip(estimate, _LEAST_OWN * total, total)), own
        # The mean of logarithms is below the logarithm of the mean, which is what limits are about.
        gaps = scaled_means - plain
        pooled = (gaps * count).sum() / (count - 1).sum()
        level += (gaps * count + pooled * (_PRIOR_RUNS + 1)) / (count + _PRIOR_RUNS)
        return level, covariance, 1 / ((count - alone) / used + alone / total)

    def _fit(self, z: Floats, level: Floats, noise: Floats) -> None:
        size = float(level.var()) or 1.0
        self._weights, self._signal = np.sqrt(5 * np.exp(self.theta[:-2])), size * np.exp(self.theta[-2])
        # What is rough in the output stays with a design however often it is run, so its own runs win in the end.
        self._rough = size * np.exp(self.theta[-1]) + 1e-9 * self._signal + (0.05 * self.spread) ** 2
        self._z, self._centre = z * self._weights, level.mean()
        prior = self._signal * matern(cdist(self._z, self._z)) + self._rough * np.eye(len(z))
        self._inverse = cho_solve(cho_factor(prior + noise, check_finite=False), np.eye(len(z)), check_finite=False)
        self._alpha = self._inverse @ (level - self._centre)
        pull = noise @ self._inverse
        variance = noise.diagonal() - np.einsum("ij,ij->i", pull, noise)
        #: The means and deviations of belief about the designs that it was fitted to.
        self.fitted = level - noise @ self._alpha, np.sqrt(np.maximum(variance, 1e-18))

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        """The same for designs that have not been run."""
        k = self._signal * matern(cdist(z * self._weights, self._z))
        variance = np.maximum(self._signal - np.einsum("ij,ij->i", k @ self._inverse, k), 0) + self._rough
        return self._centre + k @ self._alpha, np.sqrt(variance)
