"""Code that has no matrix, or whose randomness cannot be followed, is refused by line."""

import copy
import itertools
import math
import os
import pickle
import random
import secrets
import threading
from math import log
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from scipy import stats

import spectral_mtm as sm

OWN, LEGACY, STANDARD = np.random.default_rng(1), np.random.RandomState(1), random.Random(1)


class Subclassed(random.Random):
    pass


Subclassed.own = Subclassed(1)

ESCAPES = {
    "raw bits of": lambda x, rng: rng.bit_generator.random_raw() % 2,
    "raw bytes": lambda x, rng: rng.bytes(1)[0] % 2,
    "uses raw bits": lambda x: random.getrandbits(64) % 2,
    "copy of its": lambda x, rng: copy.deepcopy(rng).integers(2),
    "Subclassed": lambda x, rng: x if Subclassed.own.random() < 1e-12 else rng.integers(2),
    "bits of its": lambda x: OWN.bit_generator.random_raw() % 2,
    "a copy of": lambda x: copy.deepcopy(LEGACY).randint(2),
    "seeds": lambda x: STANDARD.seed(0) or STANDARD.randrange(2),
    "makes a generator": lambda x, rng: x if np.random.RandomState().rand() < 1 else 0,
    "of its own": lambda x: random.Random().randrange(2),
    "system's": lambda x: secrets.randbelow(2),
    "randomness": lambda x: os.urandom(1)[0] % 2,
    "Seed once": lambda x: np.random.seed(x) or np.random.randint(2),
    "draw of dirichlet": lambda x, rng: int(rng.dirichlet([1, 1])[0] > 0.5),
    "draw of vonmises": lambda x: round(random.vonmisesvariate(0, 1)) % 2,
    "function of uniform": lambda x, rng: int(rng.random() + rng.random() < 1),
    "two random": lambda x, rng: int(rng.random() < 2 * rng.random()),
    "comparison of two": lambda x, rng: int(rng.random() < rng.beta(1, 2)),
    "sum of random": lambda x, rng: int(rng.exponential(size=2).sum() > 1),
    "as a float": lambda x, rng: int(float(rng.random()) < 0.5),
    "float arrays": lambda x, rng: rng.binomial(1, rng.random()),
    "compiled": lambda x, rng: int(math.sin(rng.random()) < 0.5),
    "be followed": lambda x, rng: int(np.isfinite(rng.random())),
    "too heavy": lambda x, rng: round(rng.standard_cauchy()) % 2,
    "negative": lambda x, rng: int(np.log(rng.random() - 0.5) < -1),
    "zipf": lambda x, rng: rng.zipf(2) % 2,
}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("cause", "step"), ESCAPES.items(), ids=ESCAPES)
def test_the_error_names_the_cause_and_the_line(cause, step):
    with pytest.raises(sm.InputError) as refusal:
        sm.from_sampler(step, [0, 1])
    reason, line = str(refusal.value).split("test_escapes.py, line ")[:2]
    assert cause in reason and line.startswith(f"{step.__code__.co_firstlineno}:")


def catches(x, rng):
    try:
        return int(float(rng.random()) < 0.5)
    except BaseException:
        return x


@pytest.mark.parametrize(
    "step",
    [
        catches,
        lambda x, rng: rng.random(),
        lambda x, rng: int(np.random.Generator.random(rng) > 1),
        lambda x: int(np.random.RandomState.random_sample(np.random.mtrand._rand) > 1),
    ],
)
def test_an_escape_cannot_be_hidden(step):
    with pytest.raises(sm.InputError):
        sm.from_sampler(step, [0, 1])


class Scan:
    def __init__(self):
        self.site, self.order, self.spare = 0, [0, 1, 2], []

    def cycles(self, x, rng):
        self.site = 1 - self.site
        return x ^ self.site

    def reshuffles(self, x, rng):
        self.order.insert(rng.integers(2), self.order.pop())
        return self.order[0] % 2

    def buffers(self, x, rng):
        self.spare = self.spare or list(rng.random(2))
        return int(self.spare.pop() < 0.5)


@pytest.mark.parametrize(
    ("name", "variable"),
    [("cycles", "site"), ("reshuffles", "order"), ("buffers", "spare")],
)
def test_memory_is_refused_by_name(name, variable):
    with pytest.raises(sm.InputError, match=rf"did not repeat.*self\.{variable}.*line \d+"):
        sm.from_sampler(getattr(Scan(), name), [0, 1])


def test_an_iterator_is_memory_too():
    sites = itertools.cycle([0, 1, 1])
    with pytest.raises(sm.InputError, match="did not repeat.*sites"):
        sm.from_sampler(lambda x: x ^ next(sites), [0, 1])


def test_counters_and_caches_do_no_harm():
    tally, known = SimpleNamespace(accepted=0), {}

    def step(x, rng):
        y = rng.integers(2)
        tally.accepted += y != x
        return known.setdefault(y, y)

    assert sm.from_sampler(step, [0, 1]).rate() == 0


def test_odd_objects_within_the_steps_reach_do_no_harm():
    class Proxy:
        __slots__ = ()
        __module__ = property()

        def __getattr__(self, name):
            return self

        def __hash__(self):
            raise RuntimeError

    odd, frame = Proxy(), pandas.Series([0, 1])
    assert sm.from_sampler(lambda x, rng: odd and frame[rng.integers(2)], [0, 1]).rate() == 0


def surroundings():
    functions = [dict(vars(module)) for module in (random, np.random, math, os, random.Random)]
    return (
        pickle.dumps((random.getstate(), np.random.get_state())),
        functions,
        log,
        stats.norm.rvs.__func__,
    )


@pytest.mark.parametrize("problem", [None, ValueError, KeyboardInterrupt])
def test_global_state_and_functions_are_as_they_were(problem):
    def step(x):
        y = np.random.randint(50)
        if problem and y == 49:
            raise problem
        return int(log(random.random()) < -1)

    before = surroundings()
    if problem:
        with pytest.raises(problem):
            sm.from_sampler(step, [0, 1])
    else:
        chain = sm.from_sampler(step, [0, 1])
        assert (chain.simulate(99, seed=1) == chain.simulate(99, seed=1)).all()
        assert chain.explain(0, 1)
    assert surroundings() == before


def test_a_draw_in_another_thread_gets_a_real_number_and_a_warning():
    drawn = []

    def step(x):
        thread = threading.Thread(target=lambda: drawn.append(random.random()))
        thread.start(), thread.join()
        return x

    with pytest.warns(sm.InputWarning, match="thread"):
        sm.from_sampler(step, [0])
    assert {type(value) for value in drawn} == {float}


def test_an_older_thread_that_draws_is_not_taken_for_the_step():
    stop, draw, drawn = threading.Event(), random.random, []

    def background():  # once, while the stand-ins are in place
        while not stop.wait(0.001):
            drawn.extend([draw()] if random.random is not draw and not drawn else [])

    threading.Thread(target=background).start()
    try:
        assert sm.from_sampler(lambda x: np.random.randint(100), range(100)).gap() > 0.99
        assert drawn
    finally:
        stop.set()


def test_a_stand_in_that_is_kept_does_not_go_on_drawing():
    sampler = SimpleNamespace()

    def step(x, rng):
        sampler.rng = rng
        return sampler.rng.integers(2)

    assert sm.from_sampler(step, [0, 1]).rate() == 0
    with pytest.raises(sm.InputError, match="real generator again"):
        sampler.rng.integers(2)


@pytest.mark.parametrize(
    "step",
    [
        lambda x, rng: rng.choice(2, p=[0.5, 0.6]),
        lambda x, rng: rng.integers(x),
        lambda x: random.sample([0], 2),
    ],
)
def test_what_a_real_generator_refuses_is_refused(step):
    with pytest.raises(ValueError, match="sum to 1|high <= 0|larger than"):
        sm.from_sampler(step, [0, 1])


def test_a_rounded_float_is_not_passed_off_as_exact():
    with pytest.raises(sm.InputError, match="0.333.*Use Fraction"):
        sm.from_sampler(lambda x, rng: int(rng.random() < 1 / 3), [0, 1], exact=True)
