"""Fitting the models of a plan, and what carries over from one fit to the next."""

from typing import TYPE_CHECKING

import numpy as np

from asktell.search.guided.effort import GAUSSIAN_INPUTS, Effort

if TYPE_CHECKING:
    from asktell.search.guided.scene import Scene
    from asktell.search.guided.surrogate import Uncertain


class Models:
    saved = ("shape", "thetas", "tuned")

    def __init__(self, inputs: int, outputs: int) -> None:
        self.shape = 1  # the radial model that fitted best last time
        self.thetas = np.zeros((outputs, inputs + 2 if inputs <= GAUSSIAN_INPUTS else 0))
        self.tuned = np.zeros(outputs, np.int64)  # the count of results when each process was last tuned

    def fit(self, scene: "Scene", effort: Effort, process: bool) -> "Uncertain | None":
        """Give the scene its radial model, and return the Gaussian processes if they are wanted."""
        from asktell.search.guided import gaussian
        from asktell.search.guided.surrogate import SHAPES, Surrogate, Uncertain

        rivals = [] if process else [int(scene.rng.choice([shape for shape in SHAPES if shape != self.shape]))]
        scene.model = Surrogate(scene.sample(effort.sample), [self.shape, *rivals])
        self.shape = scene.model.favourite
        if not process:
            return None
        results = len(scene.ledger.finished)
        self.thetas[self.tuned == 0] = gaussian.prior(scene.features.size)
        stale = results >= np.minimum(1.15 * self.tuned, self.tuned + effort.retune)
        uncertain = Uncertain(scene.model, scene.features(scene.pending), self.thetas, stale)
        used = np.array(uncertain.outputs)
        self.tuned[used[stale[used]]] = results
        return uncertain
