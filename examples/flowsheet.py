"""A reactor with a recycle and a purge. Two variables are searched, and the balances give the other three."""

from asktell import Problem, Real, optimize

problem = Problem(
    variables={
        "volume": Real(10, 400),  # m3
        "purge": Real(0.01, 0.5),  # the part of the recycle that is let go, to keep the inert from building up
        "reactant": Real(100, 400),  # kmol/h into the reactor
        "inert": Real(0, 100),
        "conversion": Real(0, 1),
    },
    objectives={"profit": "max"},
    computed=["reactant", "inert", "conversion"],
    equations=[
        "reactant == 100 + (1 - purge) * (1 - conversion) * reactant",
        "inert == 2 + (1 - purge) * inert",
        "conversion * (reactant + inert) == 2 * volume * (1 - conversion)",
    ],
    rules=["reactant + inert <= 220"],  # the separator's capacity
)


def economics(volume, purge, reactant, inert, conversion):
    product = conversion * reactant
    return {"profit": 30 * product - 20 * 100 - 18 * volume**0.6 - 1.2 * (reactant + inert), "product": product}


best = optimize(economics, problem, budget=40, seed=1, progress=False).best()
for name, value in (best.values | best.outputs).items():
    print(f"{name:>10}  {value:.4g}")
