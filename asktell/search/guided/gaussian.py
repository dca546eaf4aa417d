"""A Gaussian process with a Matern 5/2 kernel and a length for each input (Rasmussen and Williams, 2006)."""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from asktell.problem.arrays import Floats


def prior(inputs: int) -> Floats:
    """Starting parameters: the logarithms of 1 / length^2 for each input, the signal's variance and the noise's."""
    return np.concatenate([np.full(inputs, -np.log(inputs)), [0.0, -12.0]])


def matern(r: Floats) -> Floats:
    """The kernel at distances that are already multiplied by the root of 5."""
    return (1 + r * (1 + r / 3)) * np.exp(-r)


def _cholesky(k: Floats) -> Floats:
    lower, failed = lapack.dpotrf(k, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return np.asarray(lower)


def tune(z: Floats, y: Floats, theta: Floats, noise: Floats | float = 0.0, steps: int = 20) -> Floats:
    """The most probable parameters, searched from `theta`. `noise` is a known variance of each `y`."""
    size = y.std() or 1.0
    y, noise, inputs = (y - y.mean()) / size, noise / size**2, z.shape[1]
    z = z - z.mean(axis=0)
    centre, spread = prior(inputs), np.concatenate([np.full(inputs, 3.0), [3.0, 4.0]])

    def loss(t: Floats) -> tuple[float, Floats]:
        weights, signal, nugget = np.exp(t[:-2]), np.exp(t[-2]), np.exp(t[-1])
        scaled = z * np.sqrt(5 * weights)
        r = cdist(scaled, scaled)
        decay = signal * np.exp(-r)
        k = (1 + r * (1 + r / 3)) * decay
        lower = _cholesky(k + np.diag(np.full(len(y), nugget + 1e-10 * signal) + noise))
        half, _ = lapack.dpotri(lower, lower=True)
        inverse = half + half.T - np.diag(half.diagonal())
        alpha = inverse @ y
        outer = (inverse - np.outer(alpha, alpha)) / 2
        # The sum of w[i, j] (z[i] - z[j])^2 for each input, without an array of every pair's differences.
        w = outer * (1 + r) * decay
        lengths = -(w.sum(axis=1) @ scaled**2 - (scaled * (w @ scaled)).sum(axis=0)) / 3
        slope = np.concatenate([lengths, [(outer * k).sum(), nugget * np.trace(outer)]])
        off = (t - centre) / spread
        return y @ alpha / 2 + np.log(lower.diagonal()).sum() + off @ off / 2, slope + off / spread

    bounds = [(-12, 10)] * inputs + [(-3, 9), (-18, 0)]
    options = {"maxiter": steps, "maxfun": steps + 5, "ftol": 1e-4}
    return np.asarray(minimize(loss, theta, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


class Process:
    """One output's process. Points in `pending` leave its mean as it is, but count as known in its deviation."""

    def __init__(
        self, z: Floats, y: Floats, theta: Floats, noise: Floats | float = 0.0, pending: Floats | None = None
    ) -> None:
        self._centre, self._size = y.mean(), y.std() or 1.0
        self._weights, self._signal = np.sqrt(5 * np.exp(theta[:-2])), np.exp(theta[-2])
        self._z = (z if pending is None else np.vstack([z, pending])) * self._weights
        diagonal = np.full(len(self._z), np.exp(theta[-1]) + 1e-10 * self._signal)
        diagonal[: len(y)] += noise / self._size**2
        lower = _cholesky(self._signal * matern(cdist(self._z, self._z)) + np.diag(diagonal))
        self._root, _ = lapack.dtrtri(lower, lower=True)
        # The leading block of a Cholesky factor is the factor of the runs alone.
        self._white = self._root[: len(y), : len(y)] @ ((y - self._centre) / self._size)

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        """Means and standard deviations."""
        v = self._signal * matern(cdist(z * self._weights, self._z)) @ self._root.T
        variance = np.maximum(self._signal - np.einsum("ij,ij->i", v, v), 1e-12 * self._signal)
        return self._centre + self._size * (v[:, : len(self._white)] @ self._white), self._size * np.sqrt(variance)


def log_improvement(gain: Floats, deviation: Floats) -> Floats:
    """The logarithm of the expected improvement, which keeps a slope where the improvement itself is 0 to a float."""
    z = np.clip(gain / deviation, -1e100, 1e100)
    near = np.maximum(z, -6)
    exact = np.log(near * ndtr(near) + np.exp(-near * near / 2) / np.sqrt(2 * np.pi))
    return np.asarray(np.where(z > -6, exact, -z * z / 2 - 0.919 - 2 * np.log(np.abs(z) + 1e-9)) + np.log(deviation))
