import numpy as np
import pytest

from benchmarks.methods import flowsheets, micro_mopso, micro_pso
from benchmarks.methods.__main__ import main
from benchmarks.methods.trials import Trials, best, search
from benchmarks.problems import get


@pytest.mark.parametrize("name", ["g08", "g11"])
def test_the_lean_driver_finds_what_an_optimizer_does(name):
    expected = [best(search(get(name), seed=seed, budget=300, algorithm="micro-pso")) for seed in (0, 1)]
    assert micro_pso.bests(get(name), [0, 1], 300) == expected != [None, None]


def test_a_seed_with_nothing_feasible_is_a_miss():
    assert micro_pso.row("g01", [-15.0, -15.0])[-2:] == ["2 of 2", "yes"]
    assert micro_pso.row("g01", [-15.0, None])[-2:] == ["1 of 2", "no"]
    assert micro_pso.row("g02", [0.70, 0.71])[-1] == "no"


@pytest.mark.parametrize("name", flowsheets.PAPER)
def test_each_flowsheet_is_solved(name):
    assert flowsheets.trial(name, 0)["best"] == pytest.approx(get(name).optimum, rel=0.01)


def test_a_reference_front_is_the_known_curve():
    first, second = micro_mopso.reference("zdt1").T
    assert second == pytest.approx(1 - np.sqrt(first))
    assert (first.min(), first.max(), len(first)) == (0, 1, micro_mopso.REFERENCE)


def test_finished_trials_are_kept_and_a_torn_one_is_run_again(tmp_path):
    path = tmp_path / "table.jsonl"
    assert Trials(path, 2).results("a", lambda seed: seed) == [0, 1]
    path.write_text(path.read_text()[:-3])
    assert Trials(path, 3).results("a", lambda seed: 10 + seed) == [0, 11, 12]
    assert Trials(path, 4, run=False).results("a", lambda seed: 99) == [0, 11, 12]


@pytest.mark.parametrize("table", ["flowsheets", "micro-pso", "micro-mopso", "simplex"])
def test_the_docs_show_the_kept_results(table, capsys, request):
    main([table, "--no-run"])
    assert capsys.readouterr().out in (request.config.rootpath / "docs" / "methods.md").read_text(encoding="utf-8")
