"""Models of every objective and constraint near the leaders."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from asktell.problem.arrays import Floats, Mask
from asktell.search.guided import gaussian
from asktell.search.guided.radial import CROSS_TERMS, Radial

AXES, VALLEY, SMOOTH = SHAPES = range(3)


@dataclass(frozen=True)
class Sample:
    """Runs to fit, nearest the leader first. `y` has the objectives, then the signed constraints."""

    z: Floats
    y: Floats
    objectives: int
    clipped: Mask  # for each output: it is never below zero, and is often exactly zero
    elite: Floats  # the inputs of the best runs, whose spread shows the valley
    failed: Floats  # the inputs of failed runs nearby


@dataclass(frozen=True)
class Warp:
    """Leaves values near `centre` as they are and takes the logarithm of those many `scale`s from it."""

    centre: Floats
    scale: Floats

    def __call__(self, y: Floats) -> Floats:
        return self.scale * np.arcsinh((y - self.centre) / self.scale)

    def undo(self, warped: Floats) -> Floats:
        return self.centre + self.scale * np.sinh(np.minimum(np.maximum(warped / self.scale, -200), 200))


class Surrogate:
    """Radial models. Each output gets the shape and the warp that best predict runs left out of the fit."""

    def __init__(self, sample: Sample, shapes: list[int]) -> None:
        self.sample = sample
        models = [_radial(sample, shape) for shape in shapes]
        self.y = y = sample.y.copy()
        exact = next((model for model, shape in zip(models, shapes, strict=True) if shape != SMOOTH), models[0])
        for column in np.flatnonzero(sample.clipped):
            zero = y[:, column] == 0
            if zero.all():
                y[:, column] = -1.0 * (column >= sample.objectives)
            elif zero.any():
                y[:, column] = exact.uncensor(y[:, column], zero)
        outputs = y.shape[1]
        self.centre = np.where(np.arange(outputs) < sample.objectives, sample.y.min(axis=0), 0.0)
        # Runs that huddle on the leader would make every other look huge, and the surface a funnel around it.
        apart = ((sample.z - sample.z[0]) ** 2).sum(axis=1) > 0.03**2
        sizes = np.sort(np.abs((y[apart] if apart.sum() >= 8 else y) - self.centre), axis=0)
        largest = np.where(sizes[-1] > 0, sizes[-1], 1.0)
        smallest = np.maximum(np.where(sizes > 0, sizes, largest).min(axis=0), 1e-80 * largest)
        small, self.size = (np.maximum(sizes[int(q * len(sizes))], smallest) for q in (0.2, 0.5))
        # Four warps to choose from: none, mild, strong, and the plain logarithm that suits products and powers.
        least = y.min(axis=0)
        below = np.where(least != 0, np.abs(least), 1e-2 * small)
        centres = np.concatenate([np.tile(self.centre, 3), least - below])
        scales = np.concatenate([1e6 * largest, 2 * self.size, small / 2, below / 100])
        self.typical = np.minimum(3 * self.size, 50 * small)
        warps, judge = Warp(centres, scales), Warp(np.tile(self.centre, 4), np.tile(self.size, 4))
        warped, truth = warps(np.tile(y, 4)), judge(np.tile(y, 4))
        weights = 1 / (5 + np.arange(len(y)))  # the nearest runs matter most
        fits = [model.fit(warped) for model in models]
        misses = [np.abs(judge(warps.undo(warped - errors)) - truth) for _, errors in fits]
        losses = np.concatenate([weights @ miss / weights.sum() for miss in misses]).reshape(-1, outputs)
        model_of, warp_of = np.divmod(losses.argmin(axis=0), 4)
        columns = warp_of * outputs + np.arange(outputs)
        self.warp = Warp(centres[columns], scales[columns])
        self.loss = losses.min(axis=0) / self.size
        self.misses = np.stack(misses)[model_of, :, columns].T
        self.favourite = shapes[int(np.bincount(model_of, self.loss).argmax())] if self.loss.any() else shapes[0]
        self._parts = [
            (model, own, fit[0][:, columns[own]])
            for index, (model, fit) in enumerate(zip(models, fits, strict=True))
            if len(own := np.flatnonzero(model_of == index))
        ]
        self._hazard = _Hazard(sample) if len(sample.failed) else None

    def mean(self, z: Floats) -> Floats:
        warped = np.empty((len(z), self.y.shape[1]))
        for model, outputs, coefficients in self._parts:
            warped[:, outputs] = model.predict(z, coefficients)
        return self._unwarp(warped, self.warp)

    def _unwarp(self, warped: Floats, warp: Warp) -> Floats:
        """An objective below the best seen goes on in a straight line: undoing a logarithm there would be wishful."""
        y, m = warp.undo(warped), self.sample.objectives
        y[:, :m] = np.where(warped[:, :m] < 0, warp.centre[:m] + warped[:, :m], y[:, :m])
        return y

    def error_near(self, z: Floats) -> Floats:
        """How far each output's model missed the runs nearest one point."""
        nearest = np.argsort(((self.sample.z - z) ** 2).sum(axis=1))[:3]
        return np.asarray(self.misses[nearest].min(axis=0))

    def risk(self, z: Floats) -> Floats:
        """The chance that a run fails."""
        return np.zeros(len(z)) if self._hazard is None else self._hazard(z)


class Uncertain:
    """Gaussian processes for the objectives and the least predictable constraints, over a radial surrogate."""

    def __init__(self, base: Surrogate, pending: Floats, thetas: Floats, stale: Mask) -> None:
        """`thetas` has a row of parameters for each output. Those that are `stale` and needed are tuned in place."""
        self.base, sample = base, base.sample
        m = sample.objectives
        hardest = m + np.argsort(-base.loss[m:])[:2]
        self.outputs = [*range(min(m, 4)), *hardest[base.loss[hardest] > 0.02].tolist()]
        self.warp = Warp(base.centre, base.typical)
        warped = self.warp(base.y)
        self._processes = []
        for output in self.outputs:
            if stale[output]:
                thetas[output] = gaussian.tune(sample.z, warped[:, output], thetas[output])
            self._processes.append(gaussian.Process(sample.z, warped[:, output], thetas[output], pending=pending))
        self._floor = (0.3 * np.minimum(base.loss, 1) + 1e-9) * base.size

    def predict(self, z: Floats) -> tuple[Floats, Floats]:
        """Means and deviations, both warped. A warp keeps a constraint's zero where it is."""
        if len(self.outputs) < len(self._floor):
            mean = self.warp(self.base.mean(z))
            reach = np.sqrt(cdist(z, self.base.sample.z[:30], "sqeuclidean").min(axis=1, keepdims=True))
            deviation = self._floor * np.clip(4 * reach, 1e-6, 2)
        else:
            mean, deviation = np.empty((2, len(z), len(self.outputs)))
        for output, process in zip(self.outputs, self._processes, strict=True):
            mean[:, output], deviation[:, output] = process.predict(z)
        return mean, deviation

    def unwarp(self, warped: Floats) -> Floats:
        return self.base._unwarp(warped, self.warp)


class _Hazard:
    """Where the simulator fails: a smoothed surface through 1 at failed runs and 0 at the others."""

    def __init__(self, sample: Sample) -> None:
        z = np.vstack([sample.z, sample.failed])
        failed = (np.arange(len(z)) >= len(sample.z))[:, None].astype(float)
        self._model = Radial(z, np.ones(z.shape[1]), smoothing=1e-3)
        self._coefficients, errors = self._model.fit(failed)
        # Failures that strike anywhere cannot be predicted from their neighbours, and are no reason to keep away.
        guessed = (failed - errors)[:, 0] > 0.5
        self._trusted = (
            len(sample.failed) < 4 or guessed[len(sample.z) :].mean() > guessed[: len(sample.z)].mean() + 0.2
        )

    def __call__(self, z: Floats) -> Floats:
        return np.clip(self._model.predict(z, self._coefficients)[:, 0], 0, 1) * self._trusted


def _radial(sample: Sample, shape: int) -> Radial:
    z = sample.z
    spread = z.std(axis=0)
    scale = 1 / np.maximum(spread, 0.05 * spread.max() + 1e-12)
    if shape == AXES:
        return Radial(z, scale)
    if shape == SMOOTH:
        return Radial(z, scale, cross=len(z) > z.shape[1] ** 2, smoothing=1.0)
    if len(z) < 4 * z.shape[1] or z.shape[1] > CROSS_TERMS:
        return Radial(z, scale, cross=True)
    # Whitening by the elite's covariance makes a narrow valley round, whichever way it runs.
    deviations = (sample.elite - sample.elite.mean(axis=0)) * scale
    variances, axes = np.linalg.eigh(deviations.T @ deviations)
    return Radial(z, scale[:, None] * axes / np.sqrt(np.abs(variances) + 0.02 * variances.mean() + 1e-30), cross=True)
