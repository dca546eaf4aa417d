"""The optimiser behind gest-api, the interface that libEnsemble, Xopt and Optimas ask of a generator."""

from gest_api.vocs import VOCS

from asktell.gest import Generator

vocs = VOCS(
    variables={"x": [-3, 3], "y": [-3, 3]},
    objectives={"f": "MINIMIZE"},
    constraints={"c": ["LESS_THAN", 0]},
    constants={"centre": 1.0},
)
generator = Generator(vocs, seed=1)
for _ in range(15):
    points = generator.suggest(4)
    generator.ingest([{**p, "f": (p["x"] - p["centre"]) ** 2 + p["y"] ** 2, "c": p["x"] + p["y"]} for p in points])
print(generator.optimizer.best().values)
