"""A whole study in one call, on two processes: the cheapest can that holds a third of a litre."""

import math

from asktell import Problem, Real, optimize


def can(radius, height):
    return {"metal": 2 * math.pi * radius * (radius + height), "volume": math.pi * radius**2 * height}


problem = Problem(
    variables={"radius": Real(1, 10), "height": Real(1, 20)},
    objectives={"metal": "min"},
    constraints={"volume": ">= 330"},
)
best = optimize(can, problem, budget=80, seed=1, workers=2).best()
print(best.values, best.objectives)
