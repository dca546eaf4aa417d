import pytest

from asktell import Integer, Problem, Real, Study


@pytest.fixture
def problem():
    return Problem({"a": Real(0, 1), "b": Integer(0, 9)}, ["f"], {"g": "<= 0.8"})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.db"


@pytest.fixture
def study(path, problem):
    """An open study with 20 runs told and 3 pending."""
    with Study(path, problem, seed=1, budget=1000, algorithm="pso", swarm=5) as study:
        for _ in range(4):
            x = study.ask().x
            study.tell(x.sum(axis=1), x[:, 0] - 0.8)
        study.ask(3)
        yield study
