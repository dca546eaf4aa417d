"""Which designs go to trial, and for how many runs."""

import numpy as np
from scipy.special import expit, ndtr, ndtri

from asktell.problem.arrays import Floats, Ints
from asktell.search.ledger import DONE, PENDING
from asktell.search.noise.evidence import FEWEST, Evidence, risk
from asktell.search.noise.model import Model
from asktell.search.noise.schedule import Schedule
from asktell.search.pareto import nondominated, thin

_SHORT = 20  # with fewer runs the skew is too poorly known, so trials are shorter only if the budget is
_NOTHING = np.empty(0, np.int64), np.empty(0, np.int64)


def choose(evidence: Evidence, schedule: Schedule, thetas: Floats, insist: bool) -> tuple[Ints, Ints]:
    """The next trials' designs and lengths, safest first. Unless `insist`, none if searching on promises more."""
    if not evidence.tally.runs.any():
        return _NOTHING
    odds = Odds(evidence, Model(evidence.tally, thetas, retune=not thetas.size))
    picks, lengths = (_front if evidence.ledger.objectives > 1 else _single)(odds, schedule)
    if not len(picks) and len(odds.holders):
        if not insist:
            return _NOTHING
        picks, lengths = odds.holders[-1:], np.array([schedule.left])  # to narrow its intervals
    elif not len(picks):
        chance = odds.passing(schedule.left)
        if not insist and chance.max() < 0.2:
            return _NOTHING
        safest = chance if chance.max() > 1e-3 else odds.model.tried.log_safe(0) + np.log(odds.model.tried.works)
        picks, lengths = np.array([safest.argmax()]), np.array([schedule.left if insist else schedule.trial])
    return odds.model.designs[picks], lengths


class Odds:
    """The chances of the model's designs in a trial, given the fresh runs that they have had."""

    def __init__(self, evidence: Evidence, model: Model) -> None:
        self.model, ledger = model, evidence.ledger
        self.z = -ndtri(risk(evidence.setbacks))
        # A trial that failed shows the model to be too sure. Without an answer in hand, that must not happen again.
        self.distrust = 1 + (0 if evidence.confirmed else min(evidence.setbacks, 3))
        self.told, self.running = np.zeros((2, len(model.designs), 1))
        self.slack = np.zeros_like(model.tried.slack)
        place = {design: index for index, design in enumerate(model.designs.tolist())}
        for design in place.keys() & {trial.design for trial in evidence.trials}:
            rows, index = evidence.fresh(design), place[design]
            self.running[index] = np.count_nonzero(ledger.state[rows] == PENDING)
            rows = rows[ledger.state[rows] == DONE]
            if len(rows):
                self.told[index] = len(rows)
                self.slack[index] = model.slack(evidence.tally.table(rows).mean(axis=0)[None])[0] + 1e-8
        held = [verdict.design for verdict in evidence.confirmed]
        unjudged = [trial.design for trial in evidence.trials[evidence.judged :]]
        likely = self.passing(0) > 0.5
        #: The designs that are confirmed, or whose trials look like passing.
        self.holders = np.array(
            [place[d] for d in held + unjudged if d in place and (d in held or likely[place[d]])], np.int64
        )

    def passing(self, runs: Ints | int) -> Floats:
        """Each design's chance of passing after so many more runs."""
        tried = self.model.tried
        coming = (self.running + np.reshape(runs, (-1, 1))) * tried.works[:, None] + 1e-6
        total = self.told + coming
        skew = np.clip([output.skew for output in self.model.limits], 0, 3)
        z = self.z * (1 + (1 + self.z**2) / (4 * total)) + skew * (2 * self.z**2 + 1) / (5 * np.sqrt(total))
        slack = (self.told * self.slack + coming * tried.slack) / total - np.log1p(z * tried.spread / np.sqrt(total))
        doubt = coming / total * np.sqrt((self.distrust * tried.slack_doubt) ** 2 + tried.spread**2 / coming)
        enough = (self.told + self.running + np.reshape(runs, (-1, 1)))[:, 0] >= FEWEST
        return np.asarray(ndtr(slack / doubt).prod(axis=1) * expit(20 * (tried.works - 0.5)) * enough)


def _single(odds: Odds, schedule: Schedule) -> tuple[Ints, Ints]:
    """First a safe design, to have an answer. Then bolder ones, while they are likelier than not to pass."""
    f, left = odds.model.tried.f[:, 0], schedule.left
    if not any(output.spread for output in odds.model.limits):
        sound = odds.passing(max(left, FEWEST)) > 0.5
        return (np.array([np.where(sound, f, np.inf).argmin()]), np.array([left])) if sound.any() else _NOTHING

    def length(runs: int) -> int:
        return left if left < max(runs, _SHORT) + _SHORT else max(runs, _SHORT)

    if not len(odds.holders):
        for runs, wanted in ((length(schedule.trial // 2), 0.9), (length(schedule.trial), 0.8)):
            safe = odds.passing(runs) >= wanted
            if safe.any():
                return np.array([np.where(safe, f, np.inf).argmin()]), np.array([runs])
        return _NOTHING
    holder = odds.holders[-1]
    gain = f[holder] - f - odds.model.tried.f_doubt[:, 0] / 2
    for runs in dict.fromkeys([length(schedule.trial), left]):
        chance = odds.passing(runs)
        worth = np.where(chance >= 0.5, gain * chance**2, 0)
        if worth.max() > 0:
            return np.array([worth.argmax()]), np.array([runs])
    return _NOTHING


def _front(odds: Odds, schedule: Schedule) -> tuple[Ints, Ints]:
    """Designs spread along the front, with more runs for those near a limit."""
    left, f = schedule.left, odds.model.natural(odds.model.tried.f)
    count = max(min(schedule.finalists, left // _SHORT), 1)
    able = np.flatnonzero(odds.passing(min(left, 2 * left // count)) >= 0.8)
    if not len(able):
        return _NOTHING
    able = able[nondominated(f[able])]
    picks = able[thin(f[able], count)]
    lengths = np.zeros(len(f), np.int64)
    lengths[picks] = max(min(_SHORT, left // len(picks)), left // (2 * len(picks)))
    while spare := left - int(lengths.sum()):
        step = min(spare, max(left // 50, 1))
        benefit = (odds.passing(lengths + 4 * step) - odds.passing(lengths))[picks]
        # With every design as good as sure to pass, the runs go to the widest intervals.
        lengths[picks[(benefit + 0.01 * left / len(picks) / (lengths + odds.told[:, 0])[picks]).argmax()]] += step
    picks = picks[np.argsort(-odds.passing(lengths)[picks], kind="stable")]
    return picks, lengths[picks]
