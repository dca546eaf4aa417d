"""How a budget is split between searching and confirming."""

from dataclasses import dataclass

from asktell.search.noise.evidence import FEWEST, Evidence

EXPLORING = 0.75  # the share of the search that a method without a model gets; the rest sorts out its best designs

_FIRST_WITHOUT_BUDGET = 200
_FIRST_WITH_BUDGET = 500


@dataclass(frozen=True)
class Schedule:
    """The round that a study is in: a stretch of search, then trials up to `end` runs.

    A study without a budget, or with a large one, has several rounds, so that it has an answer if it is stopped early.
    """

    end: int
    left: int  # runs until the end
    share: float  # of all runs, for trials
    search: int  # runs of the search before the trials are due
    last_call: int  # runs of the search before they can be put off no longer
    progress: float  # of the search, from 0 to 1
    finalists: int  # how many designs the answer can hold
    trial: int  # the usual length of one

    @classmethod
    def of(cls, evidence: Evidence, archive: int) -> "Schedule":
        ledger = evidence.ledger
        end = ledger.budget or _FIRST_WITHOUT_BUDGET
        while ledger.budget is None and end <= ledger.spent:
            end *= 2
        while ledger.budget is not None and end // 4 >= max(_FIRST_WITH_BUDGET, ledger.spent + 1):
            end //= 4
        # One design with no noisy limit needs only an estimate. A front, or a limit, needs much more.
        share = 0.4 if ledger.objectives > 1 or evidence.tally.varies[ledger.objectives :].any() else 0.15
        left = end - ledger.spent
        last_call = max(left - max(round(share * end / 2), min(FEWEST, end - 1)), 0)
        searched = ledger.spent - evidence.spent
        search = max(min(round((1 - share) * end) - searched, last_call), 0)
        finalists = 1 if ledger.objectives == 1 else min(max(round(share * end / 30), 3), 10, archive)
        trial = max(round(share * end / max(finalists, 2.5)), FEWEST)
        return cls(end, left, share, search, last_call, searched / max(searched + search, 1), finalists, trial)
