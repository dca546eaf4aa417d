"""Rules on inputs, judged for many designs at once."""

import ast
import copy
import keyword
import re
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from asktell.errors import InputError
from asktell.problem import limits
from asktell.problem.arrays import Floats, Mask
from asktell.problem.checking import is_text, show
from asktell.problem.expressions import Compiler, Condition, parse
from asktell.problem.variables import Variable

FAILED = 1e100  # the gap of a design on which a rule's arithmetic fails

_BY_PART = ("equality", "linear", "reads", "slopes", "offsets")


def _unusable(text: str, variables: Mapping[str, Variable]) -> str:
    """The end of a message about a rule that mentions a variable whose name no rule can hold."""
    for name in variables:
        odd = not name.isidentifier() or keyword.iskeyword(name)
        if odd and name in text and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text):
            return f"; a rule cannot name {show(name)}: use letters, digits and _, and no keyword of Python"
    return ""


class Rules:
    """A problem's rules, split into parts that must all hold. Arrays here have a row or column for each part."""

    def __init__(self, texts: Sequence[str], variables: Mapping[str, Variable], width: int) -> None:
        limits.check(len(texts), limits.RULES, "rules")
        self._variables = variables
        compiler = Compiler(variables)
        self.parts: list[Condition] = []
        self.texts: list[str] = []
        columns: list[list[int]] = []
        for text in texts:
            if not is_text(text):
                raise InputError(f'a rule must be text, such as "a + b <= 10", not {show(text)}')
            compiler.columns = set()
            try:
                node = parse(text)
                parts = compiler.conditions(node)
                if isinstance(node, ast.BinOp | ast.Call):
                    raise InputError("it compares nothing; add <=, >= or == and a limit")
            except InputError as error:
                raise type(error)(f"rule {show(text)}: {error}{_unusable(text, variables)}") from None
            self.parts += parts
            self.texts += [text] * len(parts)
            columns += [sorted(compiler.columns)] * len(parts)
            limits.check(len(self.parts), limits.RULES, "comparisons that must all hold in the rules")
        self.cost = compiler.cost
        self.equality = np.array([part.equality for part in self.parts], bool)
        self.linear = np.array([part.linear for part in self.parts], bool)
        self.reads = np.zeros((len(self.parts), width), bool)
        # A linear part's residual is `slopes @ x + offsets`.
        self.slopes, self.offsets = np.zeros(self.reads.shape), np.zeros(len(self.parts))
        for index, read in enumerate(columns):
            self.reads[index, read] = True
            if self.linear[index]:
                self._linearise(index)

    def __bool__(self) -> bool:
        return bool(self.parts)

    def where(self, keep: Mask) -> "Rules":
        """Some of the parts."""
        some = copy.copy(self)
        some.parts, some.texts = list(compress(self.parts, keep)), list(compress(self.texts, keep))
        for name in _BY_PART:
            setattr(some, name, getattr(self, name)[keep])
        return some

    def with_texts(self, texts: Sequence[str]) -> "Rules":
        return self._joined(Rules(texts, self._variables, self.reads.shape[1]))

    def with_parts(self, parts: list[Condition]) -> "Rules":
        """These rules and some parts of unknown form, which may read any column."""
        other, shape = copy.copy(self), (len(parts), self.reads.shape[1])
        other.parts, other.texts, other.cost = parts, [""] * len(parts), 0
        other.equality, other.linear = np.array([part.equality for part in parts]), np.zeros(len(parts), bool)
        other.reads, other.slopes, other.offsets = np.ones(shape, bool), np.zeros(shape), np.zeros(len(parts))
        return self._joined(other)

    def _joined(self, other: "Rules") -> "Rules":
        both = copy.copy(self)
        both.parts, both.texts, both.cost = self.parts + other.parts, self.texts + other.texts, self.cost + other.cost
        for name in _BY_PART:
            setattr(both, name, np.concatenate([getattr(self, name), getattr(other, name)]))
        return both

    def _linearise(self, index: int) -> None:
        read, width = np.flatnonzero(self.reads[index]), self.reads.shape[1]
        # A long, exactly representable step keeps a large offset from rounding the slopes.
        length = 2.0**40
        with np.errstate(all="ignore"):
            self.offsets[index] = self.parts[index].measure(np.zeros((1, width)))[0][0]
            for start in range(0, len(read), 256):
                block = read[start : start + 256]
                x = np.zeros((len(block), width))
                x[np.arange(len(block)), block] = length
                self.slopes[index, block] = (self.parts[index].measure(x)[0] - self.offsets[index]) / length
        if not (np.abs(np.r_[self.slopes[index], self.offsets[index]]) < FAILED).all():
            self.linear[index], self.slopes[index], self.offsets[index] = False, 0, 0

    def measure(self, x: Floats) -> tuple[Floats, Floats]:
        """Each design's residuals and gaps. A gap is 0 where the part holds."""
        residuals, gaps = np.empty((2, len(x), len(self.parts)))
        with np.errstate(all="ignore"):
            for index, part in enumerate(self.parts):
                residuals[:, index], gaps[:, index] = part.measure(x)
        return residuals, np.fmin(gaps, FAILED)

    def obeyed(self, x: Floats) -> Mask:
        return np.asarray(~self.measure(x)[1].any(axis=1))
