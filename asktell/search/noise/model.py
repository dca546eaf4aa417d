"""What the runs so far suggest about every objective and limit. It steers the study, and never enters the answer."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from asktell.problem.arrays import Floats, Ints
from asktell.search.guided.features import Features
from asktell.search.guided.gaussian import Process, prior, tune
from asktell.search.ledger import DONE
from asktell.search.noise import streams
from asktell.search.noise.luck import Runs
from asktell.search.noise.smoothing import Smooth
from asktell.search.noise.tally import Tally
from asktell.search.pareto import nondominated, thin

_DESIGNS = 150  # the most that are fitted
_TUNED_INPUTS = 60  # with more, so few designs say little about a length for each


@dataclass(frozen=True)
class Beliefs:
    """A row for each design, on the model's scale. A limit has a column for each of its sides."""

    f: Floats
    f_doubt: Floats
    slack: Floats
    slack_doubt: Floats
    spread: Floats  # one run's deviation, for each side
    works: Floats  # the chance that a run gives a result

    def log_safe(self, margin: float) -> Floats:
        """The logarithm of the chance of being `margin` deviations inside every limit."""
        return np.asarray(log_ndtr((self.slack - np.log1p(margin * self.spread)) / self.slack_doubt).sum(axis=1))


class Model:
    """`thetas` are the parameters of an earlier model, or empty. `tried` holds its beliefs about its `designs`."""

    def __init__(self, tally: Tally, thetas: Floats, retune: bool) -> None:
        self.tally, ledger, m = tally, tally.ledger, tally.ledger.objectives
        self._features = Features(ledger.space, ledger.space.computed)
        self.designs = designs = _chosen(tally)
        self.u = ledger.space.to_unit(tally.x(designs))
        z = self._inputs(self.u)
        rows = np.flatnonzero((ledger.state[: ledger.size] == DONE) & np.isin(tally.design[: ledger.size], designs))
        design, seed = np.searchsorted(designs, tally.design[rows]), ledger.stream[rows] % 2**31
        table = tally.table(rows)
        table = np.hstack([table[:, :m], self.sides(table)])
        varies = np.concatenate([tally.varies, tally.varies[m:][ledger.equality]])
        if thetas.shape != (len(varies) + 1, z.shape[1] + 2):
            thetas = np.tile(prior(z.shape[1]), (len(varies) + 1, 1))
        retune = retune and z.shape[1] <= _TUNED_INPUTS
        # Objectives ignore confirmation runs. A finalist that was lucky in them must not be kept for that reason.
        blind = ~streams.confirming(ledger.stream[rows])
        blind |= np.bincount(design, blind)[design] == 0
        self.outputs = []
        for column, y in enumerate(table.T):
            used = blind if column < m else slice(None)
            runs = Runs(design[used], seed[used], y[used])
            self.outputs.append(
                Smooth(z, runs, thetas[column], varies=bool(varies[column]), limited=column >= m, retune=retune)
            )
        self._failures, theta = self._fit_failures(thetas[-1], retune)
        self.thetas = np.array([*(output.theta for output in self.outputs), theta])
        self.limits = self.outputs[m:]
        works = (tally.runs[designs] + 2 * self._works(z)) / (tally.runs[designs] + tally.failed[designs] + 2)
        self.tried = self._beliefs([o.fitted for o in self.outputs], [o.spreads for o in self.limits], works)

    def _inputs(self, u: Floats) -> Floats:
        return self._features(u) if self._features.size else np.zeros((len(u), 1))

    def sides(self, table: Floats) -> Floats:
        """Rows of results as violations of the form `<= 0`. An equality is two: one from above, one from below."""
        ledger = self.tally.ledger
        g = table[:, ledger.objectives :]
        return np.hstack([g - ledger.equality * ledger.tolerance, -g[:, ledger.equality] - ledger.tolerance])

    def slack(self, table: Floats) -> Floats:
        """How far rows of results are inside each side, on the model's scale."""
        columns = [o.scaled(np.zeros(1)) - o.scaled(y) for o, y in zip(self.limits, self.sides(table).T, strict=True)]
        return np.reshape(columns, (len(columns), len(table))).T

    def natural(self, f: Floats) -> Floats:
        """Objectives back on the ledger's scale."""
        return np.column_stack([output.natural(column) for output, column in zip(self.outputs, f.T, strict=False)])

    def predict(self, u: Floats) -> Beliefs:
        z = self._inputs(u)
        spreads = [np.full(len(u), output.spread) for output in self.limits]
        return self._beliefs([output.predict(z) for output in self.outputs], spreads, self._works(z))

    def _beliefs(self, outputs: list[tuple[Floats, Floats]], spreads: list[Floats], works: Floats) -> Beliefs:
        m = self.tally.ledger.objectives
        means, doubts = np.transpose(outputs, (1, 2, 0))
        # An output that is exactly on its limit is within it.
        limits = np.array([output.scaled(np.zeros(1))[0] + 1e-8 for output in self.limits])
        spread = np.reshape(spreads, (len(spreads), len(works))).T
        return Beliefs(means[:, :m], doubts[:, :m], limits - means[:, m:], doubts[:, m:], spread, works)

    def _fit_failures(self, theta: Floats, retune: bool) -> tuple[Process | None, Floats]:
        tally = self.tally
        failing = np.flatnonzero(tally.failed[: tally.size])
        if not len(failing):
            return None, theta
        designs = np.union1d(self.designs, failing[-_DESIGNS // 2 :])
        z = self._inputs(tally.ledger.space.to_unit(tally.x(designs)))
        tries = tally.runs[designs] + tally.failed[designs]
        share = tally.runs[designs] / tries
        noise = (0.01 + share.var()) / 2 / tries
        theta = tune(z, share, theta, noise) if retune else theta
        return Process(z, share, theta, noise), theta

    def _works(self, z: Floats) -> Floats:
        return np.ones(len(z)) if self._failures is None else np.clip(self._failures.predict(z)[0], 0.01, 1)


def _chosen(tally: Tally) -> Ints:
    """The designs to fit: all, or else the most run, the best by their means, and the latest."""
    designs = np.flatnonzero(tally.runs[: tally.size])
    if len(designs) <= _DESIGNS:
        return designs
    third, table = _DESIGNS // 3, tally.mean(designs)
    excess = tally.excess(table)
    violation = (np.maximum(excess, 0) / (np.median(np.abs(excess), axis=0) + 1e-100)).sum(axis=1)
    f, left = table[:, : tally.ledger.objectives], np.flatnonzero(violation == 0)
    best: list[int] = []
    while len(left) and len(best) < third:
        layer = nondominated(f[left])
        best += left[layer[thin(f[left[layer]], third - len(best))]].tolist()
        left = np.delete(left, layer)
    best += np.argsort(violation, kind="stable")[: third - len(best)].tolist()
    most_run = np.argsort(tally.runs[designs], kind="stable")[-third:].tolist()
    latest = range(len(designs) - 1, len(designs) - 1 - _DESIGNS, -1)
    return np.sort(designs[list(dict.fromkeys([*best, *most_run, *latest]))[:_DESIGNS]])
