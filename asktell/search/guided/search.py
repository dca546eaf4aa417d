"""`Guided`: what is remembered between plans, and when the search starts afresh."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from asktell.problem.arrays import Array, Floats, Ints
from asktell.search.base import Search
from asktell.search.guided import effort, pool
from asktell.search.guided.features import Features
from asktell.search.guided.moves import latin_hypercube
from asktell.search.guided.particles import Particles
from asktell.search.guided.pool import Ranking
from asktell.search.ledger import DONE, Ledger
from asktell.search.novelty import renew
from asktell.search.pareto import beats
from asktell.search.pso import Weight

TACTICS = 5
SCATTER = -1
PRIORS = np.array([1.0, 0.6, 0.6, 0.25, 0.2])


class GuidedOptions(Struct, frozen=True):
    effort: Literal["auto", "high", "low", "none"] = "auto"
    swarm: Annotated[int, Meta(ge=1, le=1000)] = 20
    w: Weight = 0.6
    c1: Weight = 1.5
    c2: Weight = 1.5


class Guided(Search):
    Options = GuidedOptions
    saved = (
        *("rows", "arrived", "scale", "mu", "plan", "plan_tags", "flights", "turn"),
        *("attempt", "attempts", "scattered", "idle", "mark", "size", "champion"),
        *("credit", "pace", "radius", "shape", "thetas", "tuned", "absorbed"),
    )

    def __init__(self, ledger: Ledger, rng: np.random.Generator, options: GuidedOptions) -> None:
        super().__init__(ledger, rng, options)
        self.features = Features(self.space, self.space.computed)
        self.particles = Particles(self.space, options.swarm, options.w, options.c1, options.c2)
        self.dimensions = int((self.space.free & ~self.space.computed).sum())
        none = np.empty(0, np.int64)
        self.rows, self.arrived, self.champion = none, none, none
        self.scale, self.mu = np.ones(ledger.constraints), 0.0
        self.plan, self.plan_tags = np.empty((0, self.space.width)), np.empty((0, 3), np.int64)
        self.flights = np.empty((0, 4), np.int64)  # row, particle, tactic, attempt
        self.turn = self.attempt = self.attempts = self.scattered = self.idle = self.absorbed = 0
        self.mark, self.size = np.full(2, np.inf), 0.0
        self.credit, self.pace, self.radius, self.shape = np.full(TACTICS, 0.3), 0.0, 0.3, 1
        outputs = ledger.objectives + ledger.constraints + 2 * int(self.space.computed.sum())
        self.thetas = np.zeros((outputs, self.features.size + 2 if self.features.size <= 50 else 0))
        self.tuned = np.zeros(outputs, np.int64)

    @property
    def effort(self) -> effort.Effort:
        ledger = self.ledger
        return effort.choose(self.options.effort, ledger.budget, ledger.spent, self.features.size, ledger.objectives)

    @property
    def batch(self) -> int:  # type: ignore[override]
        return self.effort.batch

    def snapshot(self) -> dict[str, Array]:
        return super().snapshot() | {f"particle_{n}": getattr(self.particles, n).copy() for n in Particles.saved}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        super().restore(arrays)
        for name in Particles.saved:
            setattr(self.particles, name, arrays[f"particle_{name}"].copy())

    def observe(self, rows: Ints) -> None:
        self.arrived = np.concatenate([self.arrived, rows])
        if len(self.arrived) > 1000:
            self._absorb()

    def propose(self, n: int) -> Floats:
        taken: set[int] = set()
        x, tags = self.plan[:0], self.plan_tags[:0]
        while len(x) < n:
            if not len(self.plan):
                self._replan(n - len(x), x, set(taken))
                if not len(self.plan):
                    break
            count = n - len(x)
            fresh = self.ledger.unseen(self.plan[:count], taken)  # the user may have added one since it was planned
            x, tags = np.vstack([x, self.plan[:count][fresh]]), np.vstack([tags, self.plan_tags[:count][fresh]])
            self.plan, self.plan_tags = self.plan[count:], self.plan_tags[count:]
        self.flights = np.vstack([self.flights, np.column_stack([self.ledger.size + np.arange(len(x)), tags])])
        self.dry = not len(x)
        return x

    def _replan(self, wanted: int, chosen: Floats, taken: set[int]) -> None:
        self._absorb()
        ranking = Ranking.of(self.ledger, self.rows, self.scale, self.mu) if len(self.rows) else None
        if ranking is not None and self._stalled(ranking):
            ranking = self._restart(ranking)
        start = self._start_size()
        enough = ranking is not None and ranking.done >= (start if self.scattered < start else 3)
        if ranking is None or not enough or not self.dimensions:
            count = max(start - max(self.scattered, ranking.done if ranking else 0), wanted)
            tactics, who = np.full(count, SCATTER), self._next(count)
            x = self.space.from_unit(latin_hypercube(count, self.space, self.rng))
            if self.space.rules and not self.space.computed.any():
                x, _ = self.space.settle(x, self.rng, inward=True)
            self.scattered += count
        else:
            tactics, who, u = self._choose(ranking, wanted, chosen)
            x = self.space.from_unit(u)
        x, good = renew(x, self.ledger, self.rng, taken)
        self.plan = x[good]
        self.plan_tags = np.column_stack([who, tactics, np.full(len(who), self.attempt)])[good]
        self.particles.go(who[good], self.space.to_unit(self.plan))

    def _start_size(self) -> int:
        d, budget = self.dimensions, self.ledger.budget or 300
        if self.attempt:
            return 2 * d + 5
        return min(max(10 if d > 1 else 6, min(d + 1, budget // 5), min(2 * d + 1, budget // 100)), max(4, budget // 3))

    def _next(self, count: int) -> Ints:
        self.turn += count
        return np.arange(self.turn - count, self.turn) % self.options.swarm

    def _choose(self, ranking: Ranking, wanted: int, chosen: Floats) -> tuple[Ints, Ints, Floats]:
        # These import scipy, which a command that only tells or looks should not wait for.
        from asktell.search.guided import gaussian, tactics
        from asktell.search.guided.rehearsal import Judge
        from asktell.search.guided.scene import Scene
        from asktell.search.guided.surrogate import SHAPES, Surrogate, Uncertain
        from asktell.search.threads import one_thread

        level, rng = self.effort, self.rng
        if wanted + len(chosen) > 64 and level.trials:
            level = effort.choose(
                "none" if len(chosen) > 256 else "low", None, 0, self.features.size, self.ledger.objectives
            )
        count = max(level.batch, min(wanted, 4) if level.trials else wanted)
        pending = np.vstack([self.ledger.x[self.flights[-100:, 0]], chosen])
        elite = max(10, min(2 * self.dimensions + 10, len(self.rows) // 3))
        scene = Scene(self.ledger, self.features, rng, ranking, self.scale, self.mu, pending, elite)
        odds = PRIORS * (0.1 + self.credit)
        odds[tactics.GAUSSIAN] *= level.gaussian
        odds[tactics.POLISH] *= (scene.searched & ~self.space.choice & ~self.space.bit).any() * (self.dimensions <= 100)
        if self.idle < 15 and self.absorbed < 150:
            odds[tactics.SWARM :] *= 0.3
        picks = rng.choice(TACTICS, count, p=odds / odds.sum())
        picks[np.flatnonzero(picks == tactics.POLISH)[1 + scene.several :]] = tactics.RADIAL
        who = self._next(count)
        planner = tactics.Planner(scene, level, self.particles)
        if level.trials:
            try:
                with one_thread(), np.errstate(all="ignore"):
                    sample = scene.sample(level.sample)
                    shapes = [self.shape, int(rng.choice([shape for shape in SHAPES if shape != self.shape]))]
                    wants_process = (picks == tactics.GAUSSIAN).any()
                    scene.model = Surrogate(sample, shapes[:1] if wants_process else shapes)
                    self.shape = scene.model.favourite
                    process = None
                    if wants_process:
                        self.thetas[self.tuned == 0] = gaussian.prior(self.features.size)
                        stale = self.absorbed >= np.minimum(1.1 * self.tuned, self.tuned + 20)
                        uncertain = Uncertain(scene.model, self.features(scene.pending), self.thetas, stale)
                        used = np.array(uncertain.outputs)
                        self.tuned[used[stale[used]]] = self.absorbed
                        process = Judge(scene, uncertain)
                    u = planner.guided(picks, who, Judge(scene), process, self.radius)
                if np.isfinite(u).all():
                    return picks, who, u
            except np.linalg.LinAlgError:
                self.tuned[:] = 0
        return picks, who, planner.blind(picks, who)

    def _absorb(self) -> None:
        """Take in the results that have arrived since the last plan."""
        if not len(self.arrived):
            return
        ledger, rows, self.arrived = self.ledger, self.arrived, self.arrived[:0]
        place = np.searchsorted(self.flights[:, 0], rows)
        tags = np.vstack([self.flights, [-1, -1, SCATTER, 0]])[place]
        own = tags[:, 0] == rows
        self.flights = np.delete(self.flights, place[own], axis=0)
        tags[~own, 1:] = -1, SCATTER, self.attempt
        if self.absorbed <= 3 * self._start_size() or not (ledger.state[self.rows] == DONE).any():
            known = np.concatenate([self.rows, rows[-1000:]])
            self.scale = pool.usual_sizes(ledger, known)
            tav = pool.violation(ledger, known, self.scale)
            if ledger.equality.any() and np.isfinite(tav).any() and self.absorbed <= self._start_size():
                self.mu = float(np.quantile(tav[np.isfinite(tav)], 0.2))
        self.absorbed += len(rows)
        current = tags[:, 3] == self.attempt
        self.champion = np.concatenate([self.champion, rows[~current]])
        rows, (_, who, tactic, _) = rows[current], tags[current].T
        f, tav = ledger.scores(rows)[0], pool.violation(ledger, rows, self.scale)
        if len(self.rows) and len(rows):
            self._reward(rows, f, tav, tactic)
        for index in np.flatnonzero((who >= 0) & np.isfinite(tav)):
            pass
        mine = np.flatnonzero((who >= 0) & np.isfinite(tav))
        old = self.particles.best[who[mine]]
        old_f, old_tav = ledger.scores(old)[0], pool.violation(ledger, old, self.scale)
        # A particle takes the credit only for its own moves, or every best would soon sit beside the leader.
        better = (old < 0) | (~beats(old_f, old_tav, f[mine], tav[mine], self.mu) & (tactic[mine] >= 3))
        self.particles.best[who[mine[better]]] = rows[mine[better]]
        self.mu *= 0.8 ** float((tav <= self.mu).sum()) * 0.98 ** len(rows)
        self.mu *= self.mu > 1e-9
        self.rows = np.union1d(self.rows, rows)
        self.idle += len(rows)
        if len(self.rows) > pool.RECENT + pool.ELITE + 100 and self.absorbed % 100 < len(rows):
            self.rows = Ranking.of(ledger, self.rows, self.scale, self.mu).kept(self.rows[:0])

    def _reward(self, rows: Ints, f: Floats, tav: Floats, tactic: Ints) -> None:
        """Credit each tactic with what its runs gained, and fit the trust region to how the polished ones fared."""
        ledger = self.ledger
        old_f, old_tav = ledger.scores(self.rows)[0], pool.violation(ledger, self.rows, self.scale)
        within = old_tav <= self.mu
        if ledger.objectives > 1 and within.any():
            old_f = old_f[within]
            for index in np.flatnonzero(tactic >= 0)[-20:]:
                joins = tav[index] <= self.mu and not (old_f <= f[index]).all(axis=1).any()
                self.credit[tactic[index]] += 0.1 * (
                    joins * (0.3 if tactic[index] >= 3 else 1) - self.credit[tactic[index]]
                )
                self.idle *= not joins
            return
        leader = np.lexsort((old_f[:, 0], np.where(within, 0, old_tav)))[0]
        if within.any():
            gains = np.where(tav <= self.mu, np.maximum(old_f[leader, 0] - f[:, 0], 0), 0.0)
        else:
            gains = (
                np.where(tav < old_tav[leader], 1 - tav / old_tav[leader], 0.0)
                if np.isfinite(old_tav[leader])
                else 0 * f[:, 0]
            )
        for index in np.flatnonzero(tactic >= 0)[-20:]:
            gain = gains[index]
            if within.any():
                self.pace = max(0.85 * self.pace, gain)
                gain = gain / self.pace if gain > 1e-8 * self.size else 0.0
            self.credit[tactic[index]] += 0.15 * (np.sqrt(gain) - self.credit[tactic[index]])
            if tactic[index] == 2:
                u = self.space.to_unit(ledger.x[[rows[index], self.rows[leader]]])
                step = float(np.abs(u[0] - u[1])[self.space.levels > 200].max(initial=0))
                self.radius = (
                    max(self.radius, 2 * step) if gains[index] > 0 else max(min(self.radius, step) / 2, self.radius / 4)
                )
                self.radius = min(self.radius, 0.5) if self.radius > 1e-5 else 0.5

    def _stalled(self, ranking: Ranking) -> bool:
        """Whether this attempt has stopped gaining, or gains too slowly to catch up with an earlier one."""
        if self.ledger.objectives > 1 and ranking.tav[0] <= self.mu:
            return False
        f, tav = float(ranking.f[0, 0]), float(ranking.tav[0]) * (ranking.tav[0] > self.mu)
        if not np.isfinite(ranking.tav[0]):
            return False
        if not self.attempts and self.absorbed <= 3 * self._start_size():
            self.size = float(np.ptp(np.sort(ranking.f[: ranking.done, 0])[[0, ranking.done // 2]]))
        behind = 0.0
        if len(self.champion):
            best = Ranking.of(self.ledger, self.champion, self.scale, 0.0)
            behind = f - best.f[0, 0] if best.tav[0] == 0 else 0.0
            budget = self.ledger.budget
            if budget and 0 < budget - self.ledger.spent < 0.05 * budget and (behind > 0 or tav > best.tav[0]):
                return True
        enough = max(1e-6 * self.size, 0.2 * behind)
        if tav < 0.9 * self.mark[1] or (tav == 0 and abs(f - self.mark[0]) > enough):
            self.mark, self.idle = np.array([f, tav]), 0
        left = (self.ledger.budget or np.inf) - self.ledger.spent
        patience = (30 + 6 * self.dimensions) * (0.6 if behind > 0 else 1)
        return bool(self.idle > patience and left > max(20 + 5 * self.dimensions, 0.06 * (self.ledger.budget or 0)))

    def _restart(self, ranking: Ranking) -> Ranking | None:
        """Begin a new attempt: from fresh random designs, or now and then from the best of the earlier attempts."""
        ledger = self.ledger
        best = Ranking.of(ledger, np.union1d(self.champion, self.rows), self.scale, 0.0)
        won = best.rows[0] in self.rows
        if won:
            self.champion = self.rows
        ending = ledger.budget is not None and ledger.budget - ledger.spent < 0.05 * ledger.budget
        self.attempts += 1
        self.attempt, self.idle, self.mark = self.attempts, 0, np.full(2, np.inf)
        self.credit[:], self.pace, self.radius = 0.3, 0.0, 0.3
        self.particles.best[:] = -1
        if not won and (ending or self.rng.random() < 0.4):
            self.rows, self.scattered = self.champion, self._start_size()
            return Ranking.of(ledger, self.rows, self.scale, self.mu)
        self.rows, self.scattered = self.rows[:0], 0
        self.mu = 0.1 * ledger.equality.any()
        return None
