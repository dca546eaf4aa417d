"""Optuna's two samplers for small budgets, with their defaults, told of every constraint and that there is no noise."""

import warnings

import numpy as np
import optuna
import torch  # noqa: F401  (Optuna would import it during the first trial, and be charged for the time)
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from benchmarks.compare.ledger import Ledger
from benchmarks.compare.space import Space


def tpe(ledger: Ledger, seed: int) -> None:
    _solve(ledger, optuna.samplers.TPESampler(seed=seed))


def gp(ledger: Ledger, seed: int) -> None:
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        _solve(ledger, optuna.samplers.GPSampler(seed=seed, deterministic_objective=True))


def _solve(ledger: Ledger, sampler: optuna.samplers.BaseSampler) -> None:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * len(ledger.case.signs))
    distributions = {f"x{i}": _distribution(ledger.space, i) for i in range(len(ledger.space))}
    for _ in range(ledger.budget):
        trial = study.ask(distributions)
        params = trial.params
        costs, constraints = ledger.evaluate_points(np.array([[params[name] for name in distributions]], dtype=float))
        for i, value in enumerate(constraints[0].tolist()):
            trial.set_constraint(f"g{i}", value)
        study.tell(trial, costs[0].tolist())


def _distribution(space: Space, i: int) -> BaseDistribution:
    if space.unordered[i] or space.bit[i]:
        return CategoricalDistribution(list(range(int(space.top[i]) + 1)))
    return IntDistribution(0, int(space.top[i])) if space.whole[i] else FloatDistribution(0, 1)
