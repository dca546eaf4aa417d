"""Carrying out the tactics of one plan. Designs here are points of the unit cube."""

from functools import partial

import numpy as np

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided import moves
from asktell.search.guided.cloud import Cloud
from asktell.search.guided.effort import Effort
from asktell.search.guided.models import Models
from asktell.search.guided.particles import Particles
from asktell.search.guided.polish import polish
from asktell.search.guided.rehearsal import Judge, rehearse
from asktell.search.guided.scene import Scene
from asktell.search.guided.tactics import CLOUD, GAUSSIAN, POLISH, PROBE, SWARM, Credit
from asktell.search.threads import one_thread


class Planner:
    def __init__(self, scene: Scene, effort: Effort, particles: Particles, cloud: Cloud, credit: Credit) -> None:
        self.cloud = cloud
        self.scene, self.effort, self.particles, self.credit, self.rng = scene, effort, particles, credit, scene.rng
        best = np.where(particles.best >= 0, particles.best, scene.ranking.rows[0])
        self._bests = scene.space.to_unit(scene.ledger.x[best])

    def plan(self, tactics: Ints, who: Ints, models: Models) -> Floats:
        """A design for each particle in `who`. If no model can be fitted, the same moves are made without one."""
        if self.effort.trials:
            try:
                with one_thread(), np.errstate(all="ignore"):
                    chosen = self._guided(tactics, who, models)
                if np.isfinite(chosen).all():
                    return chosen
            except (np.linalg.LinAlgError, ValueError):  # scipy reports a NaN or an infinity as ValueError
                models.tuned[:] = 0
        if tactics[0] == CLOUD:
            return self._draws(len(who), 1)[:, 0]
        u = np.where((tactics == SWARM)[:, None], self._own(who, 1)[:, 0], self._led(who, 1)[:, 0])
        return np.where((tactics == PROBE)[:, None], self._probes(len(who), 1)[:, 0], u)

    def _guided(self, tactics: Ints, who: Ints, models: Models) -> Floats:
        scene, effort = self.scene, self.effort
        process = bool((tactics == GAUSSIAN).any())
        judge = Judge(scene, models.fit(scene, effort, process))
        chosen = np.empty((len(who), scene.space.width))
        if len(slots := np.flatnonzero(tactics < SWARM)):
            finalists = self._rehearse(judge, who[slots], process, brief=bool((tactics[slots] == POLISH).all()))
            chosen[slots] = self._pick(judge, finalists, tactics[slots])
        if len(slots := np.flatnonzero(tactics == SWARM)):
            chosen[slots] = rehearse(scene, judge, self._own(who[slots], 12), 0, 0)[:, 0]
        if len(slots := np.flatnonzero(tactics == PROBE)):
            chosen[slots] = rehearse(scene, judge.cautious, self._probes(len(slots), 6), 0, 0)[:, 0]
        if len(slots := np.flatnonzero(tactics == CLOUD)):
            chosen[slots] = rehearse(scene, judge, self._draws(len(slots), 4), 0, 0)[:, 0]
        return chosen

    def _rehearse(self, judge: Judge, who: Ints, process: bool, brief: bool) -> Floats:
        """A group of finalists for each particle. For a front there is one more, the scout's."""
        scene, effort, rng = self.scene, self.effort, self.rng
        size = 2 * effort.trials // 3 if scene.several and len(who) == 1 else effort.trials
        rounds = min(effort.rounds, 4) if brief else effort.rounds
        trials = self._led(who, 2 * size)
        if process:
            trials[:, : size // 2] = self._anywhere(len(who), size // 2)
        if not scene.several:
            return rehearse(scene, judge, trials, rounds, size)
        # Small sure gains crowd out a distant part of the front, so a scout looks everywhere for the best weighted sum.
        weights = (rng.dirichlet(np.full(scene.objectives, 0.3)) + 0.01) / scene.width
        ranking = scene.ranking
        best = scene.u[np.lexsort((ranking.f @ weights, ranking.tav > scene.mu))[:10]]
        base = best[(rng.random(size) ** 2 * len(best)).astype(int)]
        near = self._groups(moves.vary(base, best, scene.space, rng), base, 1)
        trials = np.concatenate([trials, np.concatenate([near, self._anywhere(1, size)], axis=1)])
        return rehearse(scene, lambda u: judge.scouting(u, len(u) // len(trials), weights), trials, rounds, size)

    def _anywhere(self, groups: int, n: int) -> Floats:
        """Random designs. Some values lie on their bounds, as those of an optimum often do."""
        space = self.scene.space
        u = self.rng.random((groups * n, space.width))
        u = np.where(space.choice, u, 0.5 + (u - 0.5) * (1 + 2 * self.rng.random((len(u), 1)) ** 2))
        return self._groups(space.centre(u), self.scene.u[:1], groups)

    def _pick(self, judge: Judge, finalists: Floats, tactics: Ints) -> Floats:
        """One design for each group of finalists, each counting as pending for the next. For a front, groups pool."""
        picks = finalists[: len(tactics), 0].copy()
        everyone = finalists.reshape(-1, finalists.shape[2])
        forecast = judge.forecast(self.scene.features(everyone))
        groups = np.repeat(np.arange(len(finalists)), finalists.shape[1])
        left = ~self.scene.ledger.seen(self.scene.space.from_unit(everyone))
        for turn in np.argsort(tactics != POLISH, kind="stable"):
            options = np.flatnonzero(left & (self.scene.several | (groups == turn)))
            if self.scene.several and self.rng.random() < 0.15 / len(picks) ** 0.5:
                options = options[groups[options] == len(picks)][:1]  # the scout's find, whatever gain is foreseen
            if len(options):
                best = options[judge.choose(everyone[options], *(part[options] for part in forecast))]
                picks[turn], left[best] = everyone[best], False
            if tactics[turn] == POLISH:
                picks[turn] = self._polish(picks[turn], judge)
            if len(picks) > 1:
                judge.expect(picks[turn][None])
        return picks

    def _polish(self, rehearsed: Floats, judge: Judge) -> Floats:
        scene, rng, radius = self.scene, self.rng, self.credit.radius
        descend = partial(polish, scene, spare=self.credit.spare, steps=self.effort.steps)
        if scene.several:
            options = np.stack([descend(rehearsed, 10 ** rng.uniform(-2, -0.5), relax=False), rehearsed])
            return np.asarray(options[judge.choose(options, *judge.forecast(scene.features(options)))])
        # The trust region is often overruled: a few misses must not leave it too small to notice a slope.
        radius = radius * 2 ** rng.uniform(-1, 1) if rng.random() < 0.55 else radius ** rng.random() ** 3
        mixed = scene.coarse.any() and (scene.searched & ~scene.coarse).any()
        if mixed and rng.random() < min(scene.idle / 20, 0.6):
            # A discrete neighbour may be better only once the reals have followed it.
            hops = scene.space.centre(moves.step(np.tile(scene.u[0], (20, 1)), scene.space, rng))
            hops = np.where(scene.coarse, hops, scene.u[0])
            found = descend(hops[(hops != scene.u[0]).any(axis=1).argmax()], 0.5, relax=False)
        elif (rehearsed != scene.u[0])[scene.coarse].any() and rng.random() < 0.5:
            found = descend(rehearsed, radius, relax=False)
        else:
            found = descend(scene.u[0], radius, relax=rng.random() < 0.7)
        useless = scene.ledger.seen(scene.space.from_unit(found[None]))[0] or judge.shuns(found)
        return rehearsed if useless else found

    def _leaders(self, n: int) -> Floats:
        leaders = self.scene.leaders
        return np.asarray(
            leaders[(self.rng.random(n) ** (1.5 if self.scene.several else 4) * len(leaders)).astype(int)]
        )

    def _led(self, who: Ints, n: int) -> Floats:
        """For each particle `n` moves: swarm moves, and variations of its leaders."""
        scene, rng, each = self.scene, self.rng, np.repeat(who, n)
        leaders = self._leaders(len(each))
        if scene.several and len(who) > 1:
            own = np.repeat(self._leaders(len(who)), n, axis=0)
            leaders = np.where(rng.random((len(each), 1)) < 0.7, own, leaders)
        u = moves.vary(leaders, scene.elite, scene.space, rng)
        flying = rng.random(len(each)) < 0.25
        u[flying] = self.particles.moves(each[flying], self._bests[each[flying]], leaders[flying], rng)
        return self._groups(u, leaders, len(who))

    def _own(self, who: Ints, n: int) -> Floats:
        """For each particle `n` moves of one kind: swarm moves, moves among the bests, or around the elite's mean."""
        scene, rng, each = self.scene, self.rng, np.repeat(who, n)
        bests = self._bests[each]
        kind = np.repeat(rng.random(len(who)), n)[:, None]
        u = scene.space.centre(moves.difference(bests, self._bests, scene.space, rng))
        u = np.where(kind < 0.2, self.particles.moves(each, bests, self._leaders(len(each)), rng), u)
        u = np.where(kind > 0.45, moves.blend(len(each), scene.rivals, scene.space, rng), u)
        return self._groups(u, bests, len(who))

    def _draws(self, groups: int, n: int) -> Floats:
        return self._groups(self.cloud.draw(groups * n, self.rng), self.scene.u[:1], groups)

    def _probes(self, groups: int, n: int) -> Floats:
        scene = self.scene
        base = self._leaders(groups * n) if scene.several else np.tile(scene.u[0], (groups * n, 1))
        return self._groups(scene.space.centre(moves.step(base, scene.space, self.rng, 0.04, 0.25)), base, groups)

    def _groups(self, u: Floats, base: Floats, groups: int) -> Floats:
        """Moves in groups, with computed variables left at their base's values as the guess to solve from."""
        return np.where(self.scene.searched, u, base).reshape(groups, -1, u.shape[1])
