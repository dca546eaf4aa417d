import numpy as np
import pytest

from benchmarks.noise import cases
from benchmarks.noise.__main__ import main
from benchmarks.noise.exact import EXACT
from benchmarks.noise.reference import reference
from benchmarks.noise.solvers import SOLVERS
from benchmarks.noise.tables import score


@pytest.mark.parametrize("name", EXACT)
def test_the_exact_means_are_the_simulations_and_the_reference_is_half_a_deviation_inside(name):
    case = cases.get(name)
    stored = reference(case, cases.RESULTS)
    table, exact = case.measure(stored["values"], 500, skip=10_000), case.run(stored["values"], None)
    assert (np.abs(table.mean(axis=0) - exact) <= 3.5 * table.std(axis=0) / np.sqrt(len(table)) + 1e-9).all()
    assert exact[0] == pytest.approx(stored["cost"])
    assert (case.slack(exact) / table.std(axis=0)[1:]).min() == pytest.approx(0.5, abs=0.12)


def test_answers_are_judged_by_the_truth_not_by_their_claims():
    case = cases.get("spares")
    safe, short = reference(case, cases.RESULTS)["values"], {"stock1": 8, "stock2": 12, "stock3": 5, "stock4": 10}
    cost = case.run(safe, None)[0]
    answers = [
        {"values": safe, "means": [0.9 * cost, 3], "intervals": [[0, 0.95 * cost], [0, 4]]},
        {"values": short, "means": [0.9 * case.run(short, None)[0], 3], "intervals": [[0, 1], [0, 4]]},
        None,
        None,
    ]
    cells = score([{"problem": "spares", "ms": 1, "answer": answer} for answer in answers], cases.RESULTS).cells()
    assert cells == ["50%", "50%", "25%", "-10.00% ± 0.00", "50%", "25%", "1.0"]


def test_only_missing_studies_are_run(tmp_path, monkeypatch):
    seeds = []
    monkeypatch.setitem(SOLVERS, "asktell", lambda case, seed, budget: seeds.append(seed))
    arguments = ["--solvers", "asktell", "--problems", "desks", "--folder", str(tmp_path), "--no-tables", "--seeds"]
    main([*arguments, "2"])
    with (tmp_path / "asktell.jsonl").open("a") as file:
        file.write('{"problem":"desks","seed":2,"answer":{"values":{}')
    main([*arguments, "4"])
    assert seeds == [0, 1, 2, 3]
    assert [record["seed"] for record in cases.read(tmp_path / "asktell.jsonl")] == seeds
