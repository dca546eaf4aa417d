"""A cubic radial basis with a polynomial tail. One inverse serves every output and its leave-one-out errors."""

import numpy as np
from scipy.spatial.distance import cdist

from asktell.problem.arrays import Floats, Mask

CROSS_TERMS = 20  # the most inputs for which the tail may be a full quadratic


class Radial:
    """Interpolates, or with `smoothing` approaches a regression on the tail.

    Distances are measured after multiplying by `metric`, a scale for each input or a matrix. The tail's terms of second
    order carry a slight penalty, so with too few points to fix them it takes the flattest quadratic that fits.
    """

    def __init__(self, z: Floats, metric: Floats, cross: bool = False, smoothing: float = 0.0) -> None:
        n, d = z.shape
        self._origin, self._metric = z[0], metric
        self._metric = metric / (np.sqrt(np.mean(self._place(z) ** 2) * d) or 1.0)
        self._points = self._place(z)
        self._pairs = np.triu_indices(d, 1) if cross and 1 < d <= CROSS_TERMS else None
        tail = self._tail(self._points)
        penalty = np.full(tail.shape[1], 1e-10)
        penalty[1 + d : 1 + 2 * d] = 1e-7 if n > 2 * d + 3 else 0.1
        penalty[1 + 2 * d :] = 1e-7 if n > 1.1 * tail.shape[1] else 1e-3
        system = np.empty((n + len(penalty),) * 2)
        system[:n, :n] = self._basis(self._points) + (smoothing + 1e-12) * np.eye(n)
        system[:n, n:], system[n:, :n], system[n:, n:] = tail, tail.T, -np.diag(penalty)
        self._solver = np.linalg.solve(system, np.eye(len(system), n))
        self._energy = self._solver[:n]  # y @ energy @ y is how much the surface through y must bend

    def _place(self, z: Floats) -> Floats:
        return (z - self._origin) * self._metric if self._metric.ndim == 1 else (z - self._origin) @ self._metric

    def _basis(self, placed: Floats) -> Floats:
        squared = cdist(placed, self._points, "sqeuclidean")
        return np.asarray(squared * np.sqrt(squared))

    def _tail(self, placed: Floats) -> Floats:
        terms = [np.ones((len(placed), 1)), placed, placed * placed]
        if self._pairs is not None:
            terms.append(placed[:, self._pairs[0]] * placed[:, self._pairs[1]])
        return np.concatenate(terms, axis=1)

    def fit(self, y: Floats) -> tuple[Floats, Floats]:
        """Coefficients for each column of `y`, and each value less its prediction from the others (Rippa, 1999)."""
        coefficients = self._solver @ (y - y[0])
        errors = coefficients[: len(y)] / np.maximum(self._energy.diagonal(), 1e-300)[:, None]
        coefficients[len(y)] += y[0]
        return coefficients, errors

    def predict(self, z: Floats, coefficients: Floats) -> Floats:
        placed, n = self._place(z), len(self._points)
        return self._basis(placed) @ coefficients[:n] + self._tail(placed) @ coefficients[n:]

    def uncensor(self, y: Floats, clipped: Mask) -> Floats:
        """`y` with its values that were clipped at zero replaced by those, at most zero, that bend the surface least."""
        y, free = y.copy(), np.flatnonzero(clipped)
        for _ in range(4):
            block = self._energy[np.ix_(free, free)]
            ridge = 1e-9 * np.abs(block.diagonal()) + 1e-9 * np.abs(np.median(self._energy.diagonal()))
            guess = np.linalg.solve(block + np.diag(ridge), -self._energy[free] @ y)
            if (guess <= 0).all():
                break
            if (guess > 0).all():
                return y
            free, guess = free[guess <= 0], guess[guess <= 0]
        y[free] = guess
        return y
