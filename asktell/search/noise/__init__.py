"""Noisy problems: repeated runs on common seeds, a search on estimated means, and confirmation on fresh seeds.

`tally` and `evidence` read the answer from the ledger alone and fit no model. `modelled`, `replicated` and `managed`
are searches, and `noisy_search` puts them together.
"""

from typing import Any

import numpy as np

from asktell.search import method
from asktell.search.base import Search
from asktell.search.noise.evidence import Evidence
from asktell.search.noise.managed import Managed
from asktell.search.noise.modelled import Modelled
from asktell.search.noise.replicated import Replicated

_WITH_MODEL = ("auto", "guided")
_REPLICATIONS = 5  # for a method without a model, unless stated


def noisy_search(
    evidence: Evidence, rng: np.random.Generator, algorithm: str, options: Any, replications: int | None, archive: int
) -> Search:
    """With `replications` the count of runs is the user's choice, and none are kept back for confirmation."""
    if replications:
        return Replicated(evidence.tally, rng, method(algorithm), options, replications)
    if algorithm in _WITH_MODEL:
        return Managed(evidence, Modelled(evidence.tally, rng, options), archive)
    return Managed(evidence, Replicated(evidence.tally, rng, method(algorithm), options, _REPLICATIONS), archive)
