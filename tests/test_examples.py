"""Every example runs as it stands, from a copy, so that none leaves files in the repository."""

import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from asktell.study import read

EXAMPLES = Path(__file__).parents[1] / "examples"


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(EXAMPLES, tmp_path / "examples", ignore=shutil.ignore_patterns("*.db*", "__pycache__"))


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_a_script_runs_and_prints_its_result(name, examples):
    assert python(name, cwd=examples).strip()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_compiled_program_is_driven_through_its_deck(examples):
    subprocess.run(["cc", "-o", "beam", "beam.c"], cwd=examples / "deck", check=True)
    assert "The best design" in python("-m", "asktell", "run", "deck/beam.toml", cwd=examples)
    engine = read(examples / "deck" / "beam.db")
    assert engine.status()["failed"] == 0
    [best] = engine.front()
    width, height, wall = best.values.values()
    assert best.objectives["mass"] == pytest.approx(7.85e-6 * 2000 * 2 * wall * (width + height - 2 * wall), rel=1e-4)
    assert best.objectives["mass"] < 26


def test_the_dakota_driver_runs_unchanged(examples):
    python("-m", "asktell", "run", "dakota/reactor.toml", "--workers", "2", cwd=examples)
    [best] = read(examples / "dakota" / "reactor.db").front()
    temperature, volume, tanks = best.values.values()
    conversion = 1 - (1 + 4e7 * math.exp(-7000 / temperature) * volume) ** -tanks
    assert best.outputs["conversion"] == pytest.approx(conversion)
    assert conversion >= 0.95 - 1e-9
