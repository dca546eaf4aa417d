import numpy as np
import pytest
from scipy.stats import poisson

DEMAND, LEAD, HAUL, RENT = 2, 2, 100, 10


@pytest.fixture(scope="module")
def depots(load):
    return load("depots")[0]


def one_town(depots, **changes):
    town = depots.Town(HAUL, 0, DEMAND, RENT)
    return depots.Network(towns=(town,), picking=LEAD - 1, truck_speed=HAUL, length=1000, **changes)


def theory(point, batch, mean):
    """Net stock is the position, uniform over one batch above the reorder point, less Poisson lead-time demand."""
    positions = np.arange(point + 1, point + batch + 1)
    fill = poisson.cdf(positions - 1, mean).mean()
    on_hand = np.mean([poisson.cdf(np.arange(position), mean).sum() for position in positions])
    return fill, on_hand


@pytest.mark.parametrize(("point", "batch"), [(5, 1), (3, 6)], ids=["base stock", "batches"])
def test_depot_with_ample_supply(depots, agrees, point, batch):
    given = one_town(depots, hub_holding=0)
    fill, on_hand = theory(point, batch, DEMAND * LEAD)
    trucking = DEMAND / batch * (given.order_cost + given.truck_cost * HAUL)
    agrees(
        lambda seed: depots.simulate([1], point / (DEMAND * LEAD), batch / DEMAND, 1000, seed, given=given),
        within=0.05,
        fill=fill,
        cost=RENT + given.depot_holding * on_hand + trucking,
    )


def test_empty_hub_adds_the_factory_lead_time(depots, agrees):
    given = one_town(depots, factory_lead=3, factory_batch=1)
    point = 12
    fill, on_hand = theory(point, 1, DEMAND * (LEAD + given.factory_lead))
    agrees(
        lambda seed: depots.simulate([1], point / (DEMAND * LEAD), 1 / DEMAND, -1, seed, given=given),
        within=0.08,
        fill=fill,
        stock=on_hand,
    )


def test_orders_go_to_the_nearest_depot_and_miss_beyond_its_reach(depots, agrees):
    towns = tuple(depots.Town(x, 0, demand, RENT) for x, demand in [(0, 1), (100, 1), (400, 1), (700, 2)])
    given = depots.Network(towns=towns, reach=200, length=300)
    agrees(
        lambda seed: depots.simulate([1, 0, 1, 0], 10, 5, 1000, seed, given=given),
        within=0.08,
        fill=3 / 5,
        km=(100 + 2 * 300) / 5,
    )
