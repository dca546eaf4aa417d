"""Queueing and inventory simulations whose means are known exactly, because each starts in its steady state.

Each is a sum of independent parts, so the cheapest design of a given safety can be found by trying every combination.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.special import ndtr
from scipy.stats import poisson


@dataclass(frozen=True)
class Part:
    """`model(*values, rng)` is one run's share of every output, and `model(*values, None)` its exact mean."""

    variables: dict[str, dict]
    model: Callable[..., Sequence[float]]

    def options(self) -> list[tuple]:
        """Every setting, or for a real variable 48 that are closest together near its lower bound."""
        axes = [
            range(v["low"], v["high"] + 1)
            if v["type"] == "integer"
            else (v["low"] + (v["high"] - v["low"]) * np.linspace(0, 1, 48) ** 2).tolist()
            for v in self.variables.values()
        ]
        return list(product(*axes))


@dataclass(frozen=True)
class Exact:
    parts: list[Part]
    constraints: dict[str, str]

    @property
    def outputs(self) -> list[str]:
        return ["cost", *self.constraints]

    @property
    def problem(self) -> dict:
        variables = {name: variable for part in self.parts for name, variable in part.variables.items()}
        return {"variables": variables, "objectives": {"cost": "min"}, "constraints": self.constraints, "noisy": True}

    def simulate(self, seed: int | None, **values) -> dict[str, float]:
        """One run or, without a seed, the exact means."""
        total = np.zeros(len(self.outputs))
        for index, part in enumerate(self.parts):
            rng = None if seed is None else np.random.default_rng([seed, index])
            total += part.model(*(values[name] for name in part.variables), rng)
        return dict(zip(self.outputs, total.tolist(), strict=True))


def desk(arrivals, price, speed, rng, customers=150):
    """An M/M/1 queue: the cost of its speed, and the mean wait by Lindley's recursion."""
    load = arrivals / speed
    if rng is None:
        return price * speed, load / (speed - arrivals)
    first = max(0.0, np.log(load / rng.random()) / (speed - arrivals))
    steps = rng.standard_exponential(customers) / speed - rng.standard_exponential(customers) / arrivals
    walk = first + np.cumsum(steps)
    return price * speed, (walk - np.minimum(np.minimum.accumulate(walk), 0)).mean()


@cache
def _occupancy(load, servers, room):
    weights = np.cumprod(np.r_[1, load / np.minimum(np.arange(1, servers + room + 1), servers)])
    return weights / weights.sum()


def ward(load, price, routes, servers, rng, room=40, events=500, most=14):
    """An M/M/c queue with a waiting room: the cost of its servers, and the mean wait on each route through it."""
    shares = _occupancy(load, servers, room)
    if rng is None:
        queue = shares @ np.maximum(np.arange(len(shares)) - servers, 0)
    else:
        # Uniformised at one rate for every design, so that designs on one seed meet the same arrivals.
        present, total = int(np.searchsorted(np.cumsum(shares)[:-1], rng.random())), 0
        for draw in (rng.random(events) * (load + most) - load).tolist():
            if draw < 0:
                present += present < servers + room
            elif draw < servers and draw < present:
                present -= 1
            if present > servers:
                total += present - servers
        queue = total / events
    return price * servers, *(share * queue / load for share in routes)


def spare(usual, spread, price, stock, rng, weeks=26):
    """A part restocked every week, with lognormal demand: the cost of what is left over, and the shortfall."""
    if rng is None:
        mean, z = usual * np.exp(spread**2 / 2), np.log(stock / usual) / spread
        short = mean * ndtr(spread - z) - stock * ndtr(-z)
        return price * (stock - mean + short), short
    demand = usual * np.exp(spread * rng.standard_normal(weeks))
    return price * np.maximum(stock - demand, 0).mean(), np.maximum(demand - stock, 0).mean()


def item(rate, holding, setup, reorder, batch, rng, lead=4, days=120, backorder=4.0):
    """An (r, nQ) policy with Poisson demand: all its costs, and half the share of days that end with stock."""
    if rng is None:
        demand = np.arange(200)
        net = np.arange(reorder + 1, reorder + batch + 1)[:, None] - demand
        weights = poisson.pmf(demand, rate * lead) / batch
    else:
        start, used = int(rng.random() * batch), np.r_[0, np.cumsum(rng.poisson(rate, days + lead - 1))]
        net = reorder + 1 + (start - used[:days]) % batch - (used[lead:] - used[:days])
        weights, rate = 1 / days, used[days] / days
    stock = (weights * np.where(net > 0, net, -backorder * net)).sum()
    return holding * stock + setup * rate / batch, (weights * (net > 0)).sum() / 2


def _integer(low, high):
    return {"type": "integer", "low": low, "high": high}


def _real(low, high):
    return {"type": "real", "low": low, "high": high}


EXACT = {
    "desks": Exact(
        [
            Part({f"speed{n}": _real(1.1 * arrivals, 4 * arrivals)}, partial(desk, arrivals, price))
            for n, (arrivals, price) in enumerate([(1.0, 1.0), (0.6, 5.0), (2.0, 2.0), (1.4, 0.5)], 1)
        ],
        {"wait": "<= 5"},
    ),
    "wards": Exact(
        [
            Part({f"servers{n}": _integer(int(load), int(load) + 7)}, partial(ward, load, price, routes))
            for n, (load, price, routes) in enumerate(
                [
                    (2.4, 3.0, (1, 1)),
                    (4.1, 2.0, (1, 0)),
                    (1.6, 5.0, (1, 0)),
                    (5.5, 1.0, (0.3, 1)),
                    (3.2, 4.0, (0, 1)),
                    (6.3, 1.5, (0, 1)),
                ],
                1,
            )
        ],
        {"urgent": "<= 0.6", "routine": "<= 1.2"},
    ),
    "spares": Exact(
        [
            Part({f"stock{n}": _integer(usual, 6 * usual)}, partial(spare, usual, spread, price))
            for n, (usual, spread, price) in enumerate(
                [(8, 0.9, 1.0), (12, 0.5, 3.0), (5, 0.8, 4.0), (10, 0.7, 2.0)], 1
            )
        ],
        {"short": "<= 4"},
    ),
    "reorder": Exact(
        [
            Part({f"point{n}": _integer(low, low + 19), f"batch{n}": _integer(2, 25)}, partial(item, *figures))
            for n, (low, *figures) in enumerate([(4, 2.0, 1.0, 30.0), (10, 4.0, 2.0, 25.0)], 1)
        ],
        {"ready": ">= 0.95"},
    ),
}
