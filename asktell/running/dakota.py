"""Dakota's standard parameters file and its results file.

Source: the Dakota manual, "Dakota Parameters File Data Formats", "Dakota Results File Data Format" and "Simulation
Failure Capturing".
"""

import re
from collections.abc import Sequence

from asktell.optimizer import Candidate
from asktell.problem import Binary, Choice, Integer, Problem
from asktell.problem.checking import show
from asktell.running.placeholders import plain
from asktell.running.reading import Unreadable, number
from asktell.running.simulator import SetupError
from asktell.running.text import count

PARAMETERS, RESULTS = "params.in", "results.out"

# Dakota lists variables by kind, in this order, and many drivers read them by position.
_CONTINUOUS, _INTEGER, _INTEGER_SET, _STRING_SET, _REAL_SET = range(5)


class Failed(Exception):
    """The driver says that the run failed."""


class Dakota:
    def __init__(self, problem: Problem) -> None:
        for name in (*problem.variables, *problem.outputs):
            if name.split() != [name] or number(name) is not None:
                raise SetupError(f"in Dakota's format a name cannot hold a space or look like a number: {name!r}")
        self._outputs = problem.outputs
        kinds = {name: _kind(name, variable) for name, variable in problem.variables.items()}
        self._kinds = dict(sorted(kinds.items(), key=lambda item: item[1]))

    def parameters(self, candidate: Candidate) -> str:
        variables: list[tuple[object, str]] = []
        for name, kind in self._kinds.items():
            value = candidate.values[name]
            if isinstance(value, list):
                variables += [(bit, f"{name}[{index}]") for index, bit in enumerate(value)]
            else:
                variables.append((_real(value) if kind in (_CONTINUOUS, _REAL_SET) else plain(value), name))
        continuous = [name for name, kind in self._kinds.items() if kind == _CONTINUOUS]
        lines = [
            (len(variables), "variables"),
            *variables,
            (len(self._outputs), "functions"),
            *((1, f"ASV_{at}:{name}") for at, name in enumerate(self._outputs, 1)),  # 1 asks for the value alone
            (len(continuous), "derivative_variables"),
            *((at, f"DVV_{at}:{name}") for at, name in enumerate(continuous, 1)),
            (0, "analysis_components"),
            (candidate.id + 1, "eval_id"),  # Dakota counts from 1
            (0, "metadata"),
        ]
        return "".join(f"{value!s:>43} {tag}\n" for value, tag in lines)

    def results(self, text: str) -> dict[str, float]:
        if text.lstrip()[:4].lower() == "fail":
            raise Failed(f"the driver wrote {show(text.strip())} to {RESULTS}")
        values: list[float] = []
        labels: list[str | None] = []
        # Gradients and Hessians stand in brackets. A driver that ignores the active set writes them unasked.
        for word in re.sub(r"(?<!\S)\[[^\]]*\]+", " ", text).split():
            if (value := number(word)) is not None:
                values.append(value)
                labels.append(None)
            elif labels and labels[-1] is None:
                labels[-1] = word
            else:
                raise Unreadable(f"{RESULTS} has {show(word)} where a number should be")
        if all(labels.count(name) == 1 for name in self._outputs):
            return {label: value for label, value in zip(labels, values, strict=True) if label}
        return dict(zip(self._by_position(labels), values, strict=True))

    def _by_position(self, labels: Sequence[str | None]) -> Sequence[str]:
        order = ", ".join(self._outputs)
        if len(labels) != len(self._outputs):
            raise Unreadable(f"{RESULTS} has {count(len(labels), 'value')}, and should have one for each of {order}")
        for label, name in zip(labels, self._outputs, strict=True):
            if label != name and label in self._outputs:
                raise Unreadable(f"{RESULTS} has {label!r} in the place of {name!r}; label all, or keep to {order}")
        return self._outputs


def _kind(name: str, variable: object) -> int:
    if not isinstance(variable, Choice):
        return _INTEGER if isinstance(variable, Integer | Binary) else _CONTINUOUS
    if any(re.search(r"[\r\n]", str(value)) for value in variable.values):
        raise SetupError(f"in Dakota's format a value cannot hold a line break, as one of {name!r} does")
    types = set(map(type, variable.values))
    return _INTEGER_SET if types == {int} else _REAL_SET if types <= {int, float} else _STRING_SET


def _real(value: float) -> str:
    """Dakota's sixteen digits, or seventeen where it takes them to keep the number."""
    return f"{value:.15e}" if float(f"{value:.15e}") == value else f"{value:.16e}"
