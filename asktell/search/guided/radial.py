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
        self._system = system = np.empty((n + tail.shape[1],) * 2)
        system[:n, :n] = self._basis(self._points) + (smoothing + 1e-12) * np.eye(n)
        system[:n, n:], system[n:, :n], system[n:, n:] = tail, tail.T, self._penalty(n)
        self._solver = np.linalg.solve(system, np.eye(len(system), n))

    def _penalty(self, points: int) -> Floats:
        """The tail's corner of the system. Terms that so many points cannot fix are held back more."""
        n, d = self._points.shape
        penalty = np.full(len(self._system) - n, 1e-10)
        penalty[1 + d : 1 + 2 * d] = 1e-7 if points > 2 * d + 3 else 0.1
        penalty[1 + 2 * d :] = 1e-7 if points > 1.1 * len(penalty) else 1e-3 if points > 2 * d + 3 else 1.0
        return -np.diag(penalty)

    def _place(self, z: Floats) -> Floats:
        return np.asarray(
            (z - self._origin) * self._metric if self._metric.ndim == 1 else (z - self._origin) @ self._metric
        )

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
        errors = coefficients[: len(y)] / np.maximum(self._solver.diagonal(), 1e-300)[:, None]
        coefficients[len(y)] += y[0]
        return coefficients, errors

    def predict(self, z: Floats, coefficients: Floats) -> Floats:
        placed, n = self._place(z), len(self._points)
        return self._basis(placed) @ coefficients[:n] + self._tail(placed) @ coefficients[n:]

    def uncensor(self, y: Floats, clipped: Mask) -> Floats:
        """`y` with its values that were clipped at zero replaced by what the surface through the others gives there.

        Where that is above zero, the surface is pinned a little below it, at the worst places first.
        """
        n, y, fitted = len(y), y.copy(), ~clipped
        terms = np.arange(n, len(self._system))
        for _ in range(4):
            rows = np.concatenate([np.flatnonzero(fitted), terms])
            system = self._system[np.ix_(rows, rows)]
            system[-len(terms) :, -len(terms) :] = self._penalty(int(np.count_nonzero(~clipped)))
            surface = self._system[:n, rows] @ np.linalg.solve(system, np.pad(y[fitted], (0, len(terms))))
            wrong = np.flatnonzero(~fitted & (surface > 0))
            if not len(wrong):
                break
            worst = wrong[np.argsort(-surface[wrong])[: 1 + len(wrong) // 20]]
            fitted[worst], y[worst] = True, -0.5 * surface[worst]
        return np.where(fitted, y, -np.abs(surface))
