"""The search methods. Adding one is a new module and a line in `METHODS`."""

from asktell.search.base import Search
from asktell.search.pso import Swarm

METHODS: dict[str, type[Search]] = {
    "auto": Swarm,
    "pso": Swarm,
}
