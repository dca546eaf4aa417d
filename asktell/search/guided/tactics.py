"""The ways to choose a run. Each wins on different problems, so the search uses most what has paid of late."""

import numpy as np

from asktell.problem.arrays import Floats, Ints, Mask

SCATTER = -1  # a random design, or one that the user added
GAUSSIAN = 0  # a rehearsal for expected improvement, which also looks where nothing is known
RADIAL = 1  # a rehearsal on the radial model, from the leaders
POLISH = 2  # the radial model's optimum within a trust region
SWARM = 3  # the best of a particle's own few moves, for rough ground that a model misreads
PROBE = 4  # a change to one or two variables of a leader, hardly screened: it finds what no model of the runs shows
CLOUD = 5  # the best of a few draws from the cloud, which leads a broad attempt and earns no credit

_PRIORS = np.array([1.0, 0.6, 0.7, 0.3, 0.3])


class Credit:
    """How well each tactic has paid, and how far a polish can be trusted."""

    saved = ("credit", "pace", "radius", "spare")

    def __init__(self) -> None:
        self.credit = np.array([0.4, 0.4, 0.4, 0.1, 0.1])
        self.pace = 0.0  # the size of recent gains, against which a new one is measured
        self.radius = 0.3
        self.spare = 1e-6  # how far inside the limits a polish aims, as a share of their usual size

    def draw(self, n: int, usable: Mask, idle: int, rng: np.random.Generator) -> Ints:
        """Tactics for `n` runs. The longer the models have gained nothing, the more runs go without their advice."""
        odds = _PRIORS * (0.07 + self.credit) * usable
        odds[SWARM:] *= np.clip(idle / 6, 0.5, 5)
        return rng.choice(len(odds), n, p=odds / odds.sum())

    def reward(self, tactics: Ints, gains: Floats) -> None:
        for tactic, gain in zip(tactics.tolist(), gains.tolist(), strict=True):
            self.pace = max(0.9 * self.pace, gain)
            self.credit[tactic] += 0.12 * ((gain / self.pace if gain else 0.0) ** 0.5 - self.credit[tactic])

    def trust(self, step: float, gained: bool, lower: bool, tav: float) -> None:
        """After a polished run `step` from the leader. One that was `lower` but missed a limit has half succeeded."""
        if lower and 0 < tav < 1e-3:
            self.spare = min(max(3 * self.spare, 2 * tav), 1e-3)
        elif tav == 0:
            self.spare = max(self.spare / 10, 1e-11)
        if gained:
            self.radius = min(max(self.radius, 2 * step), 0.5)
        else:
            self.radius = 0.95 * self.radius if lower else max(min(self.radius, step) / 2, self.radius / 4)
        if self.radius < 1e-5:
            self.radius = 0.5
