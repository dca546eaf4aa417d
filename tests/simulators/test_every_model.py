import inspect
import math

import numpy as np
import pytest

# A sensible design, a change to it, and the output on which the two are compared.
CASES = {
    "clinic": ({"nurses": 4, "doctors": 3, "bays": 3, "fast": 1, "queue": "acuity"}, {"nurses": 5}, "wait"),
    "line": ({"b1": 4, "b2": 4, "b3": 4, "s1": 1, "s2": 1, "s3": 1, "s4": 1}, {"b2": 6, "s3": 1.05}, "rate"),
    "depots": (
        {"open": [int(site in (1, 3, 8, 9, 15, 16)) for site in range(20)], "reorder": 1.0, "batch": 5.0, "hub": 130},
        {"open": [int(site in (1, 3, 8, 9, 15, 16, 17)) for site in range(20)], "reorder": 1.1},
        "fill",
    ),
}

pytestmark = pytest.mark.parametrize("name", CASES)


def corner(variables, high):
    def value(variable):
        if variable["type"] == "choice":
            return variable["values"][-1 if high else 0]
        if variable["type"] == "binary":
            return [int(high)] * variable["size"] if "size" in variable else int(high)
        return variable["high" if high else "low"]

    return {name: value(variable) for name, variable in variables.items()}


def test_study_file_matches_the_function(load, name):
    model, study = load(name)
    simulate = getattr(model, study["simulator"]["python"].split(":")[1])
    required = [p.name for p in inspect.signature(simulate).parameters.values() if p.default is p.empty]
    assert required == [*study["variables"], "seed"]
    outputs = simulate(**CASES[name][0], seed=1)
    assert {*study["objectives"], *study["constraints"]} <= outputs.keys()
    assert outputs.keys().isdisjoint(study["variables"])
    assert study["noisy"]


@pytest.mark.parametrize("high", [False, True])
def test_outputs_are_finite_floats_at_the_bounds(load, name, high):
    model, study = load(name)
    outputs = model.simulate(**corner(study["variables"], high), seed=2**31 - 1)
    assert all(type(value) is float and math.isfinite(value) for value in outputs.values()), outputs


def test_the_seed_alone_decides_the_outputs(load, name):
    model, _ = load(name)
    first, other, again = (model.simulate(**CASES[name][0], seed=seed) for seed in (1, 2, 1))
    assert first == again != other


def test_common_random_numbers_sharpen_a_comparison(load, name):
    model, _ = load(name)
    design, change, output = CASES[name]
    before, after = (
        np.array([model.simulate(**values, seed=seed)[output] for seed in range(15)])
        for values in (design, design | change)
    )
    # On separate seeds, the variance of the difference would be the sum of the two variances.
    assert 0 < np.var(after - before) < (np.var(before) + np.var(after)) / 3
