"""Sweeps and redraws cost what their situations do, however they are written."""

import contextlib
import functools  # noqa: F401
import itertools
import logging
import math
import random
import time  # noqa: F401  (the bodies of steps use these names)
from fractions import Fraction

import networkx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import spectral_mtm as sm

SITES, MOVES = 3, 10
STATES = list(itertools.product([0, 1], repeat=SITES))


def chance_of_one(x, i):
    return (1 + x[i - 1] + 2 * x[i - 2]) / 5


def move(x, rng):
    i = int(rng.integers(SITES))
    x[i] = int(rng.random() < chance_of_one(x, i))
    return x


def update_of(i):
    matrix = np.zeros((len(STATES),) * 2)
    for row, x in enumerate(STATES):
        for value, chance in ((1, chance_of_one(x, i)), (0, 1 - chance_of_one(x, i))):
            matrix[row, STATES.index((*x[:i], value, *x[i + 1 :]))] += chance
    return matrix


ONE_MOVE = sum(map(update_of, range(SITES))) / SITES


class Mover:
    def __call__(self, x, rng):
        return move(x, rng)

    def method(self, x, rng):
        return move(x, rng)


class Moved:
    def __init__(self, x, rng):
        self.x = move(x, rng)


def recurse(x, rng, left):
    return recurse(move(x, rng), rng, left - 1) if left else x


def moves(x, rng):
    for _ in range(MOVES):
        yield move(x, rng)


LAYOUTS = {
    "for": "for _ in range(MOVES):\n    x = move(x, rng)",
    "one line": "for _ in range(MOVES): x = move(x, rng)",
    "while": "n = 0\nwhile n < MOVES:\n    move(x, rng)\n    n += 1",
    "inline": "for _ in range(MOVES):\n    i = int(rng.integers(SITES))\n"
    "    x[i] = int(rng.random() < chance_of_one(x, i))",
    "nested": "for a in range(2):\n    for b in range(5):\n        move(x, rng)",
    "list": "for _ in ['a'] * MOVES:\n    move(x, rng)",
    "enumerate": "for n, _ in enumerate(np.arange(MOVES)):\n    move(x, rng)",
    "comprehension": "[move(x, rng) for _ in range(MOVES)]",
    "unrolled": "x = move(x, rng)\n" * MOVES,
    "composed": "x = " + "move(" * MOVES + "x" + ", rng)" * MOVES,
    "recursion": "x = recurse(x, rng, MOVES)",
    "generator": "for x in moves(x, rng):\n    pass",
    "callable": "f = Mover()\nfor _ in range(MOVES):\n    x = f(x, rng)",
    "bound": "for _ in range(MOVES):\n    f = Mover().method\n    x = f(x, rng)",
    "partial": "f = functools.partial(move, rng=rng)\nfor _ in range(MOVES):\n    x = f(x)",
    "constructor": "for _ in range(MOVES):\n    x = Moved(x, rng).x",
    "tally": "ones = 0\nfor _ in range(MOVES):\n    if move(x, rng)[0]:\n        ones += 1",
    "with": "with np.errstate():\n    for _ in range(MOVES):\n        try:\n"
    "            1 / 0\n        except ZeroDivisionError:\n            move(x, rng)",
}


def step_of(body):
    lines = ["def step(x, rng):", *(f"    {line}" for line in body.splitlines()), "    return x"]
    exec("\n".join(lines), space := dict(globals()))
    return space["step"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_sweep_has_the_power_of_one_move(layout):
    with sm.limits(paths=5000):  # of 8 times 6**10
        chain = sm.from_sampler(step_of(LAYOUTS[layout]), map(list, STATES))
    assert_allclose(chain.matrix(), np.linalg.matrix_power(ONE_MOVE, MOVES), rtol=1e-12)


def test_a_tally_in_an_attribute_does_not_keep_runs_apart():
    class Sampler:
        ones = 0

        def step(self, x, rng):
            for _ in range(MOVES):
                x[0] = coin(rng) ^ x[0]
                x[1] = coin(rng) ^ x[1]
                self.ones += x[0]
            return x

    with sm.limits(paths=8000):  # of 4 times 4**10
        chain = sm.from_sampler(Sampler().step, start=[0, 0])
    assert chain.matrix()[0, 3] == pytest.approx(((1 - 0.5**MOVES) / 2) ** 2, rel=1e-12)
    assert "`self.ones`" in sm.verify(chain)["memoryless"].detail


def coin(rng):
    return int(rng.random() < 0.25)


def flip_again(x, rng):
    while rng.random() < 0.5:
        x ^= 1
    return x


def flips_again(rng):
    while True:
        x = 0
        while rng.random() < 0.5:
            x ^= 1
        yield x


class Adder:
    def __init__(self, rng):
        self.rng = rng

    def __add__(self, x):
        return x + coin(self.rng)


# Each keeps a count of heads, or the number of coins, where no variable shows it.
HIDDEN = {
    "operand": ("x = " + " + ".join(["coin(rng)"] * 18), 18),
    "range from the state": ("n, x = range(17 + x), 0\nfor _ in n:\n    x += coin(rng)", "17+x"),
    "dead bound": ("n = 17 + x\nx = 0\nfor _ in range(n):\n    x += coin(rng)", "17+x"),
    "dead list": ("n = [0] * (17 + x)\nx = 0\nfor _ in n:\n    x += coin(rng)", "17+x"),
    "counter": ("n = -x\nx = 0\nwhile n < 17:\n    x += coin(rng)\n    n += 1", "17+x"),
    "tally": ("x = 0\nfor _ in range(18):\n    if coin(rng):\n        x += 1", 18),
    "operator": ("x = 0\nfor _ in range(18):\n    x = Adder(rng) + x", 18),
    "shared iterator": (
        "x, turns = 0, iter(range(36))\nfor _ in turns:\n    x += coin(rng)\n    next(turns)",
        18,
    ),
}


@pytest.mark.parametrize("name", HIDDEN)
def test_what_lies_on_the_stack_keeps_runs_apart(name):
    body, coins = HIDDEN[name]
    chain = sm.from_sampler(step_of(f"{body}\nx %= 2"), [0, 1], exact=True)
    for x in (0, 1):
        count = eval(str(coins))
        assert chain.matrix()[x, 1] == (1 - Fraction(1, 2) ** count) / 2


@pytest.mark.parametrize(
    "body",
    [
        "x = sum(flip_again(0, rng) for _ in range(2))",
        "x = sum([flip_again(0, rng) for _ in range(2)])",
        "flips = flips_again(rng)\nx = next(flips) + next(flips)",
        "x = sum(map(flip_again, [0, 0], [rng, rng]))",
        "x = functools.reduce(lambda total, _: total + flip_again(0, rng), range(2), 0)",
    ],
)
def test_a_redraw_under_compiled_code_is_summed_within_each_call(body):
    row = sm.from_sampler(step_of(body), range(3), exact=True).matrix()[0, :]
    assert list(row) == [Fraction(4, 9), Fraction(4, 9), Fraction(1, 9)]


FLIPS = 0


def flip_the_global():
    global FLIPS
    FLIPS ^= 1


def take_the_global():
    global FLIPS
    value, FLIPS = FLIPS, 0
    return value


def test_a_global_that_only_helpers_use_keeps_runs_apart():
    def step(x, rng):
        take_the_global()
        for _ in range(20):
            if rng.random() < 0.1:
                flip_the_global()
        return take_the_global()

    assert sm.from_sampler(step, [0, 1]).matrix()[0, 1] == pytest.approx((1 - 0.8**20) / 2)


def test_the_place_at_which_a_set_pops_keeps_runs_apart():
    def step(x, rng):
        members = {0, 1, 2}
        for _ in range(20):
            if rng.random() < 0.5:
                members.add(members.pop())
        return members.pop()

    # Each pop takes the next member in turn, so the result is a binomial count modulo 3.
    law = [sum(math.comb(20, k) for k in range(x, 21, 3)) / 2**20 for x in range(3)]
    assert_allclose(sm.from_sampler(step, range(3)).matrix()[0], law)


def test_a_few_moves_with_many_outcomes_each():
    def step(x, rng):
        for _ in range(3):
            y = int(rng.integers(30))
            x = y if rng.random() * (1 + x) < 1 + y else x
        return x

    with sm.limits(paths=20_000):  # of 30 times 45**3
        chain = sm.from_sampler(step, range(30))
    assert_allclose(chain.matrix(), sm.imh(range(1, 31)).thin(3).matrix(), rtol=1e-11)


def test_a_scan_in_a_random_order():
    def step(x, rng):
        for _ in range(3):
            for i in rng.permutation(SITES):
                x[i] = int(rng.random() < chance_of_one(x, i))
        return x

    orders = itertools.permutations(map(update_of, range(SITES)))
    scan = sum(a @ b @ c for a, b, c in orders) / 6
    assert_allclose(sm.from_sampler(step, map(list, STATES)).matrix(), scan @ scan @ scan)


def gives_up_after(tries):
    def step(x, rng):
        for _ in range(tries):
            if (y := int(rng.integers(2))) != x:
                return y
        raise RuntimeError("no luck")

    return step


def test_an_exception_that_is_rarer_than_rounding_is_left_out_with_a_note():
    with pytest.warns(sm.InputWarning, match="RuntimeError.*below rounding.*no luck"):
        chain = sm.from_sampler(gives_up_after(100), [0, 1], target=[1, 1])
    assert chain.matrix().tolist() == [[0, 1], [1, 0]]
    assert "left out" in sm.verify(chain)["invariance"].detail


@pytest.mark.parametrize(("tries", "exact"), [(45, False), (100, True)])
def test_any_other_exception_is_passed_on(tries, exact):
    with pytest.raises(RuntimeError, match="no luck"):
        sm.from_sampler(gives_up_after(tries), [0, 1], exact=exact)


def test_the_report_says_that_a_loop_was_truncated():
    def step(x, rng):
        heads = 0
        while rng.random() < 0.5:
            heads += 1
        return (x + heads) % 2

    report = sm.verify(sm.from_sampler(step, [0, 1], target=[1, 1]))
    assert report and "the rest was left out" in report["irreducible"].detail


def test_a_redraw_with_a_logger_that_writes():
    log = logging.getLogger("redraws")
    log.addHandler(logging.StreamHandler())

    def step(x):
        while (y := random.randrange(4)) in (x, 3):
            log.debug("again")
        return y

    assert sm.from_sampler(step, range(3), exact=True).rate() == Fraction(1, 2)


def test_a_loop_that_counts_its_tries_and_gives_up():
    def step(x, rng):
        tries = 0
        while (y := int(rng.integers(4))) != 3 - x:
            if y == x:
                continue
            if tries >= 30:
                return x
            tries += 1
        return y

    chain = sm.from_sampler(step, range(4), exact=True)
    assert chain.matrix()[0, 0] == Fraction(2, 3) ** 31
    assert len(chain.explain(0, 0)[0].choices) == 31


def swap(edges):
    graph = networkx.Graph(sorted(edges))
    with contextlib.suppress(networkx.NetworkXAlgorithmError):
        networkx.double_edge_swap(graph, 1, max_tries=3)
    return frozenset(tuple(sorted(edge)) for edge in graph.edges)


def test_networkx_swaps_the_edges_of_a_path():
    # Of the 22 ordered pairs of edges that count as a try, 4 can be swapped, and there are 4 tries.
    chain = sm.from_sampler(swap, start=frozenset({(0, 1), (1, 2), (2, 3)}))
    assert_allclose(np.diag(chain.matrix()), [(18 / 22) ** 4] * 2)


@pytest.mark.parametrize(
    "body",
    [
        "x = hash(tuple([int(rng.integers(5)) for _ in range(40)])) % 2",
        "time.sleep(0.02)\nx = int(rng.integers(2))",
    ],
)
def test_the_clock_ends_what_does_not_merge(body):
    with sm.limits(work=1e9), pytest.raises(sm.TooLarge, match="seconds.*work="):
        sm.from_sampler(step_of(body), [0, 1])
