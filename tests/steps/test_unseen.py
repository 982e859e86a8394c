"""What cannot be seen of a step is not taken to be harmless, and the step is left as it was."""

import enum
import functools
import io
import itertools
import logging
import math
import random
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from types import SimpleNamespace
from typing import NamedTuple

import networkx
import numpy as np
import pandas
import pytest

import spectral_mtm as sm

ODD = (1 - 0.8**20) / 2  # the chance of an odd number of flips in twenty, each with chance 0.1


class Base:
    value = 0

    def flip(self):
        self.value ^= 1


class Derived(Base):
    def step(self, x, rng):
        self.value = 0
        self.sweep(rng)
        return self.value

    def sweep(self, rng):
        for _ in range(20):
            if rng.random() < 0.1:
                super().flip()


class Lookalike:
    tracked_attributes = ()  # the name by which the library's own classes say what counts
    value = 0


def graph_with_a_node():
    graph = networkx.Graph()
    graph.add_node(0, value=0)
    return graph


CELLS = {
    "frame": (lambda: pandas.DataFrame({"a": [0]}), "cell.iat[0, 0]"),
    "graph": (graph_with_a_node, "cell.nodes[0]['value']"),
    "lookalike": (Lookalike, "cell.value"),
    "key": (lambda: {Base(): 0}, "next(iter(cell)).value"),
    "level": (
        lambda: logging.Logger.manager.getLogger("cell").setLevel(0) or logging.getLogger("cell"),
        "cell.level",
    ),
    "bytes": (lambda: bytearray(1), "cell[0]"),
    "records": (lambda: np.zeros(1, [("a", int)])[0], "cell['a']"),
}


def flipping(make, place):
    space = {"make": make, "__name__": "flipping"}
    exec(
        f"def step(x, rng):\n    cell = make()\n    for _ in range(20):\n"
        f"        if rng.random() < 0.1:\n            {place} ^= 1\n    return int({place})",
        space,
    )
    return space["step"]


@pytest.mark.parametrize("name", CELLS)
def test_turns_of_a_loop_that_differ_inside_an_object_are_kept_apart(name):
    assert sm.from_sampler(flipping(*CELLS[name]), [0, 1]).matrix()[0, 1] == pytest.approx(ODD)


def test_long_strings_in_an_array_are_read():
    def step(x, rng):
        text = np.array(["a" * 40], dtype="T")
        for _ in range(20):
            if rng.random() < 0.1:
                text[0] = text[0].swapcase()
        return int(text[0].isupper())

    assert sm.from_sampler(step, [0, 1]).matrix()[0, 1] == pytest.approx(ODD)


def test_an_object_that_is_used_only_through_super():
    assert sm.from_sampler(Derived().step, [0, 1]).matrix()[0, 1] == pytest.approx(ODD)


def test_an_object_that_cannot_be_read_stops_all_merging():
    def make():
        cell = threading.local()
        cell.value = 0
        return cell

    with sm.limits(paths=3000), pytest.raises(sm.TooLarge, match="`cell` cannot be read"):
        sm.from_sampler(flipping(make, "cell.value"), [0, 1])


def test_a_logger_does_not_stop_it():
    log = logging.getLogger("sampler")

    def redraw(x, rng):
        while (y := int(rng.integers(3))) == x:
            log.debug("again")
        return y

    assert sm.from_sampler(redraw, start=0, exact=True).rate() == Fraction(1, 2)


def guarded(body):
    def step(x, rng):
        try:
            return body(x, rng)
        except Exception:
            return x

    return step


@pytest.mark.parametrize(
    "body",
    [
        lambda x, rng: 1 - x if np.isfinite(rng.random()) else x,
        lambda x, rng: 1 - x if np.isfinite(rng.random(2)).all() else x,
        lambda x, rng: x if np.isnan(np.log(rng.random())) else 1 - x,
        lambda x, rng: x if rng.random().is_integer() else 1 - x,
        lambda x, rng: 1 - x if rng.random() < 1e-6 and np.isfinite(rng.normal()) else x,
    ],
)
def test_an_error_that_only_the_stand_in_causes_cannot_be_caught(body):
    with pytest.raises(sm.InputError, match="with real floats.*It catches.*test_unseen.py"):
        sm.from_sampler(guarded(body), [0, 1])


@pytest.mark.parametrize(
    "step",
    [
        lambda x, rng: rng.integers(2) if type(rng.random()) is float else 0,
        lambda x, rng: int(str(rng.random()).startswith("0.")),
        lambda x, rng: int((np.array([rng.random()])[0] < 2) + (rng.random() < 2) == 2),
    ],
)
def test_a_step_that_tells_the_stand_in_from_a_float_is_refused(step):
    with pytest.raises(sm.InputError, match="something else with real floats"):
        sm.from_sampler(step, [0, 1])


def spins(x, rng):
    while True:
        pass


def spins_and_catches(x, rng):
    while True:
        try:
            spins(x, rng)
        except:  # noqa: E722
            continue


def needs_a_float_for_ever(x, rng):
    while True:
        try:
            return int(float(rng.random()) < 0.5)
        except:  # noqa: E722
            continue


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (guarded(spins), "never end"),
        (spins_and_catches, "never end"),
        (lambda x, rng: guarded(spins_and_catches)(x, rng), "never end"),
        (needs_a_float_for_ever, "as a float"),
    ],
)
def test_a_step_cannot_catch_its_way_past_a_refusal(step, message):
    hooks = sys.gettrace(), sys.getprofile()
    with sm.limits(step_seconds=0.2), pytest.raises(sm.Error, match=message):
        sm.from_sampler(step, [0, 1])
    assert (sys.gettrace(), sys.getprofile()) == hooks


def test_a_draw_step_cannot_catch_what_its_numbers_need():
    def inner(draw):
        return 1 // draw.choice([1, 1])

    third = guarded(lambda x, draw: 1 - x if draw.accept(Fraction(1, 3)) else x)
    assert sm.from_step(third, [0, 1]).matrix()[0, 1] == Fraction(1, 3)
    with pytest.raises(ZeroDivisionError):  # on one path only, which `call` cannot pass on
        sm.from_step(guarded(lambda x, draw: draw.call(inner)), [0, 1])


def redraws_under_bare_excepts(x, rng):
    while True:
        try:
            while True:
                try:
                    if (y := int(rng.integers(3))) != x:
                        return y
                except:  # noqa: E722
                    pass
        except:  # noqa: E722
            pass


def draws_after_an_error(x, rng):
    try:
        return int(rng.choice([y for y in range(3) if y > 5]))
    except ValueError:
        return (x + 1 + int(rng.integers(2))) % 3


def draws_in_finally(x, rng):
    try:
        while (y := int(rng.integers(3))) == x:
            pass
        return y
    finally:
        rng.integers(2)


@pytest.mark.parametrize(
    "step", [redraws_under_bare_excepts, draws_after_an_error, draws_in_finally]
)
def test_a_step_may_catch_its_own_errors(step):
    assert sm.from_sampler(step, range(3)).matrix() == pytest.approx((1 - np.eye(3)) / 2)


def test_the_steps_own_type_error_is_not_blamed_on_its_draws():
    with pytest.raises(TypeError, match="isnan"):
        sm.from_sampler(lambda x, rng: rng.random() < 0.5 and np.isnan("a"), [0, 1])


def hidden_generator():
    generator = random.Random(0)
    while True:
        yield generator.random()


def indexed(store):
    place = SimpleNamespace(next=-1)

    def uniform():
        place.next += 1
        return store[place.next]

    return uniform


def drawn(seed):
    return np.random.default_rng(seed).random(20_000)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: hidden_generator().__next__, "generator of its own"),
        (lambda: indexed(drawn(1)), "`store`.*drawn beforehand"),
        (lambda: indexed(drawn(2).tolist()), "`store`.*drawn beforehand"),
        (lambda: iter(drawn(3)).__next__, "drawn beforehand"),
        (lambda: drawn(4).tolist().pop, "drawn beforehand"),
    ],
)
def test_a_rare_draw_from_elsewhere_is_not_taken_for_impossible(make, cause):
    uniform = make()
    with pytest.raises(sm.InputError, match=cause):
        sm.from_sampler(lambda x, rng: int(x == 0 and uniform() < 1e-12), [0, 1])


@pytest.mark.parametrize(
    "draw", [random.random, np.random.rand, lambda: np.random.default_rng().random()]
)
def test_a_rare_draw_in_a_thread_pool(draw):
    with ThreadPoolExecutor(1) as pool, pytest.raises(sm.InputError, match="the step uses"):
        sm.from_sampler(lambda x: int(x == 0 and pool.submit(draw).result() < 1e-12), [0, 1])


def test_a_draw_from_elsewhere_on_one_path_of_thousands():
    uniform = hidden_generator().__next__

    def step(x, rng):
        return int(rng.integers(3000) == 2500 and uniform() < 1e-12)

    with pytest.raises(sm.InputError, match="generator of its own.*yield generator.random"):
        sm.from_sampler(step, [0])


class Adapting:
    """Stops rejecting after very many calls, which it counts in one of several ways."""

    def __init__(self, kind):
        self.kind, self.left, self.time, self.history = kind, 10**7, 0.0, []
        self.calls, self.ticks, self.order = np.int64(0), itertools.count(), None

    def is_late(self, rng):
        if self.kind == "left":
            self.left -= 1
        elif self.kind == "time":
            self.time += 0.5
        elif self.kind == "calls":
            self.calls += 1
        elif self.kind == "history":
            self.history.append(None)
        elif self.kind == "ticks":
            return next(self.ticks) > 10**7
        elif self.kind == "order" and self.order is None:
            self.order = rng.permutation(2)
        return self.left < 0 or max(self.time, self.calls, len(self.history)) > 10**7

    def step(self, x, rng):
        y = int(rng.integers(2))
        return y if self.is_late(rng) or rng.random() * [1, 3][x] < [1, 3][y] else x


@pytest.mark.parametrize("kind", ["left", "time", "calls", "history", "ticks", "order"])
def test_a_variable_that_changes_is_named_and_not_checked(kind):
    sampler = Adapting(kind)
    report = sm.verify(sm.from_sampler(sampler.step, [0, 1], target=[1, 3]), strict=True)
    assert report.holds is None and report.summary.endswith("Not checked: memoryless.")
    assert report["memoryless"].detail.startswith(f"The step changed `self.{kind}` between")
    assert sampler.left > 10**7 - 10**5 and sampler.calls < 10**5


@pytest.mark.parametrize(
    "made",
    [
        lambda chain: chain.thin(2),
        lambda chain: chain.enumerated(),
        lambda chain: chain.lump([[0], [1]]),
        lambda chain: sm.mixture([chain.enumerated(), sm.imh([1, 3])]),
    ],
)
def test_that_doubt_passes_to_what_is_made_of_the_chain(made):
    chain = sm.from_sampler(Adapting("left").step, [0, 1], target=[1, 3])
    assert sm.verify(made(chain))["memoryless"].holds is None


def test_a_step_that_only_reads_its_tables_is_memoryless():
    frame, graph = pandas.DataFrame({"w": [1.0, 3.0]}), networkx.complete_graph(2)
    sampler = SimpleNamespace(rng=None)

    def step(x, rng):
        sampler.rng = rng
        y = int(sampler.rng.choice([x, *graph.adj[x]]))
        return y if rng.random() * frame["w"][x] < frame.at[y, "w"] else x

    chain = sm.from_sampler(step, [0, 1], target=[1, 3])
    assert sampler.rng is None
    assert sm.verify(chain, strict=True)["memoryless"]


def test_what_cannot_be_read_or_is_cached_is_named():
    stream, weight = io.BufferedWriter(io.BytesIO()), functools.cache(lambda x: 1)
    chain = sm.from_step(lambda x, draw: stream and draw.choice([weight(0), 1]), [0, 1])
    detail = sm.verify(chain)["memoryless"].detail
    assert "changed `weight`" in detail and "whether the step changes `stream`" in detail


@pytest.mark.parametrize(
    "source",
    [
        "rng.uniform(3, 1)",
        "rng.uniform(0, np.inf)",
        "rng.uniform(size=-1)",
        "rng.random(dtype=int)",
        "rng.random(size=1.5)",
        "rng.standard_exponential(method=1, dtype=int)",
        "rng.permutation(2.0)",
        "rng.permutation([0, 1], axis=1)",
        "rng.permuted([0, 1], axis=1)",
        "rng.shuffle((0, 1))",
        "rng.integers(2, sizes=1)",
        "np.random.randint(2, endpoint=True)",
        "np.random.choice([[0, 1]])",
        "np.random.random(dtype=float)",
        "np.random.rand((1, 2))",
        "np.random.multinomial([1, 1], [0.5, 0.5])",
        "random.choices([0, 1], [0, 0])",
        "random.choices([0, 1], k=1.0)",
        "random.getrandbits(-1)",
        "random.expovariate(0)",
        "random.gammavariate(-1, 1)",
    ],
)
def test_a_call_that_numpy_refuses_raises_the_same(source):
    draw = eval(f"lambda x{', rng' * ('rng' in source)}: ({source}, x)[1]")
    with pytest.raises(Exception) as real:
        draw(0, *[np.random.default_rng(0)] * ("rng" in source))
    with pytest.raises(real.type) as ours:
        sm.from_sampler(draw, [0])
    assert str(ours.value) == str(real.value)


@pytest.mark.parametrize(
    ("step", "law"),
    [
        (lambda x: random.choices(range(3), np.array([False, True, True]))[0], [0, 1, 0]),
        (lambda x: random.choices(range(3), np.array([0, 1, 1]))[0], [0, 0.5, 0.5]),
        (lambda x: int(np.random.uniform(3, 1) < 1.5), [0.75, 0.25, 0]),
        (lambda x, rng: sum([u < 0.5 for u in rng.random(2).tolist()], False), [0.25, 0.5, 0.25]),
        (lambda x, rng: int(sum([u < 0.5 for u in rng.random(2)], False)), [0.25, 0.75, 0]),
        (lambda x, rng: (rng.random(1).item() < 2) + (np.log(rng.random(1)).item() < 0), [0, 0, 1]),
    ],
)
def test_odd_arguments_and_types_do_what_they_really_do(step, law):
    assert sm.from_sampler(step, range(3)).matrix()[0].tolist() == law


@pytest.mark.parametrize(
    "step",
    [
        lambda x, rng: np.argmax(np.array([0, np.nan]) + rng.gumbel(size=2)),
        lambda x, rng: np.argsort(np.array([np.nan, 1]) * rng.random(2))[0],
        lambda x, rng: np.searchsorted(np.array([0.5, np.nan]), rng.random()),
    ],
)
def test_nan_among_sorted_random_numbers_is_refused(step):
    with pytest.raises(sm.InputError, match="NaN"):
        sm.from_sampler(step, range(3))


def test_nothing_of_ours_stays_in_the_users_objects():
    own = np.random.default_rng(5)
    sampler = SimpleNamespace(rng=own, last=None, uniform=None, log=math.log)

    def step(x):
        sampler.uniform, sampler.exp = random.random, math.exp
        sampler.last = sampler.uniform()
        return int(sampler.log(sampler.last) < -1)

    sm.from_sampler(step, [0, 1])
    assert (sampler.uniform, sampler.exp, sampler.log) == (random.random, math.exp, math.log)
    assert type(sampler.last) is float and type(sampler.uniform) is type(math.exp)
    sm.from_sampler(lambda x, rng: setattr(sampler, "rng", rng) or int(rng.integers(2)), [0, 1])
    assert sampler.rng is own


def test_another_threads_numbers_go_on_as_if_nothing_ran():
    stop, values = threading.Event(), []
    random.seed(1)

    def background():
        while not stop.wait(0.0005):
            values.append(random.random())

    (thread := threading.Thread(target=background)).start()
    try:
        for _ in range(2):
            chain = sm.from_sampler(lambda x: random.randrange(2), [0, 1], target=[1, 1])
            assert sm.verify(chain)
    finally:
        stop.set(), thread.join()
    expected = random.Random(1)
    assert values and values == [expected.random() for _ in values]


IN_A_FRESH_PROCESS = """
import math
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import spectral_mtm as sm

def refusal(step):
    try:
        sm.from_sampler(step, [0, 1])
    except sm.InputError as problem:
        return str(problem)

built_in = sm.imh([1, 2])
assert "raw bits" in refusal(lambda x, rng: built_in.simulate(1, start=x, seed=rng)[-1])

import numba
from numba.experimental import jitclass

pool = ThreadPoolExecutor(1)
weight = numba.njit(lambda x: math.exp(-x))

def compiles_late(x, rng):
    return int(rng.random() < pool.submit(weight, 1.0).result()) if x == 1 else 1

assert sm.from_sampler(compiles_late, [0, 1]).matrix()[1, 1] == math.exp(-1)
assert numba.njit(lambda x: math.exp(x) + math.log(x) + 0 * np.random.rand())(1.0) == math.e

uniform = numba.njit(lambda: np.random.rand())
assert sm.from_sampler(lambda x: int(uniform() < 1e-12), [0, 1]).matrix()[0, 1] == 1e-12
hidden = numba.vectorize(["f8(f8)"])(lambda x: np.random.rand())
assert "NUMBA_DISABLE_JIT" in refusal(lambda x: int(x == 0 and hidden(0.0) < 1e-12))

@numba.njit
def counts(x):
    coins = np.array([np.random.rand() < 0.5, np.random.rand() < 0.5])
    return (coins[0] + coins[1]) % 2  # numba adds booleans as numbers, and numpy as "or"

@numba.njit
def moves(x, rng):
    return 1 - x if rng.random() < weight(1.0) else x

assert sm.verify(sm.from_sampler(counts, [0, 1]))["cross-check"].holds is False
assert sm.from_sampler(moves, [0, 1]).matrix()[0, 1] == math.exp(-1)

@jitclass([("value", numba.int64)])
class Cell:
    def __init__(self):
        self.value = 0

def flips(x, rng):
    cell = Cell()
    for _ in range(20):
        cell.value ^= int(rng.random() < 0.1)
    return cell.value

with sm.limits(paths=3000):
    try:
        sm.from_sampler(flips, [0, 1])
    except sm.TooLarge:
        print("done")
"""


def test_compiled_code_is_neither_harmed_nor_trusted():
    done = subprocess.run(
        [sys.executable, "-c", IN_A_FRESH_PROCESS], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "done\n", "")


CALLS = 0


class Counting(NamedTuple):
    place: int

    def moved(self, rng):
        global CALLS
        CALLS += 1
        return Counting(int(rng.integers(2)))


def test_the_methods_of_a_state_are_watched_too():
    chain = sm.from_sampler(lambda x, rng: x.moved(rng), [Counting(0), Counting(1)])
    assert "changed `CALLS` between" in sm.verify(chain)["memoryless"].detail
    side = enum.Enum("Side", "left right")
    assert sm.verify(sm.from_step(lambda x, draw: side(1 + draw.choice([1, 1])), side))[
        "memoryless"
    ]


@pytest.mark.parametrize("make", [lambda: [0], lambda: np.zeros(1)])
def test_a_count_that_is_often_reset_is_seen(make):
    stuck = make()

    def step(x, draw):
        stuck[0] = stuck[0] + 1 if x == 1 and draw.choice([1] * 20) == 7 else 0
        return draw.choice([1, 1])

    assert "changed `stuck" in sm.verify(sm.from_step(step, [0, 1]))["memoryless"].detail


def test_a_call_tells_apart_arguments_that_only_compare_equal():
    def first(table, draw):
        return list(table)[draw.choice([3, 1])]

    def inner(value, draw):
        return int(draw.accept(1, int((value > 0) + (value < 3))))

    def boxed(x, draw):
        box.value = 1 + 4 * x
        return draw.call(from_the_box, box)

    def from_the_box(box, draw):
        return inner(box.value, draw)

    ordered = sm.from_step(lambda x, draw: draw.call(first, {x: 0, 1 - x: 0}), [0, 1])
    assert ordered.matrix().tolist() == [[0.75, 0.25], [0.25, 0.75]]
    typed = sm.from_step(lambda x, draw: draw.call(inner, np.int64(1) if x else 1), [0, 1])
    assert typed.matrix().tolist() == [[0.5, 0.5], [0, 1]]
    box = Base()
    with pytest.raises(sm.InputError, match="did not repeat.*box.value"):
        sm.from_step(boxed, [0, 1])


def test_views_and_patterns_can_be_read():
    allowed, digit = {0: 1, 1: 1}.keys(), re.compile("[01]")

    def redraw(x, rng):
        while (y := int(rng.integers(4))) not in allowed or not digit.match(str(y)):
            pass
        return y

    assert sm.verify(sm.from_sampler(redraw, [0, 1], target=[1, 1], exact=True), strict=True)
