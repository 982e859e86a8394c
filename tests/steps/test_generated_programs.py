"""Small random programs, whose matrices are held against a plain enumeration of their statements.

The enumeration here shares nothing with the library. It runs one statement at a time on real ints
and floats, and keeps the law of the two variables `x` and `cell`.
"""

import itertools
from collections import defaultdict
from types import SimpleNamespace

import networkx
import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spectral_mtm as sm

SIZE = 3
STATEMENTS = [
    "x = rng.integers(3)",
    "x = int(x)",
    "x = (x + 1) % 3 if rng.random() < 0.25 else x",
    "x = (x + int(2 * rng.random())) % 3",
    "x = int((x > 0) + (x < 2)) if rng.random() < 0.5 else x",
    "x = int(np.sum(rng.random(2) < 0.5))",
    "u, v = rng.random(2).tolist()\nx = (u < 0.5) + (v < 0.25)",
    "u, v = rng.random(2)\nx = int((u < 0.5) + (v < 0.25))",
    "CELL = int(CELL) ^ int(rng.random() < 0.25)",
    "CELL = int(x == 1)",
    "x = (x + int(CELL)) % 3",
    "try:\n    x = rng.integers(x)\nexcept ValueError:\n    x = 1 + int(rng.integers(2))",
    "try:\n    x = [1, 2][rng.integers(3)]\nexcept:\n    pass",
    "try:\n    CELL = int(rng.integers(2))\nfinally:\n    x = x if rng.integers(2) else 0",
]
# Where the cell lives: how it is made, and how it is named.
HELPERS = {
    "variable": ("cell = 0", "cell"),
    "attribute": ("box = SimpleNamespace(cell=0)", "box.cell"),
    "slot": ("box = Slotted(); box.cell = 0", "box.cell"),
    "array": ("box = np.zeros(2, int)", "box[1]"),
    "long list": ("box = [0] * 40", "box[33]"),
    "key": ("box = {Slotted()}; next(iter(box)).cell = 0", "next(iter(box)).cell"),
    "series": ("box = pandas.Series([0])", "box.iat[0]"),
    "graph": ("box = networkx.Graph(); box.add_node(0, cell=0)", "box.nodes[0]['cell']"),
}


class Slotted:
    __slots__ = ("cell",)


simple = st.sampled_from(STATEMENTS)
bodies = st.lists(simple, min_size=1, max_size=2)
blocks = st.one_of(
    st.tuples(st.just("plain"), bodies),
    st.tuples(
        st.sampled_from(["for", "for a list", "while", "guarded while"]),
        st.lists(simple, min_size=1, max_size=1),
    ),
)
HEADS = {
    "plain": ["if True:"],
    "for": ["for _ in range(18):"],
    "for a list": ["for _ in [0] * 18:"],
    "while": ["while rng.random() < 0.5:"],
    "guarded while": ["while rng.random() < 0.5:", "    try:"],
}


def source_of(program, helper):
    made, name = HELPERS[helper]
    lines = ["def step(x, rng):", f"    {made}"]
    for kind, body in program:
        depth = len(HEADS[kind]) + 1
        lines += [f"    {line}" for line in HEADS[kind]]
        lines += ["    " * depth + line for text in body for line in text.splitlines()]
        lines += ["        except:", "            continue"] * (kind == "guarded while")
    return "\n".join([*lines, "    return (x + int(CELL)) % 3"]).replace("CELL", name)


class Scripted:
    """Gives real numbers. All cuts are at quarters, so four floats stand for a uniform one."""

    def __init__(self, script):
        self.script = iter(script)

    def integers(self, n):
        if n <= 0:
            raise ValueError("high <= 0")
        return np.int64(next(self.script) % n)

    def random(self, size=None):
        if size:
            return np.array([self.random() for _ in range(size)])
        return (next(self.script) % 4 + 0.5) / 4


def after(statement, law):
    """No statement draws more than twice, and 12 is a multiple of each number of outcomes."""
    code, onward = compile(statement, "", "exec"), defaultdict(float)
    for (kind, x, cell), mass in law.items():
        for script in itertools.product(range(12), repeat=2):
            space = {"x": kind(x), "CELL": cell, "rng": Scripted(script), "np": np}
            exec(code, space)
            onward[type(space["x"]), int(space["x"]), space["CELL"]] += mass / 144
    return onward


def plain_matrix(program):
    """Return the law of (type, value) after a step from each such pair."""
    points = list(itertools.product((int, np.int64), range(SIZE), (0, 1)))
    whole = identity = np.eye(len(points))
    for kind, body in program:
        turn = identity
        for statement in body:
            rows = [after(statement, {point: 1.0}) for point in points]
            turn = turn @ np.array([[row[point] for point in points] for row in rows])
        if kind.startswith("for"):
            turn = np.linalg.matrix_power(turn, 18)
        elif kind != "plain":
            turn = np.linalg.inv(2 * identity - turn)  # the sum of (turn / 2)^n / 2
        whole = whole @ turn
    laws = {}
    for (kind, x, cell), row in zip(points, whole, strict=True):
        for (end_kind, y, end_cell), mass in zip(points, row, strict=True):
            if cell == 0 and mass > 1e-14:
                laws.setdefault((kind, x), defaultdict(float))[end_kind, (y + end_cell) % 3] += mass
    return laws


@settings(max_examples=30)
@given(st.lists(blocks, min_size=1, max_size=2), st.sampled_from(list(HELPERS)), st.booleans())
def test_the_matrix_is_that_of_a_plain_enumeration(program, helper, is_numpy):
    space = {"np": np, "pandas": pandas, "networkx": networkx, "__name__": "generated"}
    space |= {"SimpleNamespace": SimpleNamespace, "Slotted": Slotted}
    exec(source_of(program, helper), space)
    states = np.arange(SIZE) if is_numpy else range(SIZE)

    laws, rows = plain_matrix(program), defaultdict(list)
    reached = [(type(x), int(x)) for x in states]
    for state in reached:
        reached += [end for end in laws[state] if end not in reached]
        row = [sum(p for (_, end), p in laws[state].items() if end == y) for y in range(SIZE)]
        rows[state[1]].append(row)
    if max(np.ptp(forms, axis=0).max() for forms in rows.values()) > 1e-5:
        with pytest.raises(sm.InputError, match="both count as one state"):
            sm.from_sampler(space["step"], states)
    else:
        expected = np.array([rows[x][0] for x in range(SIZE)])
        assert sm.from_sampler(space["step"], states).matrix() == pytest.approx(expected, abs=1e-12)
