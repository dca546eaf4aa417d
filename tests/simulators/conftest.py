import importlib.util
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

SIMULATORS = Path(__file__).parents[2] / "simulators"


@pytest.fixture(scope="session")
def load():
    """Load a model by its path, as a study file does, and return it with that file's contents."""

    def load(name):
        study = tomllib.loads((SIMULATORS / name / f"{name}.toml").read_text(encoding="utf-8"))
        file, _ = study["simulator"]["python"].split(":")
        spec = importlib.util.spec_from_file_location(f"{name}_model", SIMULATORS / name / file)
        model = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(model)
        return model, study

    return load


@pytest.fixture(scope="session")
def agrees():
    """Check that theory lies in each output's 99.9% interval, and that the interval is narrow enough to matter."""

    def agrees(run, *, within, **theory):
        runs = [run(seed) for seed in range(12)]
        for name, expected in theory.items():
            values = [outputs[name] for outputs in runs]
            margin = stats.t.ppf(0.9995, len(values) - 1) * stats.sem(values)
            assert np.mean(values) == pytest.approx(expected, abs=margin), name
            assert margin < within * expected, f"{name} is too noisy to check"

    return agrees
