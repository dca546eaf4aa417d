"""Rules and equations as numbers, for the peers, which know only constraints.

This shares no code with asktell's own rules, so that a fault there cannot pass a design that a peer would be refused.
"""

import ast
import operator
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from benchmarks.problems.case import Array, Spec
from benchmarks.problems.layout import by_name

SLACK = 1e-9

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_FUNCTIONS = {
    "sum": sum,
    "min": lambda *terms: reduce(np.minimum, terms if len(terms) > 1 else terms[0]),
    "max": lambda *terms: reduce(np.maximum, terms if len(terms) > 1 else terms[0]),
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
}


def rule_violations(problem: Spec, x: Array) -> Array:
    """A column for each rule: by how much each row breaks it, or zero or less where it holds."""
    values = by_name(problem, x)
    found = [_violation(_parse(rule), values) for rule in problem.get("rules", [])]
    return np.array(found, dtype=float).reshape(len(found), len(x)).T


def residuals(equations: list[str], values: dict[str, Any]) -> list[Array]:
    """The left side less the right, for each `left == right`."""
    sides = [[_number(_parse(side.strip()), values) for side in text.split("==")] for text in equations]
    return [left - right for left, right in sides]


@cache
def _parse(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _violation(node: ast.expr, values: dict[str, Any]) -> Any:
    match node:
        case ast.BoolOp(op, terms):
            combine = np.maximum if isinstance(op, ast.And) else np.minimum
            return reduce(combine, [_violation(term, values) for term in terms])
        case ast.UnaryOp(ast.Not(), term):
            return _verdict(_violation(term, values) > 0)
        case ast.Compare(first, ops, rest):
            sides = pairwise(_number(side, values) for side in [first, *rest])
            return reduce(np.maximum, [_compare(op, *pair) for op, pair in zip(ops, sides, strict=True)])
    return _verdict(_number(node, values) != 0)


def _compare(op: ast.cmpop, left: Any, right: Any) -> Any:
    if isinstance(left, str) or isinstance(right, str):
        return _verdict((left == right) == isinstance(op, ast.Eq))
    left, right = np.asarray(left, dtype=float), np.asarray(right, dtype=float)
    slack = SLACK * np.maximum(1, np.maximum(np.abs(left), np.abs(right)))
    return {
        ast.LtE: left - right - slack,
        ast.GtE: right - left - slack,
        ast.Lt: left - right + slack,
        ast.Gt: right - left + slack,
        ast.Eq: np.abs(left - right) - slack,
        ast.NotEq: _verdict(np.abs(left - right) > slack),
    }[type(op)]


def _verdict(holds: Any) -> Any:
    return np.where(holds, -1.0, 1.0)


def _number(node: ast.expr, values: dict[str, Any]) -> Any:
    match node:
        case ast.Constant(value):
            return value
        case ast.Name(name):
            return values[name]
        case ast.Subscript(owner, ast.Constant(index)):
            return _number(owner, values)[index]
        case ast.UnaryOp(ast.USub(), term):
            return -_number(term, values)
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](_number(left, values), _number(right, values))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_number(argument, values) for argument in arguments))
    raise ValueError(f"the benchmarks cannot work out {ast.unparse(node)!r}")
