"""A supply network for a spare part: what it costs, and how many orders it fills next day. Times are in days.

    factory -> hub -> open depots -> towns

Each town orders one part at a time from its nearest open depot. An order that finds no stock waits for it. The hub and
the depots order a batch whenever their stock position (on hand, plus on order, less owed) falls to their reorder
point. The map and the figures are invented. Put your own in `Network`.
"""

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np
import simpy

Steps = Generator[simpy.Event, object, None]


class Town(NamedTuple):
    """A source of orders, and the site of a possible depot."""

    x: float  # kilometres from the hub
    y: float
    demand: float  # orders a day
    rent: float  # a day, if its depot is open


TOWNS = (
    Town(-340, 210, 0.8, 45),
    Town(-260, 130, 2.4, 70),
    Town(-370, 30, 0.6, 40),
    Town(-290, -110, 1.2, 50),
    Town(-330, -230, 1.8, 60),
    Town(-170, 240, 0.7, 40),
    Town(-140, 40, 1.1, 50),
    Town(-160, -170, 0.9, 45),
    Town(-40, 150, 1.5, 55),
    Town(20, 20, 4.0, 95),
    Town(-30, -90, 1.3, 50),
    Town(10, -250, 0.5, 35),
    Town(90, 250, 0.6, 40),
    Town(150, 110, 1.0, 45),
    Town(140, -60, 1.4, 55),
    Town(180, -200, 2.8, 75),
    Town(270, 220, 2.0, 65),
    Town(300, 50, 0.7, 40),
    Town(310, -140, 1.1, 50),
    Town(390, -240, 0.4, 35),
)


class Network(NamedTuple):
    """Everything that is given, not decided."""

    towns: tuple[Town, ...] = TOWNS
    reach: float = 160  # kilometres that a depot's vans cover by the next day
    picking: float = 1.5  # days to get a batch out of the hub
    truck_speed: float = 200  # kilometres a day
    factory_lead: float = 6
    factory_batch: int = 100
    depot_holding: float = 2.0  # for a part, a day
    hub_holding: float = 0.8
    truck_cost: float = 0.15  # for a batch, a kilometre
    order_cost: float = 25  # for a batch
    van_cost: float = 0.12  # for a part, a kilometre
    warm_up: float = 20
    length: float = 90


class Stock:
    """Parts at one place under a reorder point, and the part-days held there after the warm-up."""

    def __init__(self, env: simpy.Environment, warm_up: float, reorder: int, batch: int, phase: float) -> None:
        self.env, self.since = env, warm_up
        self.reorder, self.batch = reorder, batch
        # In the long run the position is uniform over one batch. Starting so keeps depots from ordering in step.
        self.position = reorder + 1 + int(phase * batch)
        self.net = self.position  # on hand if positive, owed if negative
        self.part_days = 0.0

    def add(self, parts: int) -> None:
        now = self.env.now
        if now > self.since:
            self.part_days += max(0, self.net) * (now - self.since)
            self.since = now
        self.net += parts

    def take(self, parts: int) -> int:
        """Meet or owe a demand, and return the count of batches that must be ordered."""
        self.add(-parts)
        self.position -= parts
        batches = max(0, (self.reorder - self.position) // self.batch + 1)
        self.position += batches * self.batch
        return batches

    def total(self) -> float:
        return self.part_days + max(0, self.net) * (self.env.now - self.since)


def simulate(
    open: Sequence[int], reorder: float, batch: float, hub: int, seed: int, *, given: Network | None = None
) -> dict[str, float]:
    """Run the network once.

    `open` has a 0 or 1 for each town. Depots differ in size, so `reorder` and `batch` are relative: a depot's reorder
    point is `reorder` times its mean demand over one delivery time from the hub, and it orders `batch` days of its
    demand at once. `hub` is the hub's reorder point, in parts.

    cost     a day: rent, holding and transport
    fill     the share of orders filled next day: in stock at the depot, and within its reach
    shelf    the share of orders in stock at the depot, near or far
    stock    mean parts on hand, hub included
    km       mean distance that an order travels to its town
    depots   how many are open
    """
    given = given or Network()
    towns = given.towns
    sites = [site for site, (_, is_open) in enumerate(zip(towns, open, strict=True)) if is_open]
    end = given.warm_up + given.length

    # Orders belong to towns and phases to sites, open or not, so that with one seed every design meets the same ones.
    for_phases, *for_towns = np.random.default_rng(seed).spawn(1 + len(towns))
    hub_phase, *phases = for_phases.random(1 + len(towns)).tolist()
    orders = [
        stream.uniform(0, end, stream.poisson(town.demand * end)).tolist()
        for town, stream in zip(towns, for_towns, strict=True)
    ]

    env = simpy.Environment()
    central = Stock(env, given.warm_up, hub, given.factory_batch, hub_phase)
    # The books are in `central`; this is the queue in which depots wait, in turn, for whole batches.
    dock = simpy.Container(env, init=central.net)
    stocks = [central]
    asked = in_stock = filled = 0
    van_km = trucking = 0.0

    def supply_hub() -> Steps:
        yield env.timeout(given.factory_lead)
        central.add(given.factory_batch)
        yield dock.put(given.factory_batch)

    def supply_depot(stock: Stock, lead: float) -> Steps:
        for _ in range(central.take(stock.batch)):
            env.process(supply_hub())
        yield dock.get(stock.batch)
        yield env.timeout(lead)
        stock.add(stock.batch)

    def depot(site: int, customers: dict[int, float]) -> Steps:
        nonlocal asked, in_stock, filled, van_km, trucking
        haul = math.hypot(towns[site].x, towns[site].y)
        lead = given.picking + haul / given.truck_speed
        demand = sum(towns[town].demand for town in customers)
        stock = Stock(env, given.warm_up, round(reorder * demand * lead), max(1, round(batch * demand)), phases[site])
        stocks.append(stock)
        for time, km in sorted((time, km) for town, km in customers.items() for time in orders[town]):
            yield env.timeout(max(0, time - env.now))
            # Judged and charged on arrival, so an order still owed at the end counts as a miss.
            counts = time >= given.warm_up
            if counts:
                asked += 1
                van_km += km
                in_stock += stock.net > 0
                filled += stock.net > 0 and km <= given.reach
            if stock.take(1):
                trucking += counts * (given.order_cost + given.truck_cost * haul)
                env.process(supply_depot(stock, lead))

    served: dict[int, dict[int, float]] = {site: {} for site in sites}
    for index, town in enumerate(towns):
        if sites:
            km, nearest = min((math.dist(town[:2], towns[site][:2]), site) for site in sites)
            served[nearest][index] = km
    for site, customers in served.items():
        env.process(depot(site, customers))
    env.run(until=end)

    at_hub, *at_depots = (stock.total() for stock in stocks)
    holding = given.hub_holding * at_hub + given.depot_holding * sum(at_depots)
    rent = sum(towns[site].rent for site in sites)
    return {
        "cost": rent + (holding + trucking + given.van_cost * van_km) / given.length,
        "fill": filled / max(1, asked),
        "shelf": in_stock / max(1, asked),
        "stock": (at_hub + sum(at_depots)) / given.length,
        "km": van_km / max(1, asked),
        "depots": float(len(sites)),
    }
