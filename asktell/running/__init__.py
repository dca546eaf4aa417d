"""Simulators, and the loop that keeps workers busy with them."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asktell.running.one_call import optimize

__all__ = ["optimize"]


def __getattr__(name: str) -> Any:
    # Every command reads a study file through this package, and most have no use for worker processes.
    if name != "optimize":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from asktell.running.one_call import optimize

    return optimize
