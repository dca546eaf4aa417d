"""Each solver spends a budget of runs on a case, and gives its answer as plain data, or None."""

from functools import partial

import numpy as np
from scipy.stats import t

from asktell import Optimizer, Problem
from benchmarks.noise.cases import Case

_UNSEEN = 5000  # the method was worked out on lower seeds, so it is judged on these


def own(case: Case, seed: int, budget: int, **options) -> dict | None:
    optimizer = Optimizer(Problem.from_dict(case.problem), seed=_UNSEEN + seed, budget=budget, **options)
    while not optimizer.done:
        for candidate in optimizer.ask():
            optimizer.tell_outputs(candidate.id, case.simulate(**candidate.values, seed=candidate.seed))
    best = optimizer.best()
    return best and {
        "values": best.values,
        "runs": best.runs,
        "means": [best.outputs[name] for name in case.outputs],
        "intervals": [best.intervals[name] for name in case.outputs],
    }


def tpe(case: Case, seed: int, budget: int, replications: int) -> dict | None:
    """Optuna's default sampler, told the means and the limits. Its answer is the best design with feasible means.

    It gets common random numbers, as our own methods do, and a design that breaks a rule costs it no runs.
    """
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    seeds = np.random.default_rng(seed).integers(2**31, size=replications).tolist()
    problem, feasible = Problem.from_dict(case.problem), []
    while budget >= replications:
        trial = study.ask()
        values = {name: _suggest(trial, name, variable) for name, variable in case.problem["variables"].items()}
        try:
            problem._encode(values)
        except ValueError:
            for name in case.outputs[1:]:
                trial.set_constraint(name, 1e9)
            study.tell(trial, 1e9)
            continue
        table, budget = np.array([case.run(values, seed) for seed in seeds]), budget - replications
        means = table.mean(axis=0)
        for name, slack in zip(case.outputs[1:], case.slack(means).tolist(), strict=True):
            trial.set_constraint(name, -slack)
        study.tell(trial, float(means[0]))
        if (case.slack(means) >= 0).all():
            feasible.append((values, table))
    if not feasible:
        return None
    values, table = min(feasible, key=lambda found: found[1][:, 0].mean())
    means, intervals = table.mean(axis=0), None
    if replications > 1:
        half = t.ppf(0.975, replications - 1) * table.std(axis=0, ddof=1) / np.sqrt(replications)
        intervals = np.column_stack([means - half, means + half]).tolist()
    return {"values": values, "runs": replications, "means": means.tolist(), "intervals": intervals}


def _suggest(trial, name: str, variable: dict):
    if variable["type"] in ("choice", "binary"):
        return trial.suggest_categorical(name, variable.get("values", [0, 1]))
    suggest = trial.suggest_int if variable["type"] == "integer" else trial.suggest_float
    return suggest(name, variable["low"], variable["high"])


SOLVERS = {
    "asktell": own,
    "asktell-5": partial(own, replications=5),
    **{f"tpe-{runs}": partial(tpe, replications=runs) for runs in (1, 5, 10)},
}
