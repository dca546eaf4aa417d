"""Runs on a Dask cluster. Any cluster takes the place of this local one, such as dask-jobqueue's SLURMCluster."""

from distributed import Client, LocalCluster

from asktell import Integer, Problem, Real, optimize


def pipeline(diameter, pumps):
    return {"cost": 900 * diameter**1.5 + 40 * pumps, "flow": 30 * diameter**2.5 * pumps**0.5}


problem = Problem(
    variables={"diameter": Real(0.2, 1.5), "pumps": Integer(1, 8)},
    objectives={"cost": "min"},
    constraints={"flow": ">= 20"},
)

if __name__ == "__main__":  # Dask's own processes import this file
    with LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster, Client(cluster) as client:
        best = optimize(pipeline, problem, budget=60, seed=1, executor=client).best()
    print(best.values, best.objectives)
