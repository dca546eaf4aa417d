"""Arithmetic over inputs, compiled from a syntax tree into numpy calls over many designs at once.

Nothing is passed to `eval`: only the nodes handled here have a meaning. Arithmetic that fails gives NaN.
"""

import ast
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from asktell.errors import InputError, TooLargeError
from asktell.problem import limits
from asktell.problem.arrays import Floats
from asktell.problem.checking import finite, show, suggest
from asktell.problem.variables import Binary, Choice, Variable, layout

Function = Callable[[Floats], Floats]

TOLERANCE = 1e-9
_TEXT_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*"?|'(?:\\.|[^'\\])*'?)|#[^\r\n]*""")
_FUNCTIONS: dict[str, Any] = {"abs": np.abs, "sqrt": np.sqrt, "exp": np.exp, "log": np.log}
_REDUCTIONS: dict[str, Any] = {"sum": np.sum, "min": np.min, "max": np.max}
_OPERATORS: dict[type, Any] = {ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_OPPOSITES: dict[type, type] = {ast.Lt: ast.GtE, ast.Gt: ast.LtE, ast.Eq: ast.NotEq, ast.In: ast.NotIn}
_OPPOSITES |= {b: a for a, b in _OPPOSITES.items()}


@dataclass(frozen=True)
class Number:
    value: Function
    degree: int  # 0 constant, 1 linear in the columns, 2 anything else


@dataclass(frozen=True)
class Condition:
    """`measure` gives a residual, which says how to mend a design, and a gap, which is 0 where the condition holds."""

    measure: Callable[[Floats], tuple[Floats, Floats]]
    equality: bool = False  # the residual must be 0, not just at most 0
    linear: bool = False


def parse(text: str) -> ast.expr:
    limits.check(len(text), limits.RULE_LENGTH, "characters")
    text = _TEXT_OR_COMMENT.sub(r"\1", text)  # once the lines are joined, a comment would swallow those after it
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(text.strip().replace("\n", " ").replace("\r", " "), mode="eval").body
    except (RecursionError, MemoryError):
        raise TooLargeError("it is nested too deeply") from None
    except (SyntaxError, ValueError) as error:
        lone_equals = "=" in text and not any(sign in text for sign in ("==", "<=", ">=", "!="))
        hint = "write == for equality" if lone_equals else getattr(error, "msg", str(error))
        raise InputError(f"it cannot be read ({hint})") from None


def signed_terms(node: ast.expr) -> Iterator[tuple[float, ast.expr]]:
    """A sum's terms with their signs. A loop, as a long sum is a tree too deep for recursion."""
    stack = [(node, 1.0)]
    while stack:
        node, sign = stack.pop()
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            stack += [(node.right, sign if isinstance(node.op, ast.Add) else -sign), (node.left, sign)]
        elif isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.UAdd | ast.USub):
            stack.append((node.operand, sign if isinstance(node.op, ast.UAdd) else -sign))
        else:
            yield sign, node


def _guard(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


class Compiler:
    """Compiles expressions over one set of variables, counting their cost and the columns that they read."""

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        slices = layout(variables)
        # Python's parser normalises identifiers, so the names must be looked up in that form.
        self._variables = {unicodedata.normalize("NFKC", n): (v, slices[n]) for n, v in variables.items()}
        self.cost = 0
        self.columns: set[int] = set()

    def conditions(self, node: ast.expr) -> list[Condition]:
        """The parts of a rule that must all hold."""
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            return [part for value in node.values for part in self.conditions(value)]
        if isinstance(node, ast.Compare):
            return self._chain(node, False, 1)
        return [self._condition(node, False, 0)]

    def number(self, node: ast.expr, depth: int = 0) -> Number:
        self._spend(1, depth)
        match node:
            case ast.Constant(value=int() | float() as value):
                constant = finite(int(value) if isinstance(value, bool) else value, "a constant")
                return Number(lambda x: np.full(len(x), constant), 0)
            case ast.Name() | ast.Subscript():
                return self._scalar(node)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()) | ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = self._terms(node, 1.0, depth)
                return Number(
                    lambda x: _guard(reduce(np.add, (sign * term.value(x) for sign, term in terms))),
                    max(term.degree for _, term in terms),
                )
            case ast.BinOp(op=ast.Mult() | ast.Div() | ast.Pow()):
                return self._product(node, depth)
            case ast.BinOp(op=ast.BitXor()):
                raise InputError("write ** for a power, not ^")
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments, depth)
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                condition = self._condition(node, False, depth + 1)
                return Number(lambda x: 1.0 - np.sign(condition.measure(x)[1]), 2)
            case ast.Constant(value=str() as text):
                raise InputError(f"the text {show(text)} can only be compared with a choice, by == or !=")
        raise InputError(
            "it may hold only numbers, variables, + - * / **, comparisons, and, or, not, "
            f"and the functions {', '.join([*_REDUCTIONS, *_FUNCTIONS])}"
        )

    def _spend(self, cost: int, depth: int = 0) -> None:
        self.cost += cost
        limits.check(depth, limits.RULE_DEPTH, "levels of nesting")
        limits.check(self.cost, limits.RULE_COST, "operations in the rules")

    def _terms(self, node: ast.expr, sign: float, depth: int) -> list[tuple[float, Number]]:
        return [(sign * own, self.number(term, depth + 1)) for own, term in signed_terms(node)]

    def _product(self, node: ast.BinOp, depth: int) -> Number:
        left, right = self.number(node.left, depth + 1), self.number(node.right, depth + 1)
        operator = _OPERATORS[type(node.op)]
        linear = operator is np.multiply or (right.degree == 0 and (operator is np.divide or left.degree == 0))

        def value(x: Floats) -> Floats:
            a, b = left.value(x), right.value(x)
            return _guard(operator(a, b) + 0 * a + 0 * b)  # NaN ** 0 and 1 ** NaN must stay failures

        return Number(value, min(2, left.degree + right.degree) if linear else 2)

    def _lookup(self, node: ast.expr) -> tuple[Variable, range, bool]:
        """The variable that a name or subscript means, its columns, and whether it stands for a list."""
        name = node.value if isinstance(node, ast.Subscript) else node
        if not isinstance(name, ast.Name):
            raise InputError("only a list of bits takes an index")
        if name.id not in self._variables:
            raise InputError(f"{show(name.id)} is not a variable; {suggest(name.id, self._variables)}")
        variable, where = self._variables[name.id]
        columns = range(where.start, where.stop)
        is_list = isinstance(variable, Binary) and variable.size is not None
        if isinstance(node, ast.Subscript):
            if not is_list:
                raise InputError(f"{name.id!r} is not a list of bits, so it takes no index")
            if isinstance(node.slice, ast.Slice) and node.slice.step is None:
                ends = [None if end is None else _index(end) for end in (node.slice.lower, node.slice.upper)]
                columns = columns[ends[0] : ends[1]]
            else:
                index = _index(node.slice)
                columns = columns[index:][:1] if -len(columns) <= index else range(0)
                is_list = False
            if not columns:
                raise InputError(f"the indices of {name.id!r} are 0 to {where.stop - where.start - 1}")
        self._spend(len(columns) // 8)
        self.columns.update(columns)
        return variable, columns, is_list

    def _scalar(self, node: ast.expr) -> Number:
        variable, columns, is_list = self._lookup(node)
        name, column = ast.unparse(node), columns[0]
        if is_list:
            raise InputError(f"{name!r} is a list of bits: take one by its index, or use sum({name})")
        if not isinstance(variable, Choice):
            return Number(lambda x: x[:, column], 1)
        if any(isinstance(option, str) for option in variable.values):
            raise InputError(f"{name!r} holds texts: compare it with one in quotes, by == or !=")
        self._spend(len(variable.values) // 8)
        table = np.array(variable.values, float)
        return Number(lambda x: table[x[:, column].astype(int)], 2)

    def _call(self, name: str, arguments: list[ast.expr], depth: int) -> Number:
        if name in _FUNCTIONS:
            if len(arguments) != 1:
                raise InputError(f"{name} takes one argument")
            inner = self.number(arguments[0], depth + 1)
            return Number(lambda x: _guard(_FUNCTIONS[name](inner.value(x))), 2 if inner.degree else 0)
        if name not in _REDUCTIONS:
            raise InputError(f"{show(name)} is not a function; {suggest(name, [*_REDUCTIONS, *_FUNCTIONS])}")
        items = [i for a in arguments for i in (a.elts if isinstance(a, ast.List | ast.Tuple) else [a])]
        if not items:
            raise InputError(f"{name} needs an argument")
        parts = [self._listed(item) or self.number(item, depth + 1) for item in items]
        degree = max(part.degree for part in parts)
        return Number(
            lambda x: _guard(_REDUCTIONS[name](np.column_stack([part.value(x) for part in parts]), axis=1)),
            degree if name == "sum" or degree == 0 else 2,
        )

    def _listed(self, node: ast.expr) -> Number | None:
        """The block of columns that a list of bits stands for, or None for anything else."""
        if isinstance(node, ast.Name | ast.Subscript):
            _, columns, is_list = self._lookup(node)
            if is_list:
                self._spend(1)
                return Number(lambda x: x[:, columns.start : columns.stop], 1)
        return None

    def _condition(self, node: ast.expr, negated: bool, depth: int) -> Condition:
        """Negation is pushed down to the comparisons, so that a gap still says how far off a design is."""
        self._spend(1, depth)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self._condition(node.operand, not negated, depth + 1)
        if isinstance(node, ast.BoolOp):
            parts = [self._condition(value, negated, depth + 1) for value in node.values]
            return _join(parts, any_of=isinstance(node.op, ast.Or) != negated)
        if isinstance(node, ast.Compare):
            return _join(self._chain(node, negated, depth + 1), any_of=negated)
        return self._compare(node, ast.Eq if negated else ast.NotEq, ast.Constant(0), depth + 1)

    def _chain(self, node: ast.Compare, negated: bool, depth: int) -> list[Condition]:
        sides, parts = [node.left, *node.comparators], []
        for left, sign, right in zip(sides, node.ops, sides[1:], strict=False):
            if type(sign) not in _OPPOSITES:
                raise InputError("compare with == or !=, not with 'is'")
            parts.append(self._compare(left, _OPPOSITES[type(sign)] if negated else type(sign), right, depth))
        return parts

    def _compare(self, left: ast.expr, sign: type, right: ast.expr, depth: int) -> Condition:
        if sign in (ast.In, ast.NotIn):
            if not isinstance(right, ast.List | ast.Tuple) or not right.elts:
                raise InputError("'in' needs a list of values after it")
            each = ast.Eq if sign is ast.In else ast.NotEq
            return _join([self._compare(left, each, item, depth) for item in right.elts], any_of=sign is ast.In)
        if sign in (ast.Eq, ast.NotEq):
            same = self._same_option(left, right) or self._same_option(right, left)
            if same:
                return _joined(lambda x: 1.0 - same(x) if sign is ast.Eq else same(x))
        if sign in (ast.Gt, ast.GtE):
            left, right, sign = right, left, ast.Lt if sign is ast.Gt else ast.LtE
        terms = self._terms(left, 1.0, depth) + self._terms(right, -1.0, depth)

        def measure(x: Floats) -> tuple[Floats, Floats]:
            difference, size = np.zeros(len(x)), np.zeros(len(x))
            for factor, term in terms:
                value = term.value(x)
                difference, size = difference + factor * value, np.maximum(size, np.abs(value))
            # The tolerance is relative to the largest term, so that `a - b == 0` means what `a == b` does.
            difference, slack = _guard(difference), TOLERANCE * size
            if sign is ast.NotEq:
                gap = np.where(np.abs(difference) > slack, 0.0, 1.0) + 0 * difference
                return gap, gap
            if sign is ast.Lt:
                residual = difference + 2 * slack
                return residual, np.where(difference < -slack, 0.0, np.maximum(residual, 1e-300))
            distance = np.abs(difference) if sign is ast.Eq else difference
            return difference, np.where(distance <= slack, 0.0, distance)

        linear = sign is not ast.NotEq and max(term.degree for _, term in terms) <= 1
        return Condition(measure, sign is ast.Eq, linear)

    def _same_option(self, left: ast.expr, right: ast.expr) -> Function | None:
        """1 where a choice of texts equals a constant or another choice; None if `left` is no such choice."""
        if not isinstance(left, ast.Name):
            return None
        choice, columns, _ = self._lookup(left)
        if not isinstance(choice, Choice) or not any(isinstance(option, str) for option in choice.values):
            return None
        self._spend(1 + len(choice.values) // 8)
        if isinstance(right, ast.Constant):
            index = choice._encode(right.value)[0]
            return lambda x: 1.0 * (x[:, columns[0]] == index)
        if isinstance(right, ast.Name) and right.id not in self._variables and right.id in choice.values:
            raise InputError(f'put the value in quotes: "{right.id}"')
        if isinstance(right, ast.Name) and right.id in self._variables:
            other, others, _ = self._lookup(right)
            if isinstance(other, Choice):
                places = {key: place for place, key in enumerate(other._keys)}
                table = np.array([places.get(key, -1) for key in choice._keys])
                return lambda x: 1.0 * (table[x[:, columns[0]].astype(int)] == x[:, others[0]])
        return None


def _index(node: ast.expr) -> int:
    match node:
        case ast.Constant(value=int() as index):
            return index
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as index)):
            return -index
    raise InputError("an index must be a whole number")


def _joined(gap: Function) -> Condition:
    def measure(x: Floats) -> tuple[Floats, Floats]:
        values = gap(x)
        return values, values

    return Condition(measure)


def _join(parts: list[Condition], any_of: bool) -> Condition:
    """`or` and `and` from left to right, as in Python: `b == 0 or a / b < 2` holds where b is 0."""
    if len(parts) == 1:
        return parts[0]

    def step(a: Floats, b: Floats) -> Floats:
        if any_of:
            return np.where(a == 0, 0.0, np.minimum(a, b))
        return np.where((a > 0) & np.isnan(b), a, a + b)

    return _joined(lambda x: reduce(step, (part.measure(x)[1] for part in parts)))
