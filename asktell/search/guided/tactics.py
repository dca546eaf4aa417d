"""The ways to choose a run. Each wins on different problems, so the search uses most what has paid of late."""

import numpy as np

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided import moves
from asktell.search.guided.effort import Effort
from asktell.search.guided.particles import Particles
from asktell.search.guided.polish import polish
from asktell.search.guided.rehearsal import Judge, rehearse
from asktell.search.guided.scene import Scene

GAUSSIAN = 0  # a rehearsal for expected improvement, which also looks where nothing is known
RADIAL = 1  # a rehearsal on the radial model, from the leaders
POLISH = 2  # the radial model's optimum within a trust region
SWARM = 3  # a particle's own few moves, which keeps the swarm spread over the rough parts that a model misreads
PROBE = 4  # a change to one or two variables of a leader, hardly screened: it finds what no model of the runs shows
COUNT = 5


class Planner:
    """Chooses the designs of one plan, as points of the unit cube."""

    def __init__(self, scene: Scene, effort: Effort, particles: Particles) -> None:
        self.scene, self.effort, self.particles, self.rng = scene, effort, particles, scene.rng
        best = np.where(particles.best >= 0, particles.best, scene.ranking.rows[0])
        self._bests = scene.space.to_unit(scene.ledger.x[best])

    def blind(self, tactics: Ints, who: Ints) -> Floats:
        """The same moves with no model to rank them."""
        u = np.where((tactics == SWARM)[:, None], self._own(who, 1)[:, 0], self._led(who, 1)[:, 0])
        return np.where((tactics == PROBE)[:, None], self._probes(len(who), 1)[:, 0], u)

    def guided(self, tactics: Ints, who: Ints, radial: Judge, gaussian: Judge | None, radius: float) -> Floats:
        scene, effort = self.scene, self.effort
        chosen = np.empty((len(who), scene.space.width))
        slots = np.flatnonzero(tactics == GAUSSIAN)
        if gaussian is not None and len(slots):
            anywhere = scene.space.centre(
                self.rng.random((len(slots), effort.trials // 2, scene.space.width)).reshape(-1, scene.space.width)
            )
            trials = np.concatenate(
                [self._led(who[slots], 2 * effort.trials), anywhere.reshape(len(slots), -1, scene.space.width)], axis=1
            )
            self._pick(chosen, slots, gaussian, rehearse(scene, gaussian, trials, effort.rounds, effort.trials))
            radial.expect(chosen[slots])
        slots = np.flatnonzero((tactics == RADIAL) | (tactics == POLISH))
        if len(slots):
            trials = self._led(who[slots], 2 * effort.trials)
            finalists = rehearse(scene, radial, trials, effort.rounds, effort.trials)
            self._pick(chosen, slots, radial, finalists, tactics == POLISH, radius)
        slots = np.flatnonzero(tactics == SWARM)
        if len(slots):
            chosen[slots] = rehearse(scene, radial, self._own(who[slots], 12), 0, 0)[:, 0]
        slots = np.flatnonzero(tactics == PROBE)
        if len(slots):
            chosen[slots] = rehearse(scene, radial.cautious, self._probes(len(slots), 4), 0, 0)[:, 0]
        return chosen

    def _pick(
        self,
        chosen: Floats,
        slots: Ints,
        judge: Judge,
        finalists: Floats,
        polished: Ints | None = None,
        radius: float = 0,
    ) -> None:
        """Fill slots one by one, each pick counting as pending for the next."""
        scene = self.scene
        everyone = finalists.reshape(-1, finalists.shape[2])
        for turn, slot in enumerate(slots):
            options = everyone if judge.front is not None else finalists[turn]
            u = options[judge.choose(options)] if turn or judge.front is not None else options[0]
            if polished is not None and polished[slot]:
                u = self._polish(u, judge, radius * 2 ** self.rng.uniform(-1, 1))
            chosen[slot] = u
            if turn + 1 < len(slots):
                judge.expect(u[None])
        assert scene

    def _polish(self, rehearsed: Floats, judge: Judge, radius: float) -> Floats:
        scene, steps = self.scene, self.effort.steps
        if judge.front is not None:
            found = polish(scene, rehearsed, 10 ** self.rng.uniform(-2, -0.5), False, steps)
            options = np.stack([found, rehearsed])
            return np.asarray(options[judge.choose(options)])
        start = scene.u[0]
        coarse = scene.space.levels <= 200
        elsewhere = (rehearsed != start)[coarse].any()
        if elsewhere and self.rng.random() < 0.5:
            found = polish(scene, rehearsed, radius, False, steps)
        else:
            found = polish(scene, start, radius, self.rng.random() < 0.7, steps)
        useless = scene.ledger.seen(scene.space.from_unit(found[None]))[0] or judge.shuns(found)
        return rehearsed if useless else found

    def _leaders(self, n: int) -> Floats:
        leaders = self.scene.leaders
        return leaders[(self.rng.random(n) ** (2 if self.scene.several else 4) * len(leaders)).astype(int)]

    def _led(self, who: Ints, n: int) -> Floats:
        """For each particle `n` moves: swarm moves, and variations of its leaders."""
        scene, rng, each = self.scene, self.rng, np.repeat(who, n)
        leaders = self._leaders(len(each))
        if scene.several and len(who) > 1:
            leaders = np.where(rng.random((len(each), 1)) < 0.7, np.repeat(self._leaders(len(who)), n, axis=0), leaders)
        u = moves.vary(leaders, scene.elite, scene.space, rng)
        flying = rng.random(len(each)) < 0.25
        u[flying] = self.particles.moves(each[flying], self._bests[each[flying]], leaders[flying], rng)
        return self._groups(u, leaders, len(who))

    def _own(self, who: Ints, n: int) -> Floats:
        scene, rng, each = self.scene, self.rng, np.repeat(who, n)
        bests, leaders = self._bests[each], self._leaders(len(each))
        kind = np.repeat(rng.random(len(who)), n)[:, None]
        u = scene.space.centre(moves.difference(bests, self._bests, scene.space, rng))
        u = np.where(kind < 0.3, self.particles.moves(each, bests, leaders, rng), u)
        if not scene.several:
            u = np.where(kind > 0.6, moves.blend(len(each), scene.elite, scene.space, rng), u)
        return self._groups(u, bests, len(who))

    def _probes(self, groups: int, n: int) -> Floats:
        scene = self.scene
        base = self._leaders(groups * n) if scene.several else np.tile(scene.u[0], (groups * n, 1))
        return self._groups(scene.space.centre(moves.step(base, scene.space, self.rng, 0.02, 0.3)), base, groups)

    def _groups(self, u: Floats, base: Floats, groups: int) -> Floats:
        return np.where(self.scene.searched, u, base).reshape(groups, -1, u.shape[1])
