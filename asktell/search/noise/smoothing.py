"""One output's mean as a smooth function of the design, learnt from runs that share their seeds."""

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from asktell.problem.arrays import Floats
from asktell.search.guided.gaussian import matern, tune
from asktell.search.noise.luck import Runs, levels

_PRIOR_RUNS = 10  # a design's own runs outweigh what is pooled over all designs from this many on


class Smooth:
    """A Gaussian process on the designs' means, with an offset for each seed.

    It works on the scale `log(y - origin)`. The noise of a queue grows with its mean, and there a lucky seed shifts
    every design alike.
    """

    def __init__(self, z: Floats, runs: Runs, theta: Floats, *, varies: bool, limited: bool, retune: bool) -> None:
        design, y = runs.design, _without_flukes(runs)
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
        self.likeness, self.variance = np.eye(len(z)), 0.0
        if self.spread:
            weights = np.exp(theta[:-2] / 2)  # inputs that matter more for the mean do so for the luck too
            inputs = z * np.sqrt(weights / weights.sum())
            scaled = self.scaled(y)
            found = levels(Runs(design, runs.seed, scaled), cdist(inputs, inputs) * np.sqrt(5))
            # The mean of logarithms is below the logarithm of the mean, which is what limits are about.
            gaps = (level - np.bincount(design, scaled) / count) * count
            level = found.values + (gaps + gaps.sum() / freedom.sum() * (_PRIOR_RUNS + 1)) / (count + _PRIOR_RUNS)
            covariance, own, self.likeness, self.variance = found.covariance, found.own, found.likeness, found.variance
        self.theta = theta
        if retune:
            # From a roughness near 0 the tuning has no slope to climb, and would explain a real bump away as luck.
            rough = np.log(np.clip(self.variance / 10 / (level.var() or 1), 1e-9, 0.1))
            self.theta = tune(z, level, np.append(theta[:-1], max(theta[-1], rough)), own)
        # Luck that all designs share matters beside a limit, but cancels when objectives are compared.
        self._fit(z, level, covariance, np.zeros(len(z)) if limited else count**2 / (count**2).sum())

    def scaled(self, y: Floats) -> Floats:
        return np.asarray(np.log1p(np.maximum((y - self._least) / self._unit, -0.999)))

    def natural(self, scaled: Floats) -> Floats:
        return np.asarray(self._least + self._unit * np.expm1(np.minimum(scaled, 50)))

    def _fit(self, z: Floats, level: Floats, noise: Floats, base: Floats) -> None:
        """Deviations are those of the difference from a mix of the designs, with the weights `base`."""
        size = float(level.var()) or 1.0
        self._weights, self._signal = np.sqrt(5 * np.exp(self.theta[:-2])), size * np.exp(self.theta[-2])
        # What is rough in the output stays with a design however often it is run, so its own runs win in the end.
        self._rough = size * np.exp(self.theta[-1]) + 1e-9 * self._signal + (0.05 * self.spread) ** 2
        self._z, self._centre = z * self._weights, level.mean()
        prior = self._signal * matern(cdist(self._z, self._z)) + self._rough * np.eye(len(z))
        # Through the root, not the inverse, which would lose small variances to rounding.
        self._root, _ = lapack.dtrtri(np.linalg.cholesky(prior + noise), lower=True)
        self._alpha = self._root.T @ (self._root @ (level - self._centre))
        white = self._root @ noise
        self.base, self.posterior = base, (posterior := noise - white.T @ white)
        self._pull, self._base = self._root.T @ (white @ base), base @ posterior @ base
        variance = posterior.diagonal() - 2 * posterior @ base + self._base
        #: The means and deviations of belief about the designs that it was fitted to.
        self.fitted = level - noise @ self._alpha, np.sqrt(np.maximum(variance, 1e-18))

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        """The same for designs that have not been run."""
        k = self._signal * matern(cdist(z * self._weights, self._z))
        white = k @ self._root.T
        variance = self._signal - np.einsum("ij,ij->i", white, white) - 2 * k @ self._pull + self._base
        return self._centre + k @ self._alpha, np.sqrt(np.maximum(variance, 0) + self._rough)


def _without_flukes(runs: Runs) -> Floats:
    """The results, with a design's best one pulled in if it lies absurdly far from its others.

    One such run would pass for the noise of every design. Runs that are absurdly bad stay, as queues do have them.
    """
    order, count, y = np.lexsort((runs.y, runs.design)), np.bincount(runs.design), runs.y.copy()
    ends = np.cumsum(count)[count >= 4]
    starts = ends - count[count >= 4]
    best, second, worst = order[starts], y[order[starts + 1]], y[order[ends - 1]]
    y[best] = np.where(worst > second, np.maximum(y[best], second - 4 * (worst - second)), y[best])
    return y
