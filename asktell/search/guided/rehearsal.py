"""Trying many moves on a model, and keeping the best."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from asktell.problem.arrays import Floats, Mask
from asktell.search.guided.gains import Front
from asktell.search.guided.gaussian import log_improvement
from asktell.search.guided.moves import vary
from asktell.search.guided.scene import Scene
from asktell.search.guided.surrogate import Uncertain

WORST = -1e300


class Judge:
    """Scores points of the unit cube, higher for better. Runs in flight count at their predicted values."""

    def __init__(self, scene: Scene, uncertain: Uncertain | None = None) -> None:
        self.scene, self._uncertain = scene, uncertain
        self._floor = np.where(scene.model.sample.clipped[: scene.objectives], 0.0, -np.inf)
        self._best = scene.ranking.f[0]
        self._pending = np.empty((0, scene.z.shape[1]))
        # Expected improvement alone spends most of a small budget in the corners, so half the plans are less curious.
        self._curiosity = 1.0 if scene.rng.random() < 0.5 else 0.3
        self.front: Front | None = scene.front() if scene.several else None
        self.expect(scene.pending)

    def expect(self, u: Floats) -> None:
        """Take account of designs that will be run."""
        if not len(u):
            return
        z = self.scene.features(u)
        self._pending = np.vstack([self._pending, z])
        if self.front is not None:
            f, penalty = self.forecast(z)
            self.front.add(f[penalty > -1])

    def forecast(self, z: Floats) -> tuple[Floats, Floats]:
        """Hoped-for objectives, and the logarithm of the chance that the run succeeds and is feasible."""
        scene, m = self.scene, self.scene.objectives
        risk = scene.model.risk(z)
        if self._uncertain is None:
            y = scene.model.mean(z)
            beyond = np.maximum(scene.violation(y[:, m:]) - scene.mu, 0) + np.maximum(risk - 0.3, 0)
            return np.maximum(y[:, :m], self._floor), np.where(beyond > 0, -1e4 - 1e4 * np.log1p(beyond), 0.0)
        mean, deviation = self._uncertain.predict(z)
        slack = np.where(scene.equality, scene.ledger.tolerance + deviation[:, m:] - np.abs(mean[:, m:]), -mean[:, m:])
        chance = log_ndtr(np.clip(slack / deviation[:, m:], -1e50, 1e50)).sum(axis=1)
        chance += log_ndtr((0.3 - risk) / 0.1)
        if m == 1:
            gain = self._uncertain.warp(np.pad(self._best, (0, len(scene.scale))))[0] - mean[:, 0]
            return -log_improvement(gain, self._curiosity * deviation[:, 0])[:, None], chance
        return np.maximum(self._uncertain.unwarp(mean - self._curiosity * deviation / 2)[:, :m], self._floor), chance

    def __call__(self, u: Floats) -> Floats:
        z = self.scene.features(u)
        return self._score(z, *self.forecast(z))

    def scouting(self, u: Floats, scouts: int, weights: Floats) -> Floats:
        """Scores, of which the last `scouts` go by a weighted sum of the objectives and not by the front."""
        z = self.scene.features(u)
        f, chance = self.forecast(z)
        summed = np.arcsinh((self._best - f[-scouts:]) @ weights) + np.minimum(chance[-scouts:] + 0.7, 0)
        return np.concatenate([self._score(z[:-scouts], f[:-scouts], chance[:-scouts]), summed])

    def _score(self, z: Floats, f: Floats, chance: Floats) -> Floats:
        if self.front is not None:
            return self.worth(self.front.gain(f)) + chance
        if self._uncertain is not None:
            score = chance - f[:, 0] * self.scene.feasible
        else:
            gain = ((self._best - f) / self.scene.model.size[: f.shape[1]]).sum(axis=1)
            score = np.where(chance < 0, chance, np.arcsinh(gain))
        return score - 1e3 * self._crowded(z)

    def _crowded(self, z: Floats) -> Mask:
        """A run close to a pending one, compared with its distance from the leader, would teach little."""
        if not len(self._pending):
            return np.zeros(len(z), bool)
        reach = ((z - self.scene.z[0]) ** 2).sum(axis=1)
        return np.asarray(cdist(z, self._pending, "sqeuclidean").min(axis=1) <= 0.1 * reach)

    def shuns(self, u: Floats) -> bool:
        """Whether one point is likely to fail, or is as good as pending."""
        z = self.scene.features(u[None])
        return bool(self.scene.model.risk(z)[0] > 0.4 or self._crowded(z)[0])

    def cautious(self, u: Floats) -> Floats:
        """Scores that heed the limits alone, with ties broken at random."""
        return np.minimum(self.forecast(self.scene.features(u))[1], -1) + self.scene.rng.random(len(u))

    def choose(self, u: Floats, f: Floats, chance: Floats) -> int:
        """The best of a few points, given their forecast. Against a front, the leading ones go by hypervolume."""
        top = np.argsort(-self._score(self.scene.features(u), f, chance))[:5]
        if self.front is None or f.shape[1] == 2:
            return int(top[0])
        return int(top[(self.worth(np.array([self.front.volume(point) for point in f[top]])) + chance[top]).argmax()])

    @staticmethod
    def worth(gain: Floats) -> Floats:
        """A gain on the scale of a chance's logarithm. A very large gain is mostly the model's error."""
        gain = np.minimum(gain, 0.3 + 0.01 * gain)
        return np.where(gain > 1e-8, 2 * np.log(np.maximum(gain, 1e-8)), -37 + 100 * np.arcsinh(gain))


def rehearse(scene: Scene, judge: Callable[[Floats], Floats], trials: Floats, rounds: int, size: int) -> Floats:
    """Refine groups of trial moves, shaped (groups, moves, columns), and return each group's best, best first.

    Each round makes `size` moves a group from its best so far.
    """
    rng, space = scene.rng, scene.space
    groups, _, width = trials.shape
    each = np.arange(groups)[:, None]

    def score(moves: Floats) -> tuple[Floats, Floats]:
        u, obeyed = scene.admit(moves.reshape(-1, width))
        scores = np.where(obeyed, np.nan_to_num(judge(u), nan=WORST), WORST)
        if space.discrete.any():
            scores[scene.ledger.seen(space.from_unit(u))] = WORST
        return u.reshape(groups, -1, width), scores.reshape(groups, -1)

    def best(moves: Floats, scores: Floats) -> tuple[Floats, Floats]:
        order = np.argsort(-scores, axis=1)
        scores = scores[each, order]
        scores[:, 1:][scores[:, 1:] == scores[:, :-1]] = WORST  # a move that was made twice
        top = np.argsort(-scores, axis=1, kind="stable")[:, : max(4, size // 4)]
        return moves[each, order[each, top]], scores[each, top]

    moves, scores = best(*score(trials))
    for _ in range(rounds):
        base = moves[each, (rng.random((groups, size)) ** 2 * moves.shape[1]).astype(int)].reshape(-1, width)
        pool = moves.reshape(-1, width) if rng.random() < 0.7 else scene.elite
        more, more_scores = score(np.where(scene.searched, vary(base, pool, space, rng), base))
        moves, scores = best(np.concatenate([moves, more], axis=1), np.concatenate([scores, more_scores], axis=1))
    return moves
