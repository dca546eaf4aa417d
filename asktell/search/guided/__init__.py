"""The guided swarm: particles propose many moves, a cheap model ranks them, and the best is simulated."""

from asktell.search.guided.search import Guided

__all__ = ["Guided"]
