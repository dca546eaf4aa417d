"""Whatever comes in, a reply or a clean error comes out."""

import copy
import json

import msgpack
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from asktell import Binary, Choice, Integer, Problem, Real
from asktell.errors import InputError
from asktell.service import Server, codec
from asktell.service.messages import SHAPES, parse
from tests.service.support import ANY_PORT, CREATE, Wire, code, result


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


ODD = [
    None,
    True,
    -1,
    0,
    1,
    2.0,
    0.5,
    2**63,
    2**64 - 1,
    -(2**63),
    1e308,
    float("nan"),
    float("inf"),
    "",
    "f",
    "3",
    b"\xff",
]
LEAVES = st.sampled_from(ODD) | st.text(max_size=5)
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(LEAVES, inner, max_size=3), max_leaves=5
)
COMMON = {"study": "s", "worker": "w", "request": 1, "instance": None}
REQUESTS = [
    {**CREATE, "study": "new", "search": {**CREATE["search"], "budget": 9, "start": [{"a": 0, "b": 0}], "archive": 3}},
    {**COMMON, "op": "ask", "n": 1},
    {**COMMON, "op": "tell", "results": [result(0), {"id": 1, "objectives": [1], "violations": [0]}]},
    {**COMMON, "op": "tell", "results": [{"id": 2, "error": "no"}]},
    {**COMMON, "op": "renew", "ids": [0, 1]},
    {"study": "s", "op": "add", "values": {"a": 0.5, "b": 2}, "outputs": {"f": 1, "g": 0, "extra": [1]}},
    {**COMMON, "op": "history", "offset": 0, "limit": 2},
    {**COMMON, "op": "pending", "offset": 0, "limit": 2},
]


def places(value):
    """Every container in a request, with each of its keys."""
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []:
        yield value, key
        yield from places(value[key])


@st.composite
def spoilt_frames(draw):
    """A good request with some bytes replaced."""
    request = draw(st.sampled_from(REQUESTS))
    frame = json.dumps(request).encode() if draw(st.booleans()) else msgpack.packb(request)
    start = draw(st.integers(0, len(frame)))
    return frame[:start] + draw(st.binary(max_size=4)) + frame[start + draw(st.integers(0, 4)) :]


@seeded(400)
@given(st.binary(max_size=40) | spoilt_frames() | VALUES.map(msgpack.packb))
def test_the_decoder_gives_a_request_or_a_clean_error(frame):
    try:
        message = codec.decode(frame)
        op, request = parse(message)
    except InputError as error:
        assert str(error)
    else:
        assert type(request) is SHAPES[op] and codec.encode(message, codec.is_json(frame))


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Server(bind=ANY_PORT, folder=tmp_path_factory.mktemp("served")) as server, Wire(server.endpoint) as wire:
        wire(**CREATE)
        wire("ask", n=5)
        yield wire


@seeded(400)
@given(st.sampled_from(REQUESTS), st.integers(0, 99), VALUES, st.booleans())
def test_no_field_of_a_request_can_cause_an_internal_error(shared, request_, place, value, remove):
    request = copy.deepcopy(request_)
    every = list(places(request))
    container, key = every[place % len(every)]
    if remove:
        del container[key]
    else:
        container[key] = value
    reply = shared.raw(msgpack.packb(request))
    assert reply["ok"] or code(reply) not in ("internal", "storage"), reply


VARIABLES = {"a": Real(-1, 1), "n": Integer(0, 3), "bits": Binary(3), "q": Choice(["x", "y"]), "k": Choice([1, 2.5])}
ATOMS = [*VARIABLES, "bits[0]", "bits[-4]", "bits[1:]", "bits[a]", "0", "2", "1e308", "1e999", "9" * 400, "'x'", "None"]
ATOMS += ["True", "1j", "b'x'", "...", "z", "a.real", "f'{a}'", "[]", "()", "{a}", "lambda: 1", "(a := 1)", "*bits"]
JOINS = ["+", "-", "*", "/", "**", "%", "^", "<", "<=", "==", "!=", ">", "in", "not in", "is", "and", "or", ","]
WRAPS = ["-", "not ", "~", "sum", "min", "max", "abs", "sqrt", "exp", "log", "eval", "bits", ""]
RULES = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from(JOINS), inner)
        | st.builds("{}({})".format, st.sampled_from(WRAPS), inner)
        | st.builds("[{}]".format, inner)
    ),
    max_leaves=6,
)


@seeded(600)
@given(RULES | st.builds("{} <= {}".format, RULES, RULES) | st.text(max_size=20))
def test_the_rule_parser_gives_a_rule_that_can_be_judged_or_a_clean_error(rule):
    try:
        space = Problem(VARIABLES, ["f"], rules=[rule])._space
    except InputError as error:
        assert "rule" in str(error)
    else:
        obeyed = space.rules.obeyed(space.from_unit(np.random.default_rng(0).random((8, space.width))))
        assert obeyed.shape == (8,) and obeyed.dtype == bool
